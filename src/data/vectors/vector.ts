import type { Schema } from '../types/types.ts';

/**
 * Vectors are Arrow's buffers as plain objects, so they wrap as Arrow without a copy and hot loops see one shape.
 * They are immutable, their bitmaps start at bit 0, and a buffer may be longer than `length` needs.
 * What lies under a NULL is arbitrary, but offsets always rise and dictionary indices of valid rows are in range.
 */
interface VectorBase {
  readonly length: number;
  /** Bit `i` (lowest first) is set where row `i` is not NULL. Undefined when no row is NULL. */
  readonly validity: Uint8Array | undefined;
}

/** `boolean`, and `null` with every row NULL. */
export interface BitsVector extends VectorBase {
  readonly layout: 'bits';
  readonly bits: Uint8Array;
}

export type NumberArray = Int8Array | Int16Array | Int32Array | Float32Array | Float64Array;

/** `int8` to `int32` and the floats, each in the array of its width, and `date` as days since 1970 in an Int32Array. */
export interface NumberVector extends VectorBase {
  readonly layout: 'number';
  readonly values: NumberArray;
}

/** `int64`. */
export interface LongVector extends VectorBase {
  readonly layout: 'long';
  readonly values: BigInt64Array;
}

/** `decimal`: the unscaled value in 128-bit two's complement, four words a row, lowest first. */
export interface DecimalVector extends VectorBase {
  readonly layout: 'decimal';
  readonly words: Uint32Array;
}

/** `string`, `uuid` and `json` as UTF-8, and `binary`. Row `i` is `bytes[offsets[i]..offsets[i + 1]]`; `offsets[0]` may be above 0. */
export interface BytesVector extends VectorBase {
  readonly layout: 'bytes';
  readonly offsets: Int32Array;
  readonly bytes: Uint8Array;
}

/** The same types as `BytesVector`, in any batch. The dictionary has no NULL, but may repeat values or hold unused ones. */
export interface DictionaryVector extends VectorBase {
  readonly layout: 'dictionary';
  readonly indices: Int32Array;
  readonly dictionary: BytesVector;
}

/** `timestamp` since 1970, `time` since midnight, and `duration`. The value is `micros * 1000 + nanos` nanoseconds. */
export interface TimeVector extends VectorBase {
  readonly layout: 'time';
  /** Rounded down, also below zero. */
  readonly micros: BigInt64Array;
  /** 0 to 999. Undefined when all are 0. */
  readonly nanos: Uint16Array | undefined;
}

/** `list`, and `map` with a struct of key and value as items. `offsets[0]` may be above 0. */
export interface ListVector extends VectorBase {
  readonly layout: 'list';
  readonly offsets: Int32Array;
  readonly items: Vector;
}

/** `struct` and `union`. Each field has a slot for every row, also where the struct is NULL. */
export interface StructVector extends VectorBase {
  readonly layout: 'struct';
  readonly fields: readonly Vector[];
}

export type Vector =
  | BitsVector
  | NumberVector
  | LongVector
  | DecimalVector
  | BytesVector
  | DictionaryVector
  | TimeVector
  | ListVector
  | StructVector;

/** Some rows of a table: one vector for each field of the schema. */
export interface Batch {
  readonly schema: Schema;
  readonly length: number;
  readonly columns: readonly Vector[];
}

export type Batches = AsyncIterable<Batch> | Iterable<Batch>;

/** Producers end a batch at about this many rows or bytes, whichever comes first. */
export const BATCH_ROWS = 65_536;
export const BATCH_BYTES = 16 << 20;

export function newBits(length: number): Uint8Array {
  return new Uint8Array((length + 7) >>> 3);
}

export function getBit(bits: Uint8Array, index: number): boolean {
  return (bits[index >>> 3] & (1 << (index & 7))) !== 0;
}

export function setBit(bits: Uint8Array, index: number): void {
  bits[index >>> 3] |= 1 << (index & 7);
}

export function isValid(vector: Vector, row: number): boolean {
  return vector.validity === undefined || getBit(vector.validity, row);
}

export function countNulls({ validity, length }: Vector): number {
  if (validity === undefined) return 0;
  let nulls = 0;
  for (let row = 0; row < length; row++) if (!getBit(validity, row)) nulls++;
  return nulls;
}

/** The bytes of one row, as a view. */
export function bytesAt(vector: BytesVector | DictionaryVector, row: number): Uint8Array {
  if (vector.layout === 'dictionary') return bytesAt(vector.dictionary, vector.indices[row]);
  return vector.bytes.subarray(vector.offsets[row], vector.offsets[row + 1]);
}

/** About how much memory the rows take. */
export function vectorBytes(vector: Vector): number {
  const { length } = vector;
  switch (vector.layout) {
    case 'bits':
      return (length + 7) >>> 3;
    case 'number':
    case 'long':
      return length * vector.values.BYTES_PER_ELEMENT;
    case 'decimal':
      return length * 16;
    case 'bytes':
      return length * 4 + vector.offsets[length] - vector.offsets[0];
    case 'dictionary':
      return length * 4 + vectorBytes(vector.dictionary);
    case 'time':
      return length * (vector.nanos ? 10 : 8);
    case 'list':
      return length * 4 + vectorBytes(vector.items);
    case 'struct':
      return vector.fields.reduce((sum, field) => sum + vectorBytes(field), 0);
  }
}

export function batchBytes(batch: Batch): number {
  return batch.columns.reduce((sum, column) => sum + vectorBytes(column), 0);
}
