/** Conversions among dates, timestamps, times and durations. */
import type { Loss } from '../../core/fields.ts';
import { floorDiv, NANOS_PER_DAY } from '../time/calendar.ts';
import type { DataType } from '../types/types.ts';
import { nanosAt } from '../values/values.ts';
import { isValid, type NumberVector, type TimeVector, type Vector } from '../vectors/vector.ts';
import { atRow, byValue, type Cast, Misfit, unchanged } from './parts.ts';
import { getSafe, setSafe, wordsOf } from './words.ts';

const MICROS_PER_DAY = 86_400_000_000;
/** The days whose microseconds 64 bits hold. */
const MOST_DAYS = 106_751_991;

export function timestampToDate(nanos: bigint, losses: readonly Loss[]): number {
  if (nanos % NANOS_PER_DAY !== 0n && !losses.includes('timestampPrecision')) {
    throw new Misfit('it has a time of day', 'timestampPrecision');
  }
  return Number(floorDiv(nanos, NANOS_PER_DAY));
}

function datesToTimestamps(vector: Vector): TimeVector {
  const { length, validity, values } = vector as NumberVector;
  const micros = new BigInt64Array(length);
  const words = wordsOf(micros);
  for (let row = 0; row < length; row++) {
    if (!isValid(vector, row)) continue;
    if (Math.abs(values[row]) > MOST_DAYS) throw atRow(new Misfit('it is out of range'), row);
    const value = values[row] * MICROS_PER_DAY;
    if (Number.isSafeInteger(value)) setSafe(words, 2, row, value);
    else micros[row] = BigInt(values[row]) * BigInt(MICROS_PER_DAY);
  }
  return { layout: 'time', length, validity, micros, nanos: undefined };
}

function timestampsToDates(vector: TimeVector, losses: readonly Loss[]): NumberVector {
  const { length, validity, nanos } = vector;
  const values = new Int32Array(length);
  const words = wordsOf(vector.micros);
  let row = 0;
  try {
    for (; row < length; row++) {
      if (!isValid(vector, row)) continue;
      const micros = getSafe(words, 2, row);
      const midnight = micros % MICROS_PER_DAY === 0 && !nanos?.[row];
      values[row] = midnight ? micros / MICROS_PER_DAY : timestampToDate(nanosAt(vector, row), losses);
    }
  } catch (error) {
    throw atRow(error, row);
  }
  return { layout: 'number', length, validity, values };
}

/** Undefined unless one kind of time converts to the other. */
export function planTimeCast(from: DataType, to: DataType, losses: readonly Loss[]): Cast | undefined {
  switch (`${from.kind} ${to.kind}`) {
    case 'timestamp timestamp':
    case 'time duration':
      return unchanged;
    case 'date timestamp':
      return datesToTimestamps;
    case 'timestamp date':
      return (vector) => timestampsToDates(vector as TimeVector, losses);
    case 'duration time':
      return byValue(from, to, (nanos) => {
        if ((nanos as bigint) < 0n || (nanos as bigint) > NANOS_PER_DAY) throw new Misfit('it is not within a day');
        return nanos;
      });
    default:
      return undefined;
  }
}
