/** Turns Kusto's text of each type into a vector. Both read modes come through here, so they agree. */

import { LadingError } from '../../../core/errors.ts';
import { daysFromCivil, floorDiv, NANOS_PER_DAY, parseClock } from '../../../data/time/calendar.ts';
import { formatType } from '../../../data/types/type-text.ts';
import type { Field } from '../../../data/types/types.ts';
import { parseDecimal, setDecimal } from '../../../data/values/decimal.ts';
import { type BytesVector, isValid, newBits, setBit, type Vector } from '../../../data/vectors/vector.ts';
import { bufferOf } from '../../../data/vectors/views.ts';
import type { KustoType } from '../type-map.ts';

/** Stores the value in `bytes[start..end]`, or answers false if it is not one. */
type Parse = (bytes: Buffer, start: number, end: number, row: number) => boolean;

interface Decoder {
  readonly parse: Parse;
  finish(validity: Uint8Array | undefined): Vector;
}

const SAFE_DIGITS = 15;
const WORD = 2 ** 32;

/** NaN unless every byte is a digit. */
function digits(bytes: Buffer, start: number, end: number): number {
  let value = end > start ? 0 : Number.NaN;
  for (let at = start; at < end; at++) {
    const digit = bytes[at] - 0x30;
    value = digit >= 0 && digit <= 9 ? value * 10 + digit : Number.NaN;
  }
  return value;
}

function integer(bytes: Buffer, start: number, end: number): number {
  return bytes[start] === 0x2d ? -digits(bytes, start + 1, end) : digits(bytes, start, end);
}

function setLong(words: Int32Array, row: number, safe: number): void {
  words[2 * row] = safe;
  words[2 * row + 1] = Math.floor(safe / WORD);
}

function longDecoder(length: number): Decoder {
  const values = new BigInt64Array(length);
  const words = new Int32Array(values.buffer);
  return {
    parse: (bytes, start, end, row) => {
      const near = integer(bytes, start, end);
      if (Number.isNaN(near)) return false;
      if (end - start <= SAFE_DIGITS) {
        setLong(words, row, near);
        return true;
      }
      const exact = BigInt(bytes.toString('latin1', start, end));
      values[row] = exact;
      return values[row] === exact;
    },
    finish: (validity) => ({ layout: 'long', length, validity, values }),
  };
}

function timeDecoder(type: 'datetime' | 'timespan', length: number): Decoder {
  const micros = new BigInt64Array(length);
  const words = new Int32Array(micros.buffer);
  const nanos = new Uint16Array(length);

  const datetime: Parse = (bytes, at, end, row) => {
    const places = Math.max(end - at - 21, 0);
    if (end - at < 20 || places > 7 || bytes[end - 1] !== 0x5a) return false;
    const ticks = places === 0 ? 0 : digits(bytes, at + 20, end - 1) * 10 ** (7 - places);
    const days = daysFromCivil(
      digits(bytes, at, at + 4),
      digits(bytes, at + 5, at + 7),
      digits(bytes, at + 8, at + 10),
    );
    const minutes = (days * 24 + digits(bytes, at + 11, at + 13)) * 60 + digits(bytes, at + 14, at + 16);
    const seconds = minutes * 60 + digits(bytes, at + 17, at + 19);
    if (Number.isNaN(seconds + ticks)) return false;
    const fraction = Math.floor(ticks / 10);
    if (Math.abs(seconds) < 9e9) setLong(words, row, seconds * 1e6 + fraction);
    else micros[row] = BigInt(seconds) * 1_000_000n + BigInt(fraction);
    nanos[row] = (ticks % 10) * 100;
    return true;
  };
  const timespan: Parse = (bytes, start, end, row) => {
    const [, sign, days = '0', clock = ''] =
      /^(-?)(?:(\d+)\.)?(\d\d:.*)$/.exec(bytes.toString('latin1', start, end)) ?? [];
    const time = parseClock(clock);
    if (time === undefined) return false;
    const value = (BigInt(days) * NANOS_PER_DAY + time) * (sign ? -1n : 1n);
    micros[row] = floorDiv(value, 1000n);
    nanos[row] = Number(value - micros[row] * 1000n);
    return true;
  };
  return {
    parse: type === 'datetime' ? datetime : timespan,
    finish: (validity) => ({
      layout: 'time',
      length,
      validity,
      micros,
      nanos: nanos.some(Boolean) ? nanos : undefined,
    }),
  };
}

function decoderOf(text: BytesVector, from: KustoType, { type }: Field): Decoder {
  const { length } = text;
  if (from === 'long') return longDecoder(length);
  if (from === 'datetime' || from === 'timespan') return timeDecoder(from, length);
  if (from === 'bool') {
    const bits = newBits(length);
    const parse: Parse = (bytes, start, _end, row) => {
      const first = bytes[start] | 0x20;
      if (first === 0x74 || first === 0x31) setBit(bits, row);
      return first === 0x74 || first === 0x31 || first === 0x66 || first === 0x30;
    };
    return { parse, finish: (validity) => ({ layout: 'bits', length, validity, bits }) };
  }
  if (from === 'int') {
    const values = new Int32Array(length);
    const parse: Parse = (bytes, start, end, row) => {
      const value = integer(bytes, start, end);
      values[row] = value;
      return values[row] === value;
    };
    return { parse, finish: (validity) => ({ layout: 'number', length, validity, values }) };
  }
  if (from === 'real') {
    const values = new Float64Array(length);
    const parse: Parse = (bytes, start, end, row) => {
      const number = bytes.toString('latin1', start, end);
      values[row] = Number(number);
      return !Number.isNaN(values[row]) || number === 'NaN';
    };
    return { parse, finish: (validity) => ({ layout: 'number', length, validity, values }) };
  }
  if (type.kind === 'decimal') {
    const words = new Uint32Array(length * 4);
    const parse: Parse = (bytes, start, end, row) => {
      const unscaled = parseDecimal(bytes.toString('latin1', start, end), type.precision, type.scale);
      if (unscaled !== undefined) setDecimal(words, row, unscaled);
      return unscaled !== undefined;
    };
    return { parse, finish: (validity) => ({ layout: 'decimal', length, validity, words }) };
  }
  return { parse: () => true, finish: (validity) => ({ ...text, validity }) };
}

/** Kusto has no NULL string, though an export may write an empty one that way. */
function withoutNulls(text: BytesVector): BytesVector {
  return text.validity === undefined ? text : { ...text, validity: undefined };
}

function unfit(field: Field, from: KustoType, row: number): LadingError {
  const advice =
    from === 'decimal'
      ? `Give the column another decimal type, or string, under columnTypes.`
      : 'Convert it with tostring() in the query.';
  const type = formatType(field.type);
  return new LadingError('BadData', `Column "${field.name}", row ${row}: the ${from} does not fit ${type}. ${advice}`);
}

/** Empty text is NULL, as `tostring` gives it, in every type but string. A NULL must take no bytes. */
export function decodeText(text: BytesVector, from: KustoType, field: Field, firstRow: number): Vector {
  if (from === 'string') return withoutNulls(text);
  const { length, offsets } = text;
  const bytes = bufferOf(text.bytes);
  const { parse, finish } = decoderOf(text, from, field);
  const validity = newBits(length);
  let valid = 0;
  for (let row = 0; row < length; row++) {
    const start = offsets[row];
    const end = offsets[row + 1];
    if (start === end || !isValid(text, row) || (from === 'dynamic' && bytes[start] === 0x6e)) continue;
    if (!parse(bytes, start, end, row)) throw unfit(field, from, firstRow + row + 1);
    setBit(validity, row);
    valid++;
  }
  return finish(valid === length ? undefined : validity);
}
