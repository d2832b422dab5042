/** Turns cells of text into a vector of a given type, exactly, and with no JS value for the common ones. */
import type { Loss } from '../../core/fields.ts';
import { atRow, Misfit } from '../../data/cast/parts.ts';
import { planCast } from '../../data/cast/plan.ts';
import { textReader } from '../../data/cast/text.ts';
import { floorDiv } from '../../data/time/calendar.ts';
import type { DataType } from '../../data/types/types.ts';
import { setDecimal } from '../../data/values/decimal.ts';
import { NUMBER_ARRAYS, type Value, vectorOf } from '../../data/values/values.ts';
import { copyBytes } from '../../data/vectors/bytes-builder.ts';
import { type BytesVector, newBits, setBit, type Vector } from '../../data/vectors/vector.ts';
import { ASCII } from './ascii.ts';
import { dateRewriter } from './date-pattern.ts';
import { type DecimalMark, EXACT_DIGITS, NumberScan, ungroup } from './number-scan.ts';
import { TimeScan } from './time-scan.ts';

/** Cell `i` is `bytes[starts[i]..ends[i]]`, or NULL if its start is `NULL_CELL`. */
export interface Cells {
  readonly bytes: Buffer;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

export const NULL_CELL = -1;

/** How a column writes numbers and dates. */
export interface Spelling {
  readonly mark: DecimalMark;
  /** Whether numbers may have thousands separators. */
  readonly grouped: boolean;
  /** Besides ISO 8601. */
  readonly datePattern?: string | undefined;
}

export const PLAIN: Spelling = { mark: '.', grouped: false };

/** How one type is filled in: `fast` from bytes where it can, else `set` from an exact value. */
interface Filler {
  fast(row: number, start: number, end: number): boolean;
  set(row: number, value: Value): void;
  finish(validity: Uint8Array | undefined): Vector;
}

const POWERS = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
const [TRUE, FALSE] = [Buffer.from('true'), Buffer.from('false')];

export function booleanAt(bytes: Uint8Array, start: number, end: number): boolean | undefined {
  const word = end - start === TRUE.length ? TRUE : FALSE;
  if (end - start !== word.length) return undefined;
  for (let i = 0; i < word.length; i++) if ((bytes[start + i] | 32) !== word[i]) return undefined;
  return word === TRUE;
}

/** Stores a safe integer as two words, lowest first. */
function setWords(words: Int32Array, at: number, value: number): void {
  words[at] = value;
  words[at + 1] = Math.floor(value / 2 ** 32);
}

function numberFiller(type: DataType, bytes: Buffer, length: number, { mark }: Spelling): Filler | undefined {
  const scan = new NumberScan();
  const markByte = mark.charCodeAt(0);
  /** The value times ten to the `scale`, if that is an integer of at most `most` digits. Else NaN. */
  const scaled = (start: number, end: number, scale: number, most: number): number => {
    if (!scan.scan(bytes, start, end, markByte) || scan.hasExponent) return Number.NaN;
    if (scan.fraction > scale || scan.whole + scale > most) return Number.NaN;
    return (scan.negative ? -scan.digits : scan.digits) * POWERS[scale - scan.fraction];
  };
  switch (type.kind) {
    case 'int8':
    case 'int16':
    case 'int32':
    case 'float64': {
      const values = new NUMBER_ARRAYS[type.kind](length);
      const integer: Filler['fast'] = (row, start, end) => {
        const value = scaled(start, end, 0, EXACT_DIGITS);
        values[row] = value;
        return values[row] === value;
      };
      // Both numbers are exact, so their quotient is the nearest double.
      const double: Filler['fast'] = (row, start, end) => {
        if (!scan.scan(bytes, start, end, markByte) || scan.hasExponent) return false;
        if (scan.whole + scan.fraction > EXACT_DIGITS) return false;
        values[row] = (scan.negative ? -scan.digits : scan.digits) / POWERS[scan.fraction];
        return true;
      };
      return {
        fast: type.kind === 'float64' ? double : integer,
        set: (row, value) => values.fill(value as number, row, row + 1),
        finish: (validity) => ({ layout: 'number', length, validity, values }),
      };
    }
    case 'int64': {
      const values = new BigInt64Array(length);
      const words = new Int32Array(values.buffer);
      return {
        fast(row, start, end): boolean {
          const value = scaled(start, end, 0, EXACT_DIGITS);
          setWords(words, row * 2, value);
          return !Number.isNaN(value);
        },
        set: (row, value) => values.fill(value as bigint, row, row + 1),
        finish: (validity) => ({ layout: 'long', length, validity, values }),
      };
    }
    case 'decimal': {
      const words = new Uint32Array(length * 4);
      const signed = new Int32Array(words.buffer);
      const most = Math.min(type.precision, EXACT_DIGITS);
      return {
        fast(row, start, end): boolean {
          const value = scaled(start, end, type.scale, most);
          setWords(signed, row * 4, value);
          if (value < 0) setWords(signed, row * 4 + 2, -1);
          return !Number.isNaN(value);
        },
        set: (row, value) => setDecimal(words, row, value as bigint),
        finish: (validity) => ({ layout: 'decimal', length, validity, words }),
      };
    }
    default:
      return undefined;
  }
}

function timeFiller(type: DataType, bytes: Buffer, length: number): Filler | undefined {
  const scan = new TimeScan();
  if (type.kind === 'date') {
    const values = new Int32Array(length);
    return {
      fast(row, start, end): boolean {
        if (!scan.scan(bytes, start, end) || scan.hasTime) return false;
        values[row] = scan.days;
        return true;
      },
      set: (row, value) => values.fill(value as number, row, row + 1),
      finish: (validity) => ({ layout: 'number', length, validity, values }),
    };
  }
  if (type.kind !== 'timestamp') return undefined;
  const micros = new BigInt64Array(length);
  const words = new Int32Array(micros.buffer);
  const nanos = new Uint16Array(length);
  return {
    fast(row, start, end): boolean {
      if (!scan.scan(bytes, start, end)) return false;
      const seconds = scan.days * 86_400 + scan.seconds;
      const fraction = Math.floor(scan.nanos / 1000);
      if (Math.abs(seconds) < 9e9) setWords(words, row * 2, seconds * 1e6 + fraction);
      else micros[row] = BigInt(seconds) * 1_000_000n + BigInt(fraction);
      nanos[row] = scan.nanos % 1000;
      return true;
    },
    set(row, value): void {
      const whole = floorDiv(value as bigint, 1000n);
      micros[row] = whole;
      nanos[row] = Number((value as bigint) - whole * 1000n);
    },
    finish: (validity) => ({
      layout: 'time',
      length,
      validity,
      micros,
      nanos: nanos.some(Boolean) ? nanos : undefined,
    }),
  };
}

function otherFiller(type: DataType, bytes: Buffer, length: number): Filler {
  const values = new Array<Value>(length).fill(null);
  return {
    fast(row, start, end): boolean {
      values[row] = type.kind === 'boolean' ? (booleanAt(bytes, start, end) ?? null) : null;
      return values[row] !== null;
    },
    set: (row, value) => values.fill(value, row, row + 1),
    finish: () => vectorOf(type, values),
  };
}

/** Rewrites a cell's text in the spelling of `formatValue`. */
function respeller({ kind }: DataType, { mark, grouped, datePattern }: Spelling): (text: string) => string {
  if (kind === 'date' || kind === 'timestamp') {
    const rewrite = datePattern === undefined ? undefined : dateRewriter(datePattern);
    return (text) => rewrite?.(text) ?? text;
  }
  if (!/^(int|float|decimal)/.test(kind)) return (text) => text;
  return (text) => {
    const plain = grouped ? ungroup(text, mark) : undefined;
    if (plain !== undefined) return plain;
    // Swapping the two makes a point, which is not this column's mark, unreadable.
    const pointed = mark === '.' ? text : text.replace(/[.,]/g, (found) => (found === ',' ? '.' : ','));
    return pointed.replace(/inf$/i, 'Infinity');
  };
}

/** Which cells are not NULL. */
export function validityOf(starts: Int32Array): Uint8Array | undefined {
  if (!starts.includes(NULL_CELL)) return undefined;
  const validity = newBits(starts.length);
  for (let row = 0; row < starts.length; row++) if (starts[row] !== NULL_CELL) setBit(validity, row);
  return validity;
}

export function textVector({ bytes: from, starts, ends }: Cells): BytesVector {
  const { length } = starts;
  const offsets = new Int32Array(length + 1);
  for (let row = 0; row < length; row++) {
    offsets[row + 1] = offsets[row] + (starts[row] === NULL_CELL ? 0 : ends[row] - starts[row]);
  }
  const bytes = new Uint8Array(offsets[length]);
  for (let row = 0; row < length; row++) {
    if (starts[row] !== NULL_CELL) copyBytes(from, starts[row], ends[row], bytes, offsets[row]);
  }
  return { layout: 'bytes', length, validity: validityOf(starts), offsets, bytes };
}

/** Throws a `Misfit` for a cell that `type` cannot hold. A blank cell is NULL, unless the type is text or binary. */
export function parseCells(cells: Cells, type: DataType, spelling: Spelling, allowLoss: readonly Loss[]): Vector {
  if (['string', 'json', 'list', 'map', 'struct', 'union'].includes(type.kind)) {
    return planCast({ kind: 'string' }, type, allowLoss)(textVector(cells));
  }
  const { bytes, starts, ends } = cells;
  const { length } = starts;
  const filler =
    numberFiller(type, bytes, length, spelling) ?? timeFiller(type, bytes, length) ?? otherFiller(type, bytes, length);
  const respell = respeller(type, spelling);
  const read = textReader(type, allowLoss);
  let row = 0;
  try {
    for (; row < length; row++) {
      let start = starts[row];
      let end = ends[row];
      if (start === NULL_CELL) continue;
      while (start < end && bytes[start] === ASCII.space) start++;
      while (start < end && bytes[end - 1] === ASCII.space) end--;
      if (start === end && type.kind !== 'binary') starts[row] = NULL_CELL;
      else if (!filler.fast(row, start, end)) filler.set(row, read(respell(bytes.toString('utf8', start, end))));
    }
  } catch (error) {
    throw error instanceof Misfit ? atRow(error, row) : error;
  }
  return filler.finish(validityOf(starts));
}
