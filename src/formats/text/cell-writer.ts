/** Writes cells in the text of `formatValue`, straight from their buffers where the type and value are common. */

import { wordsOf } from '../../data/cast/words.ts';
import { civilFromDays, formatDate } from '../../data/time/calendar.ts';
import type { DataType } from '../../data/types/types.ts';
import { formatValue } from '../../data/values/value-text.ts';
import { valueAt } from '../../data/values/values.ts';
import {
  type BytesVector,
  type DictionaryVector,
  getBit,
  type TimeVector,
  type Vector,
} from '../../data/vectors/vector.ts';
import { ASCII } from './ascii.ts';
import type { TextBuffer } from './text-buffer.ts';

/** Writes one row's value, which must not be NULL. */
export type CellWriter = (row: number) => void;

/** Writes `bytes[start..end]`, with whatever quoting the format needs. */
export type SpanWriter = (bytes: Uint8Array, start: number, end: number) => void;

const MICROS_PER_DAY = 86_400_000_000;
const YEAR_ZERO = -719_528;
const MOST_FAST_SCALE = 15;

/** The 64-bit integer at `words[at]`. It is exact if it is a safe integer. */
function numberAt(words: Int32Array, at: number): number {
  return words[at + 1] * 2 ** 32 + (words[at] >>> 0);
}

function writeInteger(out: TextBuffer, value: number): void {
  if (value < 0) out.byte(ASCII.minus);
  out.digits(Math.abs(value));
}

function writeScaled(out: TextBuffer, unscaled: number, scale: number, unit: number): void {
  if (unscaled < 0) out.byte(ASCII.minus);
  const fraction = Math.abs(unscaled) % unit;
  out.digits((Math.abs(unscaled) - fraction) / unit);
  if (scale === 0) return;
  out.byte(ASCII.point);
  out.digits(fraction, scale);
}

function writeDate(out: TextBuffer, days: number): void {
  if (days < YEAR_ZERO) {
    out.ascii(formatDate(days));
    return;
  }
  const { year, month, day } = civilFromDays(days);
  out.digits(year, 4);
  out.byte(ASCII.minus);
  out.digits(month, 2);
  out.byte(ASCII.minus);
  out.digits(day, 2);
}

function writeTimestamp(out: TextBuffer, micros: number, nanos: number): void {
  const ofDay = ((micros % MICROS_PER_DAY) + MICROS_PER_DAY) % MICROS_PER_DAY;
  const seconds = Math.floor(ofDay / 1e6);
  writeDate(out, Math.round((micros - ofDay) / MICROS_PER_DAY));
  out.byte(ASCII.space);
  out.digits((seconds / 3600) | 0, 2);
  out.byte(ASCII.colon);
  out.digits(((seconds / 60) | 0) % 60, 2);
  out.byte(ASCII.colon);
  out.digits(seconds % 60, 2);
  const fraction = (ofDay - seconds * 1e6) * 1000 + nanos;
  if (fraction === 0) return;
  out.byte(ASCII.point);
  out.digits(fraction, 9);
  while (out.bytes[out.size - 1] === ASCII.zero) out.size--;
}

function timestampWriter(out: TextBuffer, vector: TimeVector, zoned: boolean, slow: CellWriter): CellWriter {
  const words = wordsOf(vector.micros);
  return (row) => {
    const micros = numberAt(words, row * 2);
    if (!Number.isSafeInteger(micros)) return slow(row);
    writeTimestamp(out, micros, vector.nanos ? vector.nanos[row] : 0);
    if (zoned) out.ascii('Z');
  };
}

/** Passes each row's bytes to `write`. */
export function spanWriter(vector: BytesVector | DictionaryVector, write: SpanWriter): CellWriter {
  const { bytes, offsets } = vector.layout === 'bytes' ? vector : vector.dictionary;
  if (vector.layout === 'bytes') return (row) => write(bytes, offsets[row], offsets[row + 1]);
  const { indices } = vector;
  return (row) => write(bytes, offsets[indices[row]], offsets[indices[row] + 1]);
}

/** Writes values with no quoting. */
export function cellWriter(out: TextBuffer, vector: Vector, type: DataType): CellWriter {
  const slow: CellWriter = (row) => out.text(formatValue(type, valueAt(vector, type, row) ?? ''));
  switch (vector.layout) {
    case 'bits':
      return (row) => out.ascii(getBit(vector.bits, row) ? 'true' : 'false');
    case 'number': {
      const { values } = vector;
      if (type.kind === 'date') return (row) => writeDate(out, values[row]);
      if (type.kind.startsWith('float')) return (row) => out.ascii(formatValue(type, values[row]));
      return (row) => writeInteger(out, values[row]);
    }
    case 'long': {
      const words = wordsOf(vector.values);
      return (row) => {
        const value = numberAt(words, row * 2);
        if (Number.isSafeInteger(value)) writeInteger(out, value);
        else out.ascii(String(vector.values[row]));
      };
    }
    case 'decimal': {
      if (type.kind !== 'decimal' || type.scale > MOST_FAST_SCALE) return slow;
      const words = wordsOf(vector.words);
      const unit = Number(`1e${type.scale}`);
      return (row) => {
        const unscaled = numberAt(words, row * 4);
        const sign = unscaled < 0 ? -1 : 0;
        const small = Number.isSafeInteger(unscaled) && words[row * 4 + 2] === sign && words[row * 4 + 3] === sign;
        if (small) writeScaled(out, unscaled, type.scale, unit);
        else slow(row);
      };
    }
    case 'time':
      return type.kind === 'timestamp' ? timestampWriter(out, vector, type.zoned === true, slow) : slow;
    case 'bytes':
    case 'dictionary':
      return type.kind === 'binary' ? slow : spanWriter(vector, (bytes, start, end) => out.copy(bytes, start, end));
    default:
      return slow;
  }
}
