/** Picks rows and columns out of batches, on their buffers. */

import { type DataType, requireField, type Schema } from '../types/types.ts';
import { type Value, vectorOf } from '../values/values.ts';
import { copyBytes, MAX_BYTES, tooManyBytes } from './bytes-builder.ts';
import {
  type Batch,
  type BytesVector,
  type DictionaryVector,
  getBit,
  isValid,
  type NumberArray,
  newBits,
  setBit,
  type Vector,
} from './vector.ts';
import { unsignedWordsOf } from './views.ts';

export type RowIndices = Int32Array | Uint32Array;

export function allRows(length: number): Int32Array {
  const rows = new Int32Array(length);
  for (let row = 0; row < length; row++) rows[row] = row;
  return rows;
}

function takeBits(bits: Uint8Array, rows: RowIndices): Uint8Array {
  const taken = newBits(rows.length);
  for (let i = 0; i < rows.length; i++) if (getBit(bits, rows[i])) setBit(taken, i);
  return taken;
}

function takeNumbers<T extends NumberArray | Uint16Array>(values: T, rows: RowIndices): T {
  const taken = new (values.constructor as new (length: number) => T)(rows.length);
  for (let i = 0; i < rows.length; i++) taken[i] = values[rows[i]];
  return taken;
}

/** Copies wide values as 32-bit words, so that no BigInt is made. */
function takeWords(values: BigInt64Array | Uint32Array, width: number, rows: RowIndices): Uint32Array {
  const words = unsignedWordsOf(values);
  const taken = new Uint32Array(rows.length * width);
  for (let i = 0; i < rows.length; i++) {
    for (let word = 0; word < width; word++) taken[i * width + word] = words[rows[i] * width + word];
  }
  return taken;
}

function takeOffsets(offsets: Int32Array, rows: RowIndices, validity: Uint8Array | undefined): Int32Array {
  const taken = new Int32Array(rows.length + 1);
  let total = 0;
  for (let i = 0; i < rows.length; i++) {
    if (validity === undefined || getBit(validity, i)) total += offsets[rows[i] + 1] - offsets[rows[i]];
    taken[i + 1] = total;
  }
  if (total > MAX_BYTES) throw tooManyBytes();
  return taken;
}

function takeBytes(vector: BytesVector, rows: RowIndices, validity: Uint8Array | undefined): BytesVector {
  const offsets = takeOffsets(vector.offsets, rows, validity);
  const bytes = new Uint8Array(offsets[rows.length]);
  for (let i = 0; i < rows.length; i++) {
    const size = offsets[i + 1] - offsets[i];
    if (size > 0) copyBytes(vector.bytes, vector.offsets[rows[i]], vector.offsets[rows[i]] + size, bytes, offsets[i]);
  }
  return { layout: 'bytes', length: rows.length, validity, offsets, bytes };
}

/** The given rows, in the given order. A dictionary is shared, not copied. */
export function take(vector: Vector, rows: RowIndices): Vector {
  const { length } = rows;
  const validity = vector.validity && takeBits(vector.validity, rows);
  switch (vector.layout) {
    case 'bits':
      return { layout: 'bits', length, validity, bits: takeBits(vector.bits, rows) };
    case 'number':
      return { layout: 'number', length, validity, values: takeNumbers(vector.values, rows) };
    case 'long':
      return { layout: 'long', length, validity, values: new BigInt64Array(takeWords(vector.values, 2, rows).buffer) };
    case 'decimal':
      return { layout: 'decimal', length, validity, words: takeWords(vector.words, 4, rows) };
    case 'bytes':
      return takeBytes(vector, rows, validity);
    case 'dictionary': {
      const indices = takeNumbers(vector.indices, rows);
      return { layout: 'dictionary', length, validity, indices, dictionary: vector.dictionary };
    }
    case 'time': {
      const micros = new BigInt64Array(takeWords(vector.micros, 2, rows).buffer);
      return { layout: 'time', length, validity, micros, nanos: vector.nanos && takeNumbers(vector.nanos, rows) };
    }
    case 'list': {
      const offsets = takeOffsets(vector.offsets, rows, validity);
      const items = new Int32Array(offsets[length]);
      for (let i = 0; i < length; i++) {
        for (let at = offsets[i], item = vector.offsets[rows[i]]; at < offsets[i + 1]; at++) items[at] = item++;
      }
      return { layout: 'list', length, validity, offsets, items: take(vector.items, items) };
    }
    case 'struct':
      return { layout: 'struct', length, validity, fields: vector.fields.map((field) => take(field, rows)) };
  }
}

export function sliceBits(bits: Uint8Array, start: number, end: number): Uint8Array {
  if ((start & 7) === 0) return bits.subarray(start >>> 3, (end + 7) >>> 3);
  const sliced = newBits(end - start);
  for (let row = start; row < end; row++) if (getBit(bits, row)) setBit(sliced, row - start);
  return sliced;
}

/** Rows `start` up to `end`, sharing the buffers. */
export function slice(vector: Vector, start: number, end: number): Vector {
  if (start === 0 && end === vector.length) return vector;
  const length = end - start;
  const validity = vector.validity && sliceBits(vector.validity, start, end);
  switch (vector.layout) {
    case 'bits':
      return { ...vector, length, validity, bits: sliceBits(vector.bits, start, end) };
    case 'number':
      return { ...vector, length, validity, values: vector.values.subarray(start, end) };
    case 'long':
      return { ...vector, length, validity, values: vector.values.subarray(start, end) };
    case 'decimal':
      return { ...vector, length, validity, words: vector.words.subarray(start * 4, end * 4) };
    case 'bytes':
    case 'list':
      return { ...vector, length, validity, offsets: vector.offsets.subarray(start, end + 1) };
    case 'dictionary':
      return { ...vector, length, validity, indices: vector.indices.subarray(start, end) };
    case 'time': {
      const nanos = vector.nanos?.subarray(start, end);
      return { ...vector, length, validity, micros: vector.micros.subarray(start, end), nanos };
    }
    case 'struct':
      return { ...vector, length, validity, fields: vector.fields.map((field) => slice(field, start, end)) };
  }
}

/** The same values with no dictionary. */
export function plainBytes(vector: BytesVector | DictionaryVector): BytesVector {
  if (vector.layout === 'bytes') return vector;
  return takeBytes(vector.dictionary, vector.indices.subarray(0, vector.length), vector.validity);
}

/** One value, or NULL, `length` times over, as for a partition column. */
export function repeat(type: DataType, value: Value, length: number): Vector {
  const one = vectorOf(type, [value]);
  const indices = new Int32Array(length);
  if (one.layout !== 'bytes' || !isValid(one, 0)) return take(one, indices);
  return { layout: 'dictionary', length, validity: undefined, indices, dictionary: one };
}

export function takeRows(batch: Batch, rows: RowIndices): Batch {
  return { schema: batch.schema, length: rows.length, columns: batch.columns.map((column) => take(column, rows)) };
}

export function sliceRows(batch: Batch, start: number, end = batch.length): Batch {
  const columns = batch.columns.map((column) => slice(column, start, end));
  return { schema: batch.schema, length: end - start, columns };
}

/** The columns that `schema` names, in its order. */
export function project(batch: Batch, schema: Schema): Batch {
  if (batch.schema === schema) return batch;
  const columns = schema.map(
    ({ name }, i) => batch.columns[batch.schema[i]?.name === name ? i : requireField(batch.schema, name)],
  );
  return { schema, length: batch.length, columns };
}
