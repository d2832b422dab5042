/** UUIDs between the text that batches hold and the 16 bytes that Arrow, Parquet and DuckDB hold. */
import type { BytesVector } from '../vectors/vector.ts';

const TEXT_LENGTH = 36;
const DIGITS = Buffer.from('0123456789abcdef');
/** Where each byte's two digits are in the text. */
const PLACES = [0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34];
const DIGIT_VALUES = Int8Array.from({ length: 256 }, (_, code) => {
  const value = Number.parseInt(String.fromCharCode(code), 16);
  return Number.isNaN(value) ? -1 : value;
});

/** Text from 16 bytes a row, highest first. */
export function uuidsFromBytes(raw: Uint8Array, length: number, validity: Uint8Array | undefined): BytesVector {
  const bytes = new Uint8Array(length * TEXT_LENGTH).fill(0x2d);
  const offsets = new Int32Array(length + 1);
  for (let row = 0; row < length; row++) {
    for (let i = 0; i < 16; i++) {
      const at = row * TEXT_LENGTH + PLACES[i];
      bytes[at] = DIGITS[raw[row * 16 + i] >>> 4];
      bytes[at + 1] = DIGITS[raw[row * 16 + i] & 15];
    }
    offsets[row + 1] = (row + 1) * TEXT_LENGTH;
  }
  return { layout: 'bytes', length, validity, offsets, bytes };
}

/** 16 bytes a row from a vector with no NULL. Undefined if a row is no UUID. */
export function uuidsToBytes({ bytes, offsets, length }: BytesVector): Uint8Array | undefined {
  const raw = new Uint8Array(length * 16);
  for (let row = 0; row < length; row++) {
    if (offsets[row + 1] - offsets[row] !== TEXT_LENGTH) return undefined;
    for (let i = 0; i < 16; i++) {
      const at = offsets[row] + PLACES[i];
      const value = (DIGIT_VALUES[bytes[at]] << 4) | DIGIT_VALUES[bytes[at + 1]];
      if (value < 0) return undefined;
      raw[row * 16 + i] = value;
    }
  }
  return raw;
}
