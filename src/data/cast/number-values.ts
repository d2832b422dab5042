/** The rules for one number. The loops in numbers.ts take shortcuts that agree with these. */
import type { Loss } from '../../core/fields.ts';
import type { DataType } from '../types/types.ts';
import { formatDecimal } from '../values/decimal.ts';
import { formatValue, parseValue } from '../values/value-text.ts';
import { Misfit } from './parts.ts';

const INTEGER_BITS: Partial<Record<DataType['kind'], bigint>> = { int8: 8n, int16: 16n, int32: 32n, int64: 64n };
/** No type holds a digit further than this from the point, so a larger exponent need not be worked out. */
const FURTHEST_DIGIT = 400;

/** An integer or decimal type, as the bounds of its unscaled values. */
export interface ExactRange {
  readonly scale: number;
  readonly min: bigint;
  readonly max: bigint;
}

/** `digits * 10 ** exponent`, with no zero at either end of `digits`, which is empty for zero. */
interface Digits {
  readonly negative: boolean;
  readonly digits: string;
  readonly exponent: number;
}

export function isFloat(type: DataType): boolean {
  return type.kind === 'float32' || type.kind === 'float64';
}

export function exactRange(type: DataType): ExactRange | undefined {
  if (type.kind === 'decimal') {
    const max = 10n ** BigInt(type.precision) - 1n;
    return { scale: type.scale, min: -max, max };
  }
  const bits = INTEGER_BITS[type.kind];
  return bits ? { scale: 0, min: -(1n << (bits - 1n)), max: (1n << (bits - 1n)) - 1n } : undefined;
}

function parseDigits(text: string): Digits | undefined {
  const match = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(text);
  if (!match || (match[2] === '' && !match[3])) return undefined;
  const [, sign, whole, fraction = '', power = '0'] = match;
  const all = (whole + fraction).replace(/^0+/, '');
  let end = all.length;
  while (all[end - 1] === '0') end--;
  const exponent = end === 0 ? 0 : Number(power) - fraction.length + all.length - end;
  return { negative: sign === '-', digits: all.slice(0, end), exponent };
}

/** An unscaled value at another scale. A permitted loss rounds half away from zero, as Hive does. */
export function rescale(unscaled: bigint, scale: number, to: ExactRange, losses: readonly Loss[]): bigint {
  const factor = 10n ** BigInt(Math.abs(to.scale - scale));
  let value = to.scale >= scale ? unscaled * factor : unscaled / factor;
  const rest = to.scale >= scale ? 0n : unscaled % factor;
  if (rest !== 0n && losses.includes('decimalScale')) value += (rest * 2n) / factor;
  if (value < to.min || value > to.max) throw new Misfit('it is out of range');
  if (rest !== 0n && !losses.includes('decimalScale')) {
    throw new Misfit('it has too many digits after the point', 'decimalScale');
  }
  return value;
}

export function textToExact(text: string, to: ExactRange, losses: readonly Loss[]): bigint {
  const parsed = parseDigits(text);
  if (!parsed) throw new Misfit('it is not a number');
  const magnitude = parsed.digits.length + parsed.exponent;
  if (magnitude > FURTHEST_DIGIT) throw new Misfit('it is out of range');
  const digits = parsed.digits.slice(0, 2 * FURTHEST_DIGIT);
  const scale = digits.length - Math.max(magnitude, -FURTHEST_DIGIT);
  return rescale(parsed.negative ? -BigInt(digits) : BigInt(digits), scale, to, losses);
}

/** A whole float counts as its binary value, and a fraction as the shortest decimal that names it: 0.1 is 0.1. */
export function floatToExact(value: number, from: DataType, to: ExactRange, losses: readonly Loss[]): bigint {
  if (!Number.isFinite(value)) throw new Misfit('it is not a finite number');
  if (Number.isInteger(value)) return rescale(BigInt(value), 0, to, losses);
  return textToExact(formatValue(from, value), to, losses);
}

function roundedFloat(value: number, losses: readonly Loss[]): number {
  if (losses.includes('floatPrecision')) return value;
  throw new Misfit('it has more digits than the type keeps', 'floatPrecision');
}

/** Text fits a float that prints as the same digits. */
export function textToFloat(text: string, to: DataType, losses: readonly Loss[]): number {
  const value = parseValue(to, text) as number | undefined;
  const wanted = parseDigits(text);
  if (value === undefined) throw new Misfit(wanted ? 'it is out of range' : 'it is not a number');
  if (!wanted || wanted.digits === '') return value;
  const same = (printed: string): boolean => {
    const got = parseDigits(printed);
    return got?.digits === wanted.digits && got.exponent === wanted.exponent;
  };
  if (same(value.toPrecision(Math.min(wanted.digits.length, 100))) || same(formatValue(to, value))) return value;
  return roundedFloat(value, losses);
}

export function exactToFloat(unscaled: bigint, scale: number, to: DataType, losses: readonly Loss[]): number {
  const unit = 10n ** BigInt(scale);
  if (unscaled % unit !== 0n) return textToFloat(formatDecimal(unscaled, scale), to, losses);
  const whole = unscaled / unit;
  const value = to.kind === 'float32' ? Math.fround(Number(whole)) : Number(whole);
  return BigInt(value) === whole ? value : roundedFloat(value, losses);
}

export function doubleToFloat(value: number, losses: readonly Loss[]): number {
  const single = Math.fround(value);
  if (Object.is(single, value)) return single;
  if (!Number.isFinite(single)) throw new Misfit('it is out of range');
  return roundedFloat(single, losses);
}
