import { formatType } from '../../../data/types/type-text.ts';
import type { BytesVector, NumberVector, Vector } from '../../../data/vectors/vector.ts';
import { bigEndian, type Coder, checkWidths, fixedBytes, type Interval, validityOf } from './coder.ts';
import { readBigEndian, writeBigEndian } from './integers.ts';

/** Turns IEEE 754 bytes into Phoenix's, in place: set the sign bit or else invert all bits, then add one. */
function toPhoenix(bigEndianBytes: Uint8Array, width: number): void {
  for (let at = 0; at < bigEndianBytes.length; at += width) {
    if (bigEndianBytes[at] < 0x80) bigEndianBytes[at] |= 0x80;
    else for (let k = 0; k < width; k++) bigEndianBytes[at + k] ^= 0xff;
    for (let k = width - 1; k >= 0; k--) if (bigEndianBytes[at + k]++ !== 0xff) break;
  }
}

/** The reverse of `toPhoenix`, on the memory of a typed array. */
function fromPhoenix(littleEndianBytes: Uint8Array, width: number): void {
  for (let at = 0; at < littleEndianBytes.length; at += width) {
    const top = at + width - 1;
    for (let k = 0; k < width; k++) if (littleEndianBytes[at + k]-- !== 0) break;
    if (littleEndianBytes[top] >= 0x80) littleEndianBytes[top] &= 0x7f;
    else for (let k = 0; k < width; k++) littleEndianBytes[at + k] ^= 0xff;
  }
}

/** The bits of a float without its sign. They rise with its size, and those above infinity's are NaN. */
function magnitude(value: number, width: number): bigint {
  return width === 4
    ? BigInt(new Uint32Array(Float32Array.of(Math.abs(value)).buffer)[0])
    : new BigUint64Array(Float64Array.of(Math.abs(value)).buffer)[0];
}

/** NaN of either sign is above infinity, and both zeros are equal. */
function floatIntervals(width: number, sorted: boolean, low: number, high: number): Interval[] {
  const sign = 1n << BigInt(width * 8 - 1);
  const intervals: Interval[] = [];
  const add = (negative: boolean, least: bigint, most: bigint): void => {
    if (least > most) return;
    let [from, to] = negative ? [sign + least, sign + most] : [least, most];
    if (sorted) [from, to] = negative ? [sign - most, sign - least] : [sign + least + 1n, sign + most + 1n];
    // Phoenix's added one carries the highest NaN round to zero.
    if (to === sign * 2n) intervals.push({ low: bigEndian(0n, width), high: bigEndian(0n, width) });
    intervals.push({ low: bigEndian(from, width), high: bigEndian(to === sign * 2n ? to - 1n : to, width) });
  };
  const top = Number.isNaN(high) ? Infinity : high;
  if (low <= top && top >= 0) add(false, magnitude(Math.max(low, 0), width), magnitude(top, width));
  if (low <= top && low <= 0) add(true, magnitude(Math.min(top, 0), width), magnitude(low, width));
  if (Number.isNaN(high))
    for (const negative of [false, true]) add(negative, magnitude(Infinity, width) + 1n, sign - 1n);
  return intervals;
}

/** Big-endian IEEE 754. With `sorted`, Phoenix's form. */
export function floatCoder(kind: 'float32' | 'float64', sorted: boolean): Coder {
  const width = kind === 'float32' ? 4 : 8;
  return {
    type: { kind },
    width,
    decode(spans): Vector {
      checkWidths(spans, width, formatType({ kind }));
      const values = new (kind === 'float32' ? Float32Array : Float64Array)(spans.length);
      readBigEndian(spans, width, 0, values);
      if (sorted) fromPhoenix(new Uint8Array(values.buffer), width);
      return { layout: 'number', length: spans.length, validity: validityOf(spans), values };
    },
    encode(vector): BytesVector {
      const encoded = fixedBytes(vector, width);
      writeBigEndian((vector as NumberVector).values, width, 0, encoded.bytes);
      if (sorted) toPhoenix(encoded.bytes, width);
      return encoded;
    },
    intervals: (low, high) =>
      floatIntervals(width, sorted, (low?.value ?? -Infinity) as number, (high?.value ?? Number.NaN) as number),
  };
}
