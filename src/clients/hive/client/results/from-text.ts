/** Reads the types that Hive sends as text. The common forms are read from bytes, with no string or BigInt for a cell. */

import { LadingError } from '../../../../core/errors.ts';
import { daysFromCivil, daysInMonth } from '../../../../data/time/calendar.ts';
import { formatType } from '../../../../data/types/type-text.ts';
import type { Field } from '../../../../data/types/types.ts';
import { setDecimal } from '../../../../data/values/decimal.ts';
import { type Value, vectorOf } from '../../../../data/values/values.ts';
import { type BytesVector, isValid, type Vector } from '../../../../data/vectors/vector.ts';
import { bufferOf } from '../../../../data/vectors/views.ts';
import { parseHiveText, Unreadable } from './hive-text.ts';

export { toFloat } from './hive-text.ts';

const [ZERO, MINUS, POINT, SPACE, COLON] = [0x30, 0x2d, 0x2e, 0x20, 0x3a];
const WORD = 2 ** 32;
const POWERS = [1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];
/** A word times ten to this power is still exact in a double. */
const DIGITS_AT_ONCE = 6;

/** Reads one row in full generality. */
type SlowPath = (row: number) => Exclude<Value, null>;

/** NaN unless all are digits. */
function digits(bytes: Uint8Array, at: number, count: number): number {
  let value = 0;
  for (let i = at; i < at + count; i++) {
    const digit = bytes[i] - ZERO;
    if (digit < 0 || digit > 9) return Number.NaN;
    value = value * 10 + digit;
  }
  return value;
}

/** The days since 1970 of `yyyy-MM-dd`, or NaN. */
function dayAt(bytes: Uint8Array, at: number): number {
  const year = digits(bytes, at, 4);
  const month = digits(bytes, at + 5, 2);
  const day = digits(bytes, at + 8, 2);
  const valid = bytes[at + 4] === MINUS && bytes[at + 7] === MINUS && month >= 1 && month <= 12 && day >= 1;
  return valid && day <= daysInMonth(year, month) ? daysFromCivil(year, month, day) : Number.NaN;
}

/** The seconds since 1970 of `yyyy-MM-dd HH:mm:ss`, or NaN. */
function secondAt(bytes: Uint8Array, at: number): number {
  const hour = digits(bytes, at + 11, 2);
  const minute = digits(bytes, at + 14, 2);
  const second = digits(bytes, at + 17, 2);
  const valid = bytes[at + 10] === SPACE && bytes[at + 13] === COLON && bytes[at + 16] === COLON;
  if (!valid || hour > 23 || minute > 59 || second > 59) return Number.NaN;
  return dayAt(bytes, at) * 86_400 + hour * 3600 + minute * 60 + second;
}

function dates(text: BytesVector, slow: SlowPath): Vector {
  const { bytes, offsets, length, validity } = text;
  const values = new Int32Array(length);
  for (let row = 0; row < length; row++) {
    if (!isValid(text, row)) continue;
    const day = offsets[row + 1] - offsets[row] === 10 ? dayAt(bytes, offsets[row]) : Number.NaN;
    values[row] = Number.isNaN(day) ? (slow(row) as number) : day;
  }
  return { layout: 'number', length, validity, values };
}

/** Stores `seconds * 1e6 + micros`, which is too large for a double, by splitting the seconds at bit 20. */
function setMicros(words: Int32Array, row: number, seconds: number, micros: number): void {
  const upper = Math.floor(seconds / 2 ** 20);
  const carried = Math.floor((upper * 1e6) / 2 ** 12);
  const low = (upper * 1e6 - carried * 2 ** 12) * 2 ** 20 + (seconds - upper * 2 ** 20) * 1e6 + micros;
  words[row * 2] = low;
  words[row * 2 + 1] = carried + Math.floor(low / WORD);
}

function timestamps(text: BytesVector, slow: SlowPath): Vector {
  const { bytes, offsets, length, validity } = text;
  const micros = new BigInt64Array(length);
  const words = new Int32Array(micros.buffer);
  let nanos: Uint16Array | undefined;
  for (let row = 0; row < length; row++) {
    if (!isValid(text, row)) continue;
    const at = offsets[row];
    const places = offsets[row + 1] - at - 20;
    let fraction = places === -1 ? 0 : Number.NaN;
    if (places >= 1 && places <= 9 && bytes[at + 19] === POINT)
      fraction = digits(bytes, at + 20, places) * POWERS[9 - places];
    let seconds = secondAt(bytes, at);
    if (Number.isNaN(seconds + fraction)) {
      const exact = slow(row) as bigint;
      fraction = Number(((exact % 1_000_000_000n) + 1_000_000_000n) % 1_000_000_000n);
      seconds = Number((exact - BigInt(fraction)) / 1_000_000_000n);
    }
    setMicros(words, row, seconds, Math.floor(fraction / 1000));
    if (fraction % 1000 === 0) continue;
    nanos ??= new Uint16Array(length);
    nanos[row] = fraction % 1000;
  }
  return { layout: 'time', length, validity, micros, nanos };
}

function multiplyAdd(words: Uint32Array, at: number, factor: number, addend: number): void {
  for (let i = at, carry = addend; i < at + 4; i++) {
    const product = words[i] * factor + carry;
    words[i] = product;
    carry = Math.floor(product / WORD);
  }
}

/** Reads `-123.45` into four zeroed words. False for any other form, or if it has too many digits. */
function decimalAt(text: BytesVector, row: number, words: Uint32Array, precision: number, scale: number): boolean {
  const { bytes, offsets } = text;
  const negative = bytes[offsets[row]] === MINUS;
  const start = offsets[row] + (negative ? 1 : 0);
  const end = offsets[row + 1];
  let [point, chunk, inChunk] = [end, 0, 0];
  for (let at = start; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (bytes[at] === POINT && point === end) point = at;
    else if (digit < 0 || digit > 9) return false;
    else {
      chunk = chunk * 10 + digit;
      if (++inChunk < DIGITS_AT_ONCE) continue;
      multiplyAdd(words, row * 4, POWERS[inChunk], chunk);
      chunk = inChunk = 0;
    }
  }
  const places = Math.max(end - point - 1, 0);
  const whole = point - start === 1 && bytes[start] === ZERO ? 0 : point - start;
  if (point <= start || places > scale || whole > precision - scale) return false;
  multiplyAdd(words, row * 4, POWERS[inChunk], chunk);
  for (let left = scale - places; left > 0; left -= DIGITS_AT_ONCE) {
    multiplyAdd(words, row * 4, POWERS[Math.min(left, DIGITS_AT_ONCE)], 0);
  }
  if (negative) {
    for (let i = row * 4; i < row * 4 + 4; i++) words[i] = ~words[i];
    multiplyAdd(words, row * 4, 1, 1);
  }
  return true;
}

function decimals(text: BytesVector, precision: number, scale: number, slow: SlowPath): Vector {
  const { length, validity } = text;
  const words = new Uint32Array(length * 4);
  for (let row = 0; row < length; row++) {
    if (isValid(text, row) && !decimalAt(text, row, words, precision, scale))
      setDecimal(words, row, slow(row) as bigint);
  }
  return { layout: 'decimal', length, validity, words };
}

/** The values of `field` that a column of Hive's text stands for. `firstRow` is how many rows came before. */
export function fromText(text: BytesVector, { name, type }: Field, firstRow: number): Vector {
  if (type.kind === 'string' || type.kind === 'binary') return text;
  const buffer = bufferOf(text.bytes);
  const slow: SlowPath = (row) => {
    try {
      return parseHiveText(type, buffer.toString('utf8', text.offsets[row], text.offsets[row + 1]));
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      const cause =
        error.message ||
        `Hive sent text that is not exactly a ${formatType(type)}. Cast the column to string in a query to see it.`;
      throw new LadingError('BadData', `Column "${name}", row ${firstRow + row + 1}: ${cause}`);
    }
  };
  if (type.kind === 'date') return dates(text, slow);
  if (type.kind === 'timestamp') return timestamps(text, slow);
  if (type.kind === 'decimal') return decimals(text, type.precision, type.scale, slow);
  return vectorOf(
    type,
    Array.from({ length: text.length }, (_, row) => (isValid(text, row) ? slow(row) : null)),
  );
}
