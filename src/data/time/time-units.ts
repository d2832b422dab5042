/** Times as 64-bit counts of one unit, which is all that Arrow, Parquet and DuckDB have. */

import { type DataType, fieldsOf, itemOf } from '../types/types.ts';
import { trim } from '../vectors/trim.ts';
import { isValid, type TimeVector, type Vector } from '../vectors/vector.ts';
import { floorDiv } from './calendar.ts';

/** The unit that holds every time in a column exactly. Micros if both do; `none` if neither does. */
export type TimeUnit = 'micros' | 'nanos' | 'none';
export type TimeUnits = Readonly<Record<string, TimeUnit>>;

/** Which units hold every time in some rows of a column. */
export interface TimeFit {
  readonly micros: boolean;
  readonly nanos: boolean;
}

export const FITS_BOTH: TimeFit = { micros: true, nanos: true };

/** How Arrow and staged Parquet hold a time whose unit is `none`. */
export const WIDE_TIME = {
  kind: 'struct',
  fields: [
    { name: 'micros', type: { kind: 'int64' } },
    { name: 'nanos', type: { kind: 'int16' } },
  ],
} as const satisfies DataType;

/** From 1677-09-22 to 2262-04-11: the range of 64-bit nanoseconds, less the ends that DuckDB cannot use. */
const LOWEST_MICROS = -9_223_286_400_000_000n;
const HIGHEST_MICROS = 9_223_372_036_854_774n;
/** A count of microseconds whose high word is nearer to 0 than this is in that range. */
const SAFE_HIGH_WORD = 2_147_000;

export function isTime(type: DataType): boolean {
  return type.kind === 'timestamp' || type.kind === 'time' || type.kind === 'duration';
}

/** Whether `test` holds for the type or for any type inside it. */
export function containsType(type: DataType, test: (type: DataType) => boolean): boolean {
  if (test(type)) return true;
  if (type.kind === 'list' || type.kind === 'map') return containsType(itemOf(type), test);
  if (type.kind !== 'struct' && type.kind !== 'union') return false;
  return fieldsOf(type).some((field) => containsType(field.type, test));
}

export function joinFits(a: TimeFit, b: TimeFit): TimeFit {
  return { micros: a.micros && b.micros, nanos: a.nanos && b.nanos };
}

export function unitOf(fit: TimeFit): TimeUnit {
  return fit.micros ? 'micros' : fit.nanos ? 'nanos' : 'none';
}

function firstMisfitOf(vector: TimeVector, unit: 'micros' | 'nanos'): number {
  const { micros, nanos, length } = vector;
  if (unit === 'micros') {
    for (let row = 0; nanos && row < length; row++) if (nanos[row] !== 0 && isValid(vector, row)) return row;
    return -1;
  }
  const words = new Int32Array(micros.buffer, micros.byteOffset, length * 2);
  for (let row = 0; row < length; row++) {
    if (Math.abs(words[row * 2 + 1]) < SAFE_HIGH_WORD || !isValid(vector, row)) continue;
    if (micros[row] < LOWEST_MICROS || micros[row] > HIGHEST_MICROS) return row;
  }
  return -1;
}

/** The first row of a trimmed vector with a time, at any depth, that `unit` cannot hold; -1 if there is none. */
export function firstMisfit(vector: Vector, unit: 'micros' | 'nanos'): number {
  switch (vector.layout) {
    case 'time':
      return firstMisfitOf(vector, unit);
    case 'list': {
      const item = firstMisfit(vector.items, unit);
      return item < 0 ? -1 : vector.offsets.findIndex((offset) => offset > item) - 1;
    }
    case 'struct': {
      const rows = vector.fields.map((field) => firstMisfit(field, unit)).filter((row) => row >= 0);
      return rows.length === 0 ? -1 : Math.min(...rows);
    }
    default:
      return -1;
  }
}

export function timeFit(vector: Vector): TimeFit {
  const trimmed = trim(vector);
  return { micros: firstMisfit(trimmed, 'micros') < 0, nanos: firstMisfit(trimmed, 'nanos') < 0 };
}

/** The values as counts of `unit`, which the caller has found to hold them. */
export function countsOf({ micros, nanos, length }: TimeVector, unit: 'micros' | 'nanos'): BigInt64Array {
  if (unit === 'micros') return micros.subarray(0, length);
  const counts = new BigInt64Array(length);
  for (let row = 0; row < length; row++) {
    counts[row] = BigInt.asIntN(64, micros[row] * 1000n + BigInt(nanos ? nanos[row] : 0));
  }
  return counts;
}

/** The same times, laid out as `WIDE_TIME`. */
export function wideFields({ micros, nanos, length, validity }: TimeVector): Vector[] {
  return [
    { layout: 'long', length, validity, values: micros },
    {
      layout: 'number',
      length,
      validity,
      values: nanos ? new Int16Array(nanos.subarray(0, length)) : new Int16Array(length),
    },
  ];
}

export type CountUnit = 'seconds' | 'millis' | 'micros' | 'nanos';

/** Times from counts of a unit. Undefined if a valid one is beyond 64-bit microseconds, some 290,000 years. */
export function timesOf(counts: BigInt64Array, unit: CountUnit, validity?: Uint8Array): TimeVector | undefined {
  const { length } = counts;
  const micros = unit === 'micros' ? counts : new BigInt64Array(length);
  const vector: TimeVector = { layout: 'time', length, validity, micros, nanos: undefined };
  if (unit === 'micros') return vector;
  if (unit === 'nanos') {
    const nanos = new Uint16Array(length);
    for (let row = 0; row < length; row++) {
      micros[row] = floorDiv(counts[row], 1000n);
      nanos[row] = Number(counts[row] - micros[row] * 1000n);
    }
    return nanos.some(Boolean) ? { ...vector, nanos } : vector;
  }
  const factor = unit === 'seconds' ? 1_000_000n : 1000n;
  for (let row = 0; row < length; row++) {
    const exact = counts[row] * factor;
    micros[row] = exact;
    if (micros[row] !== exact && isValid(vector, row)) return undefined;
  }
  return vector;
}
