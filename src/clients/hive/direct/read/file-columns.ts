/** Makes a table's columns out of a file's, which may be older: with fewer columns, other names or narrower types. */

import { LadingError } from '../../../../core/errors.ts';
import { castVector } from '../../../../data/cast/index.ts';
import { nullVector } from '../../../../data/cast/parts.ts';
import { ALWAYS, combine, type Predicate } from '../../../../data/predicate/tree.ts';
import { formatType, sameType } from '../../../../data/types/type-text.ts';
import { type DataType, type Field, fieldsOf, findField, itemOf, type Schema } from '../../../../data/types/types.ts';
import { BytesBuilder } from '../../../../data/vectors/bytes-builder.ts';
import type { BytesVector, Vector } from '../../../../data/vectors/vector.ts';
import { isNested } from '../../type-map.ts';

type Convert = (vector: Vector) => Vector;

/** Within a family, a value that fits is the same value. Hive converts between families by rules of its own. */
const FAMILIES = [/^(int\d+|decimal)$/, /^float\d+$/, /^(string|binary|json)$/];
const SPACE = 0x20;

/** Hive gives `char(n)` with its padding, however the file has it. */
function padded(vector: BytesVector, length: number): BytesVector {
  const { offsets, bytes } = vector;
  const builder = new BytesBuilder(vector.length);
  const value = new Uint8Array(length * 4);
  for (let row = 0; row < vector.length; row++) {
    let size = 0;
    let characters = 0;
    for (let at = offsets[row]; at < offsets[row + 1] && size < value.length; at++) {
      if ((bytes[at] & 0xc0) !== 0x80) characters++;
      value[size++] = bytes[at];
    }
    for (; characters < length; characters++) value[size++] = SPACE;
    builder.append(value, 0, size);
  }
  return { ...builder.finish(), validity: vector.validity };
}

function pad(vector: Vector, length: number): Vector {
  if (vector.layout === 'dictionary') return { ...vector, dictionary: padded(vector.dictionary, length) };
  return padded(vector as BytesVector, length);
}

/** What lies under a NULL struct is arbitrary, and must not fail a conversion. */
function within(parent: Vector, field: Vector): Vector {
  const { validity } = parent;
  if (!validity) return field;
  return { ...field, validity: field.validity?.map((byte, i) => byte & validity[i]) ?? validity };
}

function planNested(from: DataType, to: DataType, column: string): Convert {
  if (to.kind === 'list' || to.kind === 'map') {
    const items = planConvert(itemOf(from), itemOf(to), column);
    return (vector) => (vector.layout === 'list' ? { ...vector, items: items(vector.items) } : vector);
  }
  const own = fieldsOf(from);
  const fields = fieldsOf(to).map(({ name, type }) => {
    const index = findField(own, name);
    return { index, convert: index < 0 ? undefined : planConvert(own[index].type, type, column), type };
  });
  return (vector) => {
    if (vector.layout !== 'struct') return vector;
    const converted = fields.map(
      ({ index, convert, type }) => convert?.(within(vector, vector.fields[index])) ?? nullVector(type, vector.length),
    );
    return { ...vector, fields: converted };
  };
}

function planConvert(from: DataType, to: DataType, column: string): Convert {
  if (from.kind === to.kind && isNested(to)) return planNested(from, to, column);
  if (from.kind !== to.kind && !FAMILIES.some((family) => family.test(from.kind) && family.test(to.kind))) {
    const cause = `Column "${column}" holds ${formatType(from)} where the table has ${formatType(to)}`;
    throw new LadingError('Permanent', `${cause}. Use readMode: fetch, in which Hive converts it.`);
  }
  const cast: Convert = sameType(from, to) ? (vector) => vector : (vector) => castVector(vector, from, to, { column });
  return to.kind === 'string' && to.fixed ? (vector) => pad(cast(vector), to.length ?? 0) : cast;
}

export class FileColumns {
  /** The file's columns to read. */
  readonly stored: Schema;
  /** A wanted column that is taken by position, though another of the file's has its name. */
  readonly misplaced: string | undefined;
  readonly #wanted: readonly { field: Field; source: Field | undefined; index: number; convert: Convert | undefined }[];

  /** `wanted` are some of `table`. */
  constructor(file: Schema, table: Schema, wanted: Schema, positional: boolean) {
    const byPosition = positional || file.every(({ name }) => /^_col\d+$/.test(name));
    const stored: Field[] = [];
    this.#wanted = wanted.map((field) => {
      const source: Field | undefined = file[findField(byPosition ? table : file, field.name)];
      const index = source ? stored.push(source) - 1 : -1;
      return { field, source, index, convert: source && planConvert(source.type, field.type, field.name) };
    });
    this.stored = stored;
    this.misplaced = this.#wanted.find(
      ({ field, source }) => (file[findField(file, field.name)] ?? source) !== source,
    )?.field.name;
  }

  /** The part of a predicate that the file can test, in the file's names. */
  push(predicate: Predicate): Predicate {
    if (predicate.kind === 'and' || predicate.kind === 'or') {
      return combine(
        predicate.kind,
        predicate.terms.map((term) => this.push(term)),
      );
    }
    if (!('column' in predicate)) return predicate.kind === 'constant' ? predicate : ALWAYS;
    const { field, source } = this.#wanted.find((each) => each.field.name === predicate.column) ?? {};
    if (!field || !source || !sameType(field.type, source.type)) return ALWAYS;
    return field.type.kind === 'string' && field.type.fixed ? ALWAYS : { ...predicate, column: source.name };
  }

  /** The wanted columns, from vectors in the order of `stored`. */
  convert(vectors: readonly Vector[], length: number): Vector[] {
    return this.#wanted.map(({ field, index, convert }) => convert?.(vectors[index]) ?? nullVector(field.type, length));
  }
}
