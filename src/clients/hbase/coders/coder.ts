import type { Loss } from '../../../core/fields.ts';
import type { DataType } from '../../../data/types/types.ts';
import type { Value } from '../../../data/values/values.ts';
import { type BytesVector, newBits, setBit, type Vector } from '../../../data/vectors/vector.ts';

/** Where the values of one column lie in a block of cells. A start below 0 is NULL. */
export interface Spans {
  readonly bytes: Buffer;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly length: number;
}

/** Encoded values from `low` to `high` in byte order, both included. No `high` means no end. */
export interface Interval {
  readonly low: Buffer;
  readonly high: Buffer | undefined;
}

export interface Bound {
  readonly value: Exclude<Value, null>;
  readonly included: boolean;
}

/** Turns a column of one type into the bytes of its cells, and back. Both ways throw `BadValue`. */
export interface Coder {
  readonly type: DataType;
  /** The bytes that every value takes, if that is fixed. */
  readonly width?: number;
  decode(spans: Spans): Vector;
  encode(vector: Vector, allowLoss: readonly Loss[]): BytesVector;
  /** Covers at least the encodings of all values between the bounds. Missing if byte order says nothing of them. */
  intervals?(low: Bound | undefined, high: Bound | undefined): Interval[];
}

/** Value `index` cannot be carried exactly. The caller knows the row and column, and makes the `LadingError`. */
export class BadValue extends Error {
  readonly index: number;

  constructor(index: number, reason: string) {
    super(reason);
    this.index = index;
  }
}

export function newSpans(bytes: Buffer, length: number): Spans {
  return { bytes, length, starts: new Int32Array(length).fill(-1), ends: new Int32Array(length) };
}

export function validityOf({ starts, length }: Spans): Uint8Array | undefined {
  if (!starts.subarray(0, length).includes(-1)) return undefined;
  const validity = newBits(length);
  for (let i = 0; i < length; i++) if (starts[i] >= 0) setBit(validity, i);
  return validity;
}

/** Refuses a value of another width. An empty cell holds no value at all, so it becomes NULL, as in SHC. */
export function checkWidths({ starts, ends, length }: Spans, width: number, typeName: string): void {
  for (let i = 0; i < length; i++) {
    const size = ends[i] - starts[i];
    if (starts[i] < 0 || size === width) continue;
    if (size > 0) {
      const fix = 'Give the column the type that it was written with, or binary.';
      throw new BadValue(i, `it has ${size} bytes, but ${typeName} takes ${width}. ${fix}`);
    }
    starts[i] = -1;
  }
}

/** Room for `width` bytes for each row of `vector`, with the same NULLs. */
export function fixedBytes({ length, validity }: Vector, width: number): BytesVector {
  const offsets = new Int32Array(length + 1);
  for (let i = 1; i <= length; i++) offsets[i] = i * width;
  return { layout: 'bytes', length, validity, offsets, bytes: new Uint8Array(length * width) };
}

/** The low `width` bytes of a number, highest first. */
export function bigEndian(value: bigint, width: number): Buffer {
  const digits = BigInt.asUintN(width * 8, value).toString(16);
  return Buffer.from(digits.padStart(width * 2, '0'), 'hex');
}
