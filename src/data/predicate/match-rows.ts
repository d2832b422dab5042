/** Tests rows against a predicate, on the buffers of a batch. */

import { type DataType, findField } from '../types/types.ts';
import { parseValue } from '../values/value-text.ts';
import { type Value, vectorOf } from '../values/values.ts';
import { allRows } from '../vectors/select.ts';
import {
  type Batch,
  type BytesVector,
  type DictionaryVector,
  getBit,
  isValid,
  type Vector,
} from '../vectors/vector.ts';
import { unsignedWordsOf } from '../vectors/views.ts';
import { compareNumbers, compareValues, OUTCOMES } from './order.ts';
import type { Leaf, Predicate } from './tree.ts';

type RowTest = (row: number) => boolean;
/** Orders a row of one vector against a row of another. */
type RowOrder = (row: number, other: number) => number;
type ValueLeaf = Exclude<Leaf, { kind: 'null' }>;

/** A leaf's work that outlives a batch. */
interface Prepared {
  readonly type: DataType;
  /** Its values in rising order. Undefined if one is not of the type. */
  readonly values: Vector | undefined;
  /** For each entry of a dictionary: 0 if not yet tested, 1 if it fails, 2 if it matches. */
  readonly verdicts: WeakMap<BytesVector, Uint8Array>;
}

const preparedLeaves = new WeakMap<Leaf, Prepared>();

function prepare(leaf: ValueLeaf, type: DataType): Prepared {
  const known = preparedLeaves.get(leaf);
  if (known?.type === type) return known;
  const parsed = (leaf.kind === 'in' ? leaf.values : [leaf.value]).map((text) => parseValue(type, text));
  const values = parsed.includes(undefined) ? undefined : vectorOf(type, (parsed as Value[]).sort(compareValues));
  const prepared = { type, values, verdicts: new WeakMap() };
  preparedLeaves.set(leaf, prepared);
  return prepared;
}

/** Signed integers of `width` words each, with no BigInt. */
function wordOrder(left: ArrayBufferView, right: ArrayBufferView, width: number): RowOrder {
  const [a, b] = [unsignedWordsOf(left), unsignedWordsOf(right)];
  return (row, other) => {
    let order = (a[row * width + width - 1] | 0) - (b[other * width + width - 1] | 0);
    for (let word = width - 2; order === 0 && word >= 0; word--)
      order = a[row * width + word] - b[other * width + word];
    return order;
  };
}

function bytesOrder(a: BytesVector, b: BytesVector): RowOrder {
  return (row, other) => {
    const end = a.offsets[row + 1];
    const otherEnd = b.offsets[other + 1];
    let i = a.offsets[row];
    let j = b.offsets[other];
    for (; i < end && j < otherEnd; i++, j++) if (a.bytes[i] !== b.bytes[j]) return a.bytes[i] - b.bytes[j];
    return end - i - (otherEnd - j);
  };
}

function orderOf(vector: Vector, values: Vector): RowOrder {
  const like = <V extends Vector>(_vector: V): V => values as V;
  switch (vector.layout) {
    case 'bits':
      return (row, other) => Number(getBit(vector.bits, row)) - Number(getBit(like(vector).bits, other));
    case 'number': {
      const [a, b] = [vector.values, like(vector).values];
      return (row, other) => compareNumbers(a[row], b[other]);
    }
    case 'long':
      return wordOrder(vector.values, like(vector).values, 2);
    case 'decimal':
      return wordOrder(vector.words, like(vector).words, 4);
    case 'time': {
      const { micros, nanos } = like(vector);
      const order = wordOrder(vector.micros, micros, 2);
      return (row, other) => order(row, other) || (vector.nanos?.[row] ?? 0) - (nanos?.[other] ?? 0);
    }
    default:
      return bytesOrder(vector as BytesVector, values as BytesVector);
  }
}

function textTest({ bytes, offsets }: BytesVector, test: string, part: Uint8Array): RowTest {
  const isAt = (start: number): boolean => {
    for (let i = 0; i < part.length; i++) if (bytes[start + i] !== part[i]) return false;
    return true;
  };
  return (row) => {
    const last = offsets[row + 1] - part.length;
    if (last < offsets[row]) return false;
    if (test !== 'contains') return isAt(test === 'startsWith' ? offsets[row] : last);
    for (let start = offsets[row]; start <= last; start++) if (isAt(start)) return true;
    return false;
  };
}

function valueTest(vector: Vector, leaf: ValueLeaf, values: Vector): RowTest {
  if (leaf.kind === 'text') {
    const holds = textTest(vector as BytesVector, leaf.test, (values as BytesVector).bytes);
    return leaf.negated ? (row) => !holds(row) : holds;
  }
  const order = orderOf(vector, values);
  if (leaf.kind === 'compare') {
    const [below, equal, above] = OUTCOMES[leaf.op];
    return (row) => {
      const found = order(row, 0);
      return found < 0 ? below : found > 0 ? above : equal;
    };
  }
  return (row) => {
    for (let low = 0, high = values.length; low < high; ) {
      const middle = (low + high) >>> 1;
      const found = order(row, middle);
      if (found === 0) return !leaf.negated;
      if (found < 0) high = middle;
      else low = middle + 1;
    }
    return leaf.negated;
  };
}

function keep(rows: Int32Array, test: RowTest, validity?: Uint8Array): Int32Array {
  const kept = new Int32Array(rows.length);
  let count = 0;
  for (let i = 0; i < rows.length; i++) {
    if ((validity === undefined || getBit(validity, rows[i])) && test(rows[i])) kept[count++] = rows[i];
  }
  return kept.subarray(0, count);
}

function keepByDictionary(rows: Int32Array, vector: DictionaryVector, test: RowTest, verdicts: Uint8Array): Int32Array {
  const { indices, validity } = vector;
  const kept = new Int32Array(rows.length);
  let count = 0;
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    if (validity !== undefined && !getBit(validity, row)) continue;
    const entry = indices[row];
    if (verdicts[entry] === 0) verdicts[entry] = test(entry) ? 2 : 1;
    if (verdicts[entry] === 2) kept[count++] = row;
  }
  return kept.subarray(0, count);
}

function narrowByLeaf(batch: Batch, leaf: Leaf, rows: Int32Array): Int32Array {
  const index = findField(batch.schema, leaf.column);
  if (index < 0) return rows;
  const [vector, { type }] = [batch.columns[index], batch.schema[index]];
  if (leaf.kind === 'null') return keep(rows, (row) => isValid(vector, row) === leaf.negated);
  const { values, verdicts } = prepare(leaf, type);
  if (!values || (leaf.kind === 'text' && type.kind !== 'string')) return rows;
  if (vector.layout !== 'dictionary') return keep(rows, valueTest(vector, leaf, values), vector.validity);
  const known = verdicts.get(vector.dictionary) ?? new Uint8Array(vector.dictionary.length);
  verdicts.set(vector.dictionary, known);
  return keepByDictionary(rows, vector, valueTest(vector.dictionary, leaf, values), known);
}

/** `rows` less `some` of them. Both rise. */
export function without(rows: Int32Array, some: Int32Array): Int32Array {
  let next = 0;
  return keep(rows, (row) => {
    if (next === some.length || some[next] !== row) return true;
    next++;
    return false;
  });
}

/** Those of `rows` that may match. */
export function narrow(batch: Batch, predicate: Predicate, rows: Int32Array): Int32Array {
  switch (predicate.kind) {
    case 'and':
      return predicate.terms.reduce((left, term) => narrow(batch, term, left), rows);
    case 'or':
      return without(
        rows,
        predicate.terms.reduce((left, term) => without(left, narrow(batch, term, left)), rows),
      );
    case 'constant':
      return predicate.value ? rows : rows.subarray(0, 0);
    case 'opaque':
      return rows;
    default:
      return narrowByLeaf(batch, predicate, rows);
  }
}

/** The rows that may match, rising. An opaque part, or a leaf on a column that the batch lacks, counts as true. */
export function matchRows(batch: Batch, predicate: Predicate): Int32Array {
  return narrow(batch, predicate, allRows(batch.length));
}
