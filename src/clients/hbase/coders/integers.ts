import { formatType } from '../../../data/types/type-text.ts';
import type { DataType } from '../../../data/types/types.ts';
import type { BytesVector, Vector } from '../../../data/vectors/vector.ts';
import {
  type BitsVector,
  getBit,
  type LongVector,
  type NumberVector,
  newBits,
  setBit,
} from '../../../data/vectors/vector.ts';
import { bigEndian, type Coder, checkWidths, fixedBytes, type Interval, type Spans, validityOf } from './coder.ts';

const WIDTHS = { int8: 1, int16: 2, int32: 4, int64: 8 } as const;
const ARRAYS = { int8: Int8Array, int16: Int16Array, int32: Int32Array, int64: BigInt64Array } as const;

/** Copies big-endian values of `width` bytes into a typed array's memory, with `flip` applied to each top byte. */
export function readBigEndian(spans: Spans, width: number, flip: number, into: ArrayBufferView): void {
  const { bytes, starts, length } = spans;
  const out = new Uint8Array(into.buffer, into.byteOffset, into.byteLength);
  for (let i = 0, top = width - 1; i < length; i++, top += width) {
    const start = starts[i];
    if (start < 0) continue;
    out[top] = bytes[start] ^ flip;
    for (let k = 1; k < width; k++) out[top - k] = bytes[start + k];
  }
}

/** The reverse of `readBigEndian`. */
export function writeBigEndian(from: ArrayBufferView, width: number, flip: number, out: Uint8Array): void {
  const bytes = new Uint8Array(from.buffer, from.byteOffset, from.byteLength);
  for (let at = 0; at < out.length; at += width) {
    const top = at + width - 1;
    out[at] = bytes[top] ^ flip;
    for (let k = 1; k < width; k++) out[at + k] = bytes[top - k];
  }
}

/** In two's complement the negative numbers sort last, so a range across zero is two. Phoenix's need only one. */
export function integerIntervals(width: number, sorted: boolean, from?: bigint, to?: bigint): Interval[] {
  const half = 1n << BigInt(width * 8 - 1);
  const low = from === undefined || from < -half ? -half : from;
  const high = to === undefined || to >= half ? half - 1n : to;
  const interval = (a: bigint, b: bigint): Interval => ({ low: bigEndian(a, width), high: bigEndian(b, width) });
  if (low > high) return [];
  if (sorted) return [interval(low + half, high + half)];
  return low < 0n && high >= 0n ? [interval(0n, high), interval(low, -1n)] : [interval(low, high)];
}

/** Big-endian two's complement. With `sorted`, Phoenix's form: the same with the top bit flipped. */
export function integerCoder(kind: keyof typeof WIDTHS, sorted: boolean): Coder {
  const type: DataType = { kind };
  const width = WIDTHS[kind];
  const flip = sorted ? 0x80 : 0;
  return {
    type,
    width,
    decode(spans): Vector {
      checkWidths(spans, width, formatType(type));
      const values = new ARRAYS[kind](spans.length);
      readBigEndian(spans, width, flip, values);
      const base = { length: spans.length, validity: validityOf(spans) };
      return values instanceof BigInt64Array
        ? { layout: 'long', ...base, values }
        : { layout: 'number', ...base, values };
    },
    encode(vector): BytesVector {
      const encoded = fixedBytes(vector, width);
      writeBigEndian((vector as NumberVector | LongVector).values, width, flip, encoded.bytes);
      return encoded;
    },
    intervals: (low, high) =>
      integerIntervals(
        width,
        sorted,
        low && BigInt(low.value as number | bigint) + (low.included ? 0n : 1n),
        high && BigInt(high.value as number | bigint) - (high.included ? 0n : 1n),
      ),
  };
}

/** One byte. Any but zero reads as true. */
export function booleanCoder(trueByte: number): Coder {
  return {
    type: { kind: 'boolean' },
    width: 1,
    decode(spans): Vector {
      checkWidths(spans, 1, 'boolean');
      const { bytes, starts, length } = spans;
      const bits = newBits(length);
      for (let i = 0; i < length; i++) if (starts[i] >= 0 && bytes[starts[i]] !== 0) setBit(bits, i);
      return { layout: 'bits', length, validity: validityOf(spans), bits };
    },
    encode(vector): BytesVector {
      const encoded = fixedBytes(vector, 1);
      const { bits, length } = vector as BitsVector;
      for (let i = 0; i < length; i++) if (getBit(bits, i)) encoded.bytes[i] = trueByte;
      return encoded;
    },
    intervals(low, high): Interval[] {
      const from = low ? Number(low.value) + (low.included ? 0 : 1) : 0;
      const to = high ? Number(high.value) - (high.included ? 0 : 1) : 1;
      return from > to ? [] : [{ low: Buffer.of(from), high: Buffer.of(to * 0xff) }];
    },
  };
}
