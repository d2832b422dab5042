/** Turns stored statistics into bounds, leaving out whatever the file's writer is known to get wrong. */
import { isUtf8 } from 'node:buffer';
import type { ColumnStats } from '../../../data/predicate/may-match.ts';
import { FIRST_GREGORIAN_DAY } from '../../../data/time/hybrid-calendar.ts';
import { type DataType, MAX_DECIMAL_DIGITS } from '../../../data/types/types.ts';
import { parseDecimal } from '../../../data/values/decimal.ts';
import { WRITER } from '../format.ts';
import { decodeMessage, type Statistics } from '../messages.ts';
import type { Tail } from './tail.ts';

export type Origin = Pick<Tail, 'writer' | 'writerVersion' | 'hybrid'>;

/** Before HIVE-8732, maximums were merged wrongly and strings were not compared as UTF-8. */
const FIRST_SOUND_VERSION = 1;
/** Before ORC-517, this version got the bounds of decimals of up to 18 digits wrong. */
const FAULTY_DECIMAL_VERSION = 6;
const DECIMAL64_DIGITS = 18;
/** Only these are known to give timestamp bounds as wall clocks. */
const WALL_CLOCK_WRITERS: readonly number[] = [WRITER.java, WRITER.cpp, WRITER.lading];
/** Bounds are cut to milliseconds, and around 1970 they can be a second away from what is read. */
const TIMESTAMP_SLACK_MS = 2000n;
const FIRST_GREGORIAN_MS = BigInt(FIRST_GREGORIAN_DAY) * 86_400_000n;

function mapRange<T>(
  range: { min?: T | undefined; max?: T | undefined } | undefined,
  convert: (bound: T, outwards: bigint) => ColumnStats['min'],
): ColumnStats {
  const { min, max } = range ?? {};
  return {
    min: min === undefined ? undefined : convert(min, -1n),
    max: max === undefined ? undefined : convert(max, 1n),
  };
}

function boundsOf(stats: Statistics, type: DataType, { writer, writerVersion, hybrid }: Origin): ColumnStats {
  if (writerVersion < FIRST_SOUND_VERSION) return {};
  switch (type.kind) {
    case 'boolean': {
      const trues = stats.boolean?.trues.at(0);
      return trues === undefined ? {} : { min: trues === stats.values, max: trues !== '0' };
    }
    case 'int8':
    case 'int16':
    case 'int32':
      return mapRange(stats.integer, (text) => Number(text));
    case 'int64':
      return mapRange(stats.integer, (text) => BigInt(text));
    case 'float32':
    case 'float64':
      // Only the sum shows whether there was a NaN, which writers leave out of the bounds or let spoil them.
      return Number.isFinite(stats.double?.sum) ? { ...mapRange(stats.double, (bound) => bound), hasNaN: false } : {};
    case 'decimal': {
      const faulty = writer === WRITER.java && writerVersion === FAULTY_DECIMAL_VERSION;
      if (faulty && type.precision <= DECIMAL64_DIGITS) return {};
      return mapRange(stats.decimal, (text) => parseDecimal(text, MAX_DECIMAL_DIGITS, type.scale));
    }
    case 'date':
      return mapRange(stats.date, (day) => (hybrid && day < FIRST_GREGORIAN_DAY ? undefined : day));
    case 'timestamp': {
      // The fields in UTC exist only since ORC-135. The older ones depend on the writer's zone.
      if (!WALL_CLOCK_WRITERS.includes(writer)) return {};
      return mapRange({ min: stats.timestamp?.minUtc, max: stats.timestamp?.maxUtc }, (text, outwards) => {
        const ms = BigInt(text) + outwards * TIMESTAMP_SLACK_MS;
        return hybrid && ms < FIRST_GREGORIAN_MS ? undefined : ms * 1_000_000n;
      });
    }
    case 'string': {
      // Some writers give the bounds of char(n) with its padding and some without.
      if (type.fixed) return {};
      const { lowerBound, upperBound, min = lowerBound, max = upperBound } = stats.string ?? {};
      return mapRange({ min, max }, (bytes) => (isUtf8(bytes) ? bytes : undefined));
    }
    default:
      return {};
  }
}

/** What is known of a column in `rows` rows, where the column has one slot for each row. */
export function trustedStats(stored: Uint8Array, type: DataType, rows: number, origin: Origin): ColumnStats {
  const stats = decodeMessage('Statistics', stored);
  if (stats.values === undefined) return {};
  const values = Number(stats.values);
  // The count also shows the NULLs of an enclosing struct, which `hasNull` leaves out.
  if (values === 0) return { allNull: stats.hasNull === true };
  return { ...boundsOf(stats, type, origin), hasNull: stats.hasNull !== false || values !== rows };
}
