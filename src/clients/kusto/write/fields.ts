/** Writes each type as a CSV field, and refuses what Kusto would cut, round or turn into NULL without a word. */
import { isUtf8 } from 'node:buffer';
import type { Loss } from '../../../core/fields.ts';
import { daysFromCivil } from '../../../data/time/calendar.ts';
import type { DataType } from '../../../data/types/types.ts';
import { formatValue } from '../../../data/values/value-text.ts';
import { nanosAt, valueAt } from '../../../data/values/values.ts';
import { firstNullKey } from '../../../data/vectors/null-keys.ts';
import {
  type BytesVector,
  bytesAt,
  type DictionaryVector,
  type TimeVector,
  type Vector,
} from '../../../data/vectors/vector.ts';
import { ASCII } from '../../../formats/text/ascii.ts';
import { type CellWriter, cellWriter, type SpanWriter, spanWriter } from '../../../formats/text/cell-writer.ts';
import type { TextBuffer } from '../../../formats/text/text-buffer.ts';
import { timespanText } from '../kql/quote.ts';
import { fitsDatetime, fitsDecimal, fitsTimespan, type KustoType } from '../type-map.ts';
import { dynamicFault, dynamicJson } from './dynamic.ts';

/** Why a value cannot be written, and what to do. The caller adds the column and the row. */
export class Unfit extends Error {}

const MAX_VALUE_BYTES = 1 << 20;
const FIRST_DAY = daysFromCivil(1, 1, 1);
const LAST_DAY = daysFromCivil(9999, 12, 31);
const LETTER_T = 0x54;
const BAD_YEAR = 'it is outside the years 1 to 9999. Change it in a sql step';
/** High words of microseconds that lie well inside those years. */
const SAFE_HIGH_WORDS = [-14_000_000, 58_000_000];

function quoted(out: TextBuffer): SpanWriter {
  return (bytes, start, end) => {
    out.reserve((end - start) * 2 + 2);
    const target = out.bytes;
    let size = out.size;
    target[size++] = ASCII.quote;
    for (let at = start; at < end; at++) {
      const byte = bytes[at];
      if (byte === ASCII.quote) target[size++] = byte;
      target[size++] = byte;
    }
    target[size++] = ASCII.quote;
    out.size = size;
  };
}

function stringWriter(
  out: TextBuffer,
  vector: BytesVector | DictionaryVector,
  binary: boolean,
  mayCut: boolean,
): CellWriter {
  const write = quoted(out);
  if (binary) {
    return (row) => {
      const text = Buffer.from(bytesAt(vector, row)).toString('base64');
      if (text.length > MAX_VALUE_BYTES)
        throw new Unfit('its base64 is over 1 MB, where Kusto cuts a string. Split it');
      out.text(text);
    };
  }
  const { bytes: all, offsets, length } = vector.layout === 'bytes' ? vector : vector.dictionary;
  const wellFormed = isUtf8(all.subarray(offsets[0], offsets[length]));
  return spanWriter(vector, (bytes, start, end) => {
    const splitsCharacter = start < end && ((bytes[start] & 0xc0) === 0x80 || (bytes[end] & 0xc0) === 0x80);
    if ((!wellFormed || splitsCharacter) && !isUtf8(bytes.subarray(start, end))) {
      throw new Unfit('it is not valid UTF-8. Write it as binary');
    }
    if (end - start <= MAX_VALUE_BYTES) return write(bytes, start, end);
    if (!mayCut)
      throw new Unfit('it is over 1 MB, where Kusto cuts a string. Split it, or set allowLoss: [stringLength]');
    let cut = start + MAX_VALUE_BYTES;
    while ((bytes[cut] & 0xc0) === 0x80) cut--;
    write(bytes, start, cut);
  });
}

function dynamicWriter(out: TextBuffer, vector: Vector, type: DataType, roundNumbers: boolean): CellWriter {
  const write = quoted(out);
  const nullKeyRow = firstNullKey(vector, type);
  return (row) => {
    if (row === nullKeyRow) throw new Unfit('a map has a NULL key, which JSON cannot hold. Make it a list of structs');
    const json = dynamicJson(type, valueAt(vector, type, row));
    const bytes = Buffer.from(json);
    if (bytes.length > MAX_VALUE_BYTES) throw new Unfit('it is over 1 MB, which Kusto stores as NULL. Split it');
    const fault = dynamicFault(json, roundNumbers);
    if (fault !== undefined) throw new Unfit(fault);
    write(bytes, 0, bytes.length);
  };
}

function timeWriter(out: TextBuffer, vector: TimeVector, type: DataType, mayRound: boolean): CellWriter {
  const { micros, nanos } = vector;
  const ticks = { ...vector, nanos: nanos?.map((value) => value - (value % 100)) };
  const words = new Int32Array(micros.buffer, micros.byteOffset, micros.length * 2);
  const writeTimestamp = cellWriter(out, ticks, { kind: 'timestamp', zoned: true });
  return (row) => {
    if (!mayRound && nanos !== undefined && nanos[row] % 100 !== 0) {
      throw new Unfit("it has more than Kusto's 7 fraction digits. Round it, or set allowLoss: [timestampPrecision]");
    }
    if (type.kind !== 'timestamp') {
      if (!fitsTimespan(nanosAt(ticks, row)))
        throw new Unfit("it is longer than a timespan's 10,675,199 days. Write it as text");
      return out.ascii(timespanText(nanosAt(ticks, row)));
    }
    const high = words[row * 2 + 1];
    if ((high < SAFE_HIGH_WORDS[0] || high > SAFE_HIGH_WORDS[1]) && !fitsDatetime(nanosAt(ticks, row)))
      throw new Unfit(BAD_YEAR);
    const start = out.size;
    writeTimestamp(row);
    out.bytes[start + 10] = LETTER_T;
  };
}

/** `vector` is of the carrier type of a column of type `target`. */
export function fieldWriter(
  out: TextBuffer,
  vector: Vector,
  type: DataType,
  target: KustoType,
  allowLoss: readonly Loss[],
): CellWriter {
  if (target === 'dynamic') return dynamicWriter(out, vector, type, allowLoss.includes('floatPrecision'));
  if (target === 'string' && (vector.layout === 'bytes' || vector.layout === 'dictionary')) {
    return stringWriter(out, vector, type.kind === 'binary', allowLoss.includes('stringLength'));
  }
  if (vector.layout === 'time') return timeWriter(out, vector, type, allowLoss.includes('timestampPrecision'));
  // A float32's shortest text would be read as another double.
  const write = cellWriter(out, vector, target === 'real' ? { kind: 'float64' } : type);
  if (vector.layout === 'number' && type.kind === 'date') {
    return (row) => {
      if (vector.values[row] < FIRST_DAY || vector.values[row] > LAST_DAY) throw new Unfit(BAD_YEAR);
      write(row);
    };
  }
  if (type.kind !== 'decimal' || type.precision <= 34) return write;
  return (row) => {
    const text = formatValue(type, valueAt(vector, type, row) ?? 0n);
    if (!fitsDecimal(text))
      throw new Unfit("it has more than a Kusto decimal's 34 digits. Round it, or write it as text");
    out.ascii(text.replace(/(\.\d+?)0+$/, '$1'));
  };
}
