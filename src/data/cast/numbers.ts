/** Conversions among integers, decimals and floats. */
import type { Loss } from '../../core/fields.ts';
import type { DataType } from '../types/types.ts';
import { getDecimal, setDecimal } from '../values/decimal.ts';
import { NUMBER_ARRAYS } from '../values/values.ts';
import { type DecimalVector, isValid, type LongVector, type NumberVector, type Vector } from '../vectors/vector.ts';
import {
  doubleToFloat,
  type ExactRange,
  exactRange,
  exactToFloat,
  floatToExact,
  isFloat,
  rescale,
} from './number-values.ts';
import { atRow, type Cast, unchanged } from './parts.ts';
import { getSafe, setSafe, wordsOf } from './words.ts';

type Numeric = NumberVector | LongVector | DecimalVector;

/** A decimal of this many digits always comes back from the nearest double; of 6, from the nearest float. */
const DOUBLE_LIMIT = 1e15;
const FLOAT_LIMIT = 1e6;
/** The largest power of ten that a double holds exactly. */
const EXACT_POWER = 22;

interface Conversion {
  /** From number to number, unscaled for exact types. NaN sends the row to `exact`. */
  quick(value: number): number;
  exact(value: number | bigint): number | bigint;
}

function emptyLike(type: DataType, { length, validity }: Vector): Numeric {
  if (type.kind === 'decimal') return { layout: 'decimal', length, validity, words: new Uint32Array(length * 4) };
  if (type.kind === 'int64') return { layout: 'long', length, validity, values: new BigInt64Array(length) };
  const values = new NUMBER_ARRAYS[type.kind as keyof typeof NUMBER_ARRAYS](length);
  return { layout: 'number', length, validity, values };
}

function reader(vector: Numeric): (row: number) => number {
  if (vector.layout === 'number') return (row) => vector.values[row];
  const [words, width] = vector.layout === 'long' ? [wordsOf(vector.values), 2] : [wordsOf(vector.words), 4];
  return (row) => getSafe(words, width, row);
}

function writer(vector: Numeric): (row: number, value: number) => void {
  if (vector.layout === 'number') {
    return (row, value) => {
      vector.values[row] = value;
    };
  }
  const [words, width] = vector.layout === 'long' ? [wordsOf(vector.values), 2] : [wordsOf(vector.words), 4];
  return (row, value) => setSafe(words, width, row, value);
}

function convert(to: DataType, { quick, exact }: Conversion): Cast {
  return (vector) => {
    const source = vector as Numeric;
    const target = emptyLike(to, source);
    const [read, write] = [reader(source), writer(target)];
    let row = 0;
    try {
      for (; row < source.length; row++) {
        if (!isValid(source, row)) continue;
        const value = quick(read(row));
        if (!Number.isNaN(value)) {
          write(row, value);
          continue;
        }
        const wide = exact(source.layout === 'decimal' ? getDecimal(source.words, row) : source.values[row]);
        if (target.layout === 'decimal') setDecimal(target.words, row, BigInt(wide));
        else if (target.layout === 'long') target.values[row] = BigInt(wide);
        else target.values[row] = Number(wide);
      }
    } catch (error) {
      throw atRow(error, row);
    }
    return target;
  };
}

/** The value if it is a safe integer of the range, or else NaN. */
function bounded({ min, max }: ExactRange): (value: number) => number {
  const low = Math.max(Number(min), Number.MIN_SAFE_INTEGER);
  const high = Math.min(Number(max), Number.MAX_SAFE_INTEGER);
  return (value) => (value >= low && value <= high && Number.isInteger(value) ? value : Number.NaN);
}

function powerOfTen(exponent: number): number {
  return exponent <= EXACT_POWER ? Number(`1e${exponent}`) : Number.NaN;
}

function betweenExact(from: ExactRange, to: ExactRange, losses: readonly Loss[]): Conversion {
  const factor = powerOfTen(Math.abs(to.scale - from.scale));
  const fit = bounded(to);
  return {
    quick:
      to.scale >= from.scale
        ? (value) => fit(value * factor)
        : (value) => (value % factor === 0 ? fit(value / factor) : Number.NaN),
    exact: (value) => rescale(BigInt(value), from.scale, to, losses),
  };
}

function fromExact({ scale }: ExactRange, to: DataType, losses: readonly Loss[]): Conversion {
  const factor = powerOfTen(scale);
  const limit = to.kind === 'float32' ? FLOAT_LIMIT : DOUBLE_LIMIT;
  return {
    quick: (value) => (Math.abs(value) < limit ? value / factor : Number.NaN),
    exact: (value) => exactToFloat(BigInt(value), scale, to, losses),
  };
}

function toExact(from: DataType, to: ExactRange, losses: readonly Loss[]): Conversion {
  const factor = powerOfTen(to.scale);
  const limit = from.kind === 'float32' ? FLOAT_LIMIT : DOUBLE_LIMIT;
  const fit = bounded(to);
  return {
    quick(value): number {
      const unscaled = Math.round(value * factor);
      return Math.abs(unscaled) < limit && unscaled / factor === value ? fit(unscaled) : Number.NaN;
    },
    exact: (value) => floatToExact(value as number, from, to, losses),
  };
}

/** Undefined unless both types are numbers. */
export function planNumberCast(from: DataType, to: DataType, losses: readonly Loss[]): Cast | undefined {
  const [source, target] = [exactRange(from), exactRange(to)];
  if (source && target) {
    const wider = from.kind === to.kind && source.scale === target.scale && source.max <= target.max;
    return wider ? unchanged : convert(to, betweenExact(source, target, losses));
  }
  if (source && isFloat(to)) return convert(to, fromExact(source, to, losses));
  if (isFloat(from) && target) return convert(to, toExact(from, target, losses));
  if (!isFloat(from) || !isFloat(to)) return undefined;
  if (to.kind === 'float64') return convert(to, { quick: (value) => value, exact: (value) => value });
  return convert(to, {
    quick: (value) => (Math.fround(value) === value ? value : Number.NaN),
    exact: (value) => doubleToFloat(value as number, losses),
  });
}
