/** The type of each leaf column of a file, and how its physical values become that type. */
import { isUtf8 } from 'node:buffer';
import { LadingError } from '../../core/errors.ts';
import { type CountUnit, timesOf } from '../../data/time/time-units.ts';
import { type DataType, MAX_DECIMAL_DIGITS } from '../../data/types/types.ts';
import { uuidsFromBytes } from '../../data/values/uuid.ts';
import {
  type BytesVector,
  type LongVector,
  type NumberVector,
  newBits,
  type TimeVector,
  type Vector,
} from '../../data/vectors/vector.ts';
import { unsignedWordsOf } from '../../data/vectors/views.ts';
import { decimalWords, floatsFromHalves, longsOf } from '../../data/vectors/widen.ts';
import { damaged, unsupported } from './bytes.ts';
import { Converted, type Element, type Logical, Physical } from './format.ts';
import type { TypeNote } from './type-notes.ts';

export interface LeafType {
  readonly type: DataType;
  /** Takes and gives a vector with no NULL. */
  convert(physical: Vector): Vector;
}

const validity = undefined;
const JULIAN_DAY_OF_1970 = 2_440_588;
const MICROS_PER_DAY = 86_400_000_000n;

function same(type: DataType): LeafType {
  return { type, convert: (vector) => vector };
}

function refuse(cause: string): never {
  throw new LadingError('BadData', cause);
}

/** The annotation of an older writer, in today's form. */
function logicalOf({ logical, converted = -1, scale = 0, precision }: Element): Logical {
  if (logical && Object.keys(logical).length > 0) return logical;
  if (converted >= Converted.uint8 && converted <= Converted.int64) {
    return { integer: { bits: 8 << ((converted - Converted.uint8) % 4), signed: converted >= Converted.int8 } };
  }
  const annotations: Record<number, Logical> = {
    [Converted.utf8]: { string: {} },
    [Converted.enum]: { string: {} },
    [Converted.json]: { json: {} },
    [Converted.decimal]: { decimal: { scale, precision } },
    [Converted.date]: { date: {} },
    [Converted.timeMillis]: { time: { unit: { millis: {} } } },
    [Converted.timeMicros]: { time: { unit: { micros: {} } } },
    [Converted.timestampMillis]: { timestamp: { utc: true, unit: { millis: {} } } },
    [Converted.timestampMicros]: { timestamp: { utc: true, unit: { micros: {} } } },
  };
  return annotations[converted] ?? {};
}

function bigEndianWords({ bytes, offsets, length }: BytesVector): Uint32Array {
  const out = new Uint8Array(length * 16);
  for (let row = 0; row < length; row++) {
    const [start, end] = [offsets[row], offsets[row + 1]];
    const fill = end > start && bytes[Math.max(start, end - 16)] >= 128 ? 255 : 0;
    for (let i = 0; i < 16; i++) out[row * 16 + i] = i < end - start ? bytes[end - 1 - i] : fill;
    for (let at = start; at < end - 16; at++) if (bytes[at] !== fill) throw damaged('a decimal is over 128 bits');
  }
  return new Uint32Array(out.buffer);
}

function decimalType(precision: number, scale: number, signed: boolean): LeafType {
  if (!(precision >= 1 && precision <= MAX_DECIMAL_DIGITS && scale >= 0 && scale <= precision)) {
    throw unsupported(`decimal(${precision},${scale})`);
  }
  const wordsFrom = (vector: Vector): Uint32Array =>
    vector.layout === 'bytes'
      ? bigEndianWords(vector)
      : decimalWords(unsignedWordsOf((vector as LongVector).values), vector.layout === 'long' ? 2 : 1, signed);
  return {
    type: { kind: 'decimal', precision, scale },
    convert: (vector) => ({ layout: 'decimal', length: vector.length, validity, words: wordsFrom(vector) }),
  };
}

function timeType(type: DataType, unit: CountUnit): LeafType {
  const convert = (vector: Vector): Vector =>
    timesOf(vector.layout === 'long' ? vector.values : longsOf((vector as NumberVector).values), unit) ??
    refuse('A time is over 290,000 years away. Check the unit that its writer used.');
  return { type, convert };
}

/** Eight bytes of nanoseconds in the day, then four of the Julian day. */
function fromInt96(vector: Vector): TimeVector {
  const { bytes, length } = vector as BytesVector;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const micros = new BigInt64Array(length);
  const nanos = new Uint16Array(length);
  for (let row = 0; row < length; row++) {
    const inDay = view.getInt32(row * 12 + 4, true) * 2 ** 32 + view.getUint32(row * 12, true);
    const whole = Math.floor(inDay / 1000);
    const exact = BigInt(view.getInt32(row * 12 + 8, true) - JULIAN_DAY_OF_1970) * MICROS_PER_DAY + BigInt(whole);
    micros[row] = exact;
    nanos[row] = inDay - whole * 1000;
    if (!Number.isSafeInteger(inDay) || micros[row] !== exact) {
      const fix = 'Write the file again with such a value as NULL or as text.';
      refuse(`An INT96 timestamp is outside the range that Lading holds, 290,000 years either side of 1970. ${fix}`);
    }
  }
  return { layout: 'time', length, validity, micros, nanos: nanos.some(Boolean) ? nanos : undefined };
}

function int32Type({ integer }: Logical): LeafType {
  const { bits = 32, signed = true } = integer ?? {};
  if (bits >= 32 && !signed) {
    const convert = (vector: Vector): Vector => {
      const values = longsOf(unsignedWordsOf((vector as NumberVector).values));
      return { layout: 'long', length: vector.length, validity, values };
    };
    return { type: { kind: 'int64' }, convert };
  }
  const needed = signed ? bits : bits * 2;
  if (needed > 16) return same({ kind: 'int32' });
  const convert = (vector: Vector): Vector => {
    const wide = (vector as NumberVector).values;
    const values = needed === 8 ? new Int8Array(wide) : new Int16Array(wide);
    for (let row = 0; row < wide.length; row++)
      if (values[row] !== wide[row]) throw damaged('an integer is out of range');
    return { layout: 'number', length: vector.length, validity, values };
  };
  return { type: { kind: needed === 8 ? 'int8' : 'int16' }, convert };
}

function checkedText(vector: Vector): Vector {
  const { bytes, offsets, length } = vector as BytesVector;
  let isText = isUtf8(bytes.subarray(0, offsets[length]));
  // The whole can be UTF-8 though a character is split between two values.
  for (let row = 1; row < length && isText; row++) {
    isText = offsets[row] === offsets[length] || (bytes[offsets[row]] & 0xc0) !== 0x80;
  }
  return isText ? vector : refuse('A text value is not UTF-8. Write the column as binary.');
}

function bytesType({ width, converted }: Element, logical: Logical, note: TypeNote | undefined): LeafType {
  if (logical.string || logical.enum || logical.json) {
    const type: DataType = logical.json
      ? { kind: 'json' }
      : note?.type.kind === 'string'
        ? note.type
        : { kind: 'string' };
    return { type, convert: checkedText };
  }
  if (logical.uuid && width === 16) {
    return { type: { kind: 'uuid' }, convert: (v) => uuidsFromBytes((v as BytesVector).bytes, v.length, validity) };
  }
  if (logical.float16 && width === 2) {
    const convert = (vector: Vector): Vector => {
      const halves = new Uint16Array(new Uint8Array((vector as BytesVector).bytes).buffer);
      return { layout: 'number', length: vector.length, validity, values: floatsFromHalves(halves) };
    };
    return { type: { kind: 'float32' }, convert };
  }
  if (converted === Converted.interval) {
    return { type: { kind: 'duration' }, convert: fromIntervals };
  }
  return same({ kind: 'binary' });
}

/** Months, days and milliseconds. A month has no fixed length. */
function fromIntervals(vector: Vector): Vector {
  const words = new Uint32Array(new Uint8Array((vector as BytesVector).bytes).buffer);
  const millis = BigInt64Array.from({ length: vector.length }, (_, row) => {
    if (words[row * 3] !== 0) refuse('An interval has months, which no duration holds. Write it as text.');
    return BigInt(words[row * 3 + 1]) * 86_400_000n + BigInt(words[row * 3 + 2]);
  });
  return timesOf(millis, 'millis') ?? refuse('An interval is over 290,000 years long. Write it as text.');
}

function nullType(): LeafType {
  const convert = ({ length }: Vector): Vector => {
    if (length > 0) throw damaged('a column of the NULL type has values');
    return { layout: 'bits', length, validity, bits: newBits(0) };
  };
  return { type: { kind: 'null' }, convert };
}

/** `note` is the type that Lading wrote, if it wrote the file. `zonedInt96` says that INT96 values are instants. */
export function leafTypeOf(element: Element, note: TypeNote | undefined, zonedInt96: boolean): LeafType {
  const logical = logicalOf(element);
  const { physical } = element;
  const isInteger = physical === Physical.int32 || physical === Physical.int64;
  const isBytes = physical === Physical.bytes || physical === Physical.fixed;
  const timestamp = (zoned = false): DataType => (zoned ? { kind: 'timestamp', zoned } : { kind: 'timestamp' });
  const time = logical.timestamp ?? logical.time;
  if (logical.null || note?.type.kind === 'null') return nullType();
  if (logical.decimal && (isInteger || isBytes)) {
    return decimalType(logical.decimal.precision ?? 0, logical.decimal.scale ?? 0, true);
  }
  if (time && isInteger) {
    const unit = time.unit?.millis ? 'millis' : time.unit?.nanos ? 'nanos' : 'micros';
    return timeType(logical.time ? { kind: 'time' } : timestamp(time.utc), unit);
  }
  if (isBytes) return bytesType(element, logical, note);
  switch (physical) {
    case Physical.boolean:
      return same({ kind: 'boolean' });
    case Physical.int32:
      return logical.date ? same({ kind: 'date' }) : int32Type(logical);
    case Physical.int64:
      if (note?.type.kind === 'duration') return timeType(note.type, note.nanos ? 'nanos' : 'micros');
      return logical.integer?.signed === false ? decimalType(20, 0, false) : same({ kind: 'int64' });
    case Physical.int96:
      return { type: timestamp(zonedInt96), convert: fromInt96 };
    case Physical.float:
      return same({ kind: 'float32' });
    case Physical.double:
      return same({ kind: 'float64' });
    default:
      throw damaged('a column has no known type');
  }
}
