/** The bounds and NULL count of a column chunk, read and written. */

import type { ColumnStats } from '../../data/predicate/may-match.ts';
import { compareValues } from '../../data/predicate/order.ts';
import { type Value, valueAt } from '../../data/values/values.ts';
import { type BytesVector, bytesAt, type Vector } from '../../data/vectors/vector.ts';
import { bytesOf } from '../../data/vectors/views.ts';
import { ByteReader, uint32Bytes } from './bytes.ts';
import { decodePlain, widthOf } from './decode.ts';
import { Converted, type Element, Physical, type Statistics } from './format.ts';
import type { LeafColumn } from './read-schema.ts';

/** Longer bounds would swell the footer. */
const MOST_BOUND_BYTES = 256;

function boundOf(leaf: LeafColumn, bytes: Uint8Array | undefined): Value | undefined {
  const { element, type } = leaf;
  if (bytes === undefined) return undefined;
  const isVarying = element.physical === Physical.bytes;
  // A writer may cut a bound in the middle of a character, so text is compared as bytes.
  if (isVarying && type.kind !== 'decimal') return bytes;
  if (!isVarying && bytes.length !== (element.physical === Physical.boolean ? 1 : widthOf(element))) return undefined;
  try {
    const plain = isVarying ? Buffer.concat([uint32Bytes(bytes.length), bytes]) : bytes;
    return valueAt(leaf.convert(decodePlain(new ByteReader(plain), element, 1)), type, 0);
  } catch {
    return undefined;
  }
}

/** The older bounds were found by signed comparison, which is right only for signed numbers. */
function hasSignedOrder({ physical, logical, converted = -1 }: Element): boolean {
  const isUnsigned = logical?.integer?.signed === false || (converted >= Converted.uint8 && converted < Converted.int8);
  return !isUnsigned && physical !== Physical.bytes && physical !== Physical.fixed;
}

export function statsOf(leaf: LeafColumn, statistics: Statistics, rows: number): ColumnStats {
  const { element } = leaf;
  const nulls = leaf.defined === 0 ? 0 : statistics.nulls;
  const counts = nulls === undefined ? {} : { hasNull: nulls > 0, allNull: nulls === rows };
  if (element.physical === Physical.int96 || element.converted === Converted.interval) return counts;
  const older = hasSignedOrder(element) ? statistics : {};
  const [min, max] = [statistics.min ?? older.signedMin, statistics.max ?? older.signedMax].map((b) =>
    boundOf(leaf, b),
  );
  // A writer that let NaN into one bound cannot be trusted with the other.
  return Number.isNaN(min) || Number.isNaN(max) ? counts : { ...counts, min, max };
}

function extremes(length: number, below: (a: number, b: number) => boolean): [number, number] {
  let [low, high] = [0, 0];
  for (let row = 1; row < length; row++) {
    if (below(row, low)) low = row;
    else if (below(high, row)) high = row;
  }
  return [low, high];
}

function bytesBelow({ bytes, offsets }: BytesVector, a: number, b: number, signed: boolean): boolean {
  const [sizeA, sizeB] = [offsets[a + 1] - offsets[a], offsets[b + 1] - offsets[b]];
  for (let i = 0; i < sizeA && i < sizeB; i++) {
    const flip = signed && i === 0 ? 128 : 0;
    const difference = (bytes[offsets[a] + i] ^ flip) - (bytes[offsets[b] + i] ^ flip);
    if (difference !== 0) return difference < 0;
  }
  return sizeA < sizeB;
}

/** Follows the lowest and highest of a chunk's physical values. */
export class Bounds {
  readonly #signedBytes: boolean;
  #low: { order: Value; bytes: Uint8Array } | undefined;
  #high: { order: Value; bytes: Uint8Array } | undefined;
  #unknown = false;

  constructor(element: Element) {
    this.#signedBytes = element.converted === Converted.decimal;
  }

  add(values: Vector): void {
    if (values.length === 0 || this.#unknown) return;
    if (values.layout === 'bytes') {
      for (const row of extremes(values.length, (a, b) => bytesBelow(values, a, b, this.#signedBytes))) {
        const bytes = new Uint8Array(bytesAt(values, row));
        this.#see(this.#signedBytes ? bytes.map((byte, i) => (i === 0 ? byte ^ 128 : byte)) : bytes, bytes);
      }
    } else if (values.layout === 'long') {
      const longs = values.values;
      for (const row of extremes(values.length, (a, b) => longs[a] < longs[b])) {
        this.#see(longs[row], bytesOf(longs.slice(row, row + 1)));
      }
    } else if (values.layout === 'number') {
      const numbers = values.values.subarray(0, values.length);
      // Readers disagree on where NaN lies, so a chunk with one has no bounds.
      this.#unknown = !(numbers instanceof Int32Array) && numbers.includes(Number.NaN);
      for (const [end, row] of extremes(values.length, (a, b) => numbers[a] < numbers[b]).entries()) {
        const one = numbers.slice(row, row + 1);
        if (one[0] === 0) one[0] = end === 0 ? -0 : 0;
        this.#see(one[0], bytesOf(one), end === 0 ? 'low' : 'high');
      }
    }
  }

  finish(): Statistics {
    const [min, max] = [this.#low?.bytes, this.#high?.bytes];
    return this.#unknown || !min || !max || Math.max(min.length, max.length) > MOST_BOUND_BYTES ? {} : { min, max };
  }

  #see(order: Value, bytes: Uint8Array, only?: 'low' | 'high'): void {
    if (only !== 'high' && (!this.#low || compareValues(order, this.#low.order) < 0)) this.#low = { order, bytes };
    if (only !== 'low' && (!this.#high || compareValues(order, this.#high.order) > 0)) this.#high = { order, bytes };
  }
}
