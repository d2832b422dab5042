import type { Value } from '../values/values.ts';
import type { Comparison } from './tree.ts';

/** DuckDB's order of two numbers: NaN is equal to itself and above all else, and -0 is equal to 0. */
export function compareNumbers(a: number, b: number): number {
  if (a < b) return -1;
  if (a > b) return 1;
  return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

export function toBytes(value: string | Uint8Array): Uint8Array {
  return typeof value === 'string' ? Buffer.from(value) : value;
}

/** Orders two values of one type that is not nested. Text goes by its UTF-8 bytes, and may be given as bytes. */
export function compareValues(a: Value, b: Value): number {
  if (typeof a === 'number' && typeof b === 'number') return compareNumbers(a, b);
  if (typeof a === 'string' || a instanceof Uint8Array) return Buffer.compare(toBytes(a), toBytes(b as string));
  return (a as bigint) < (b as bigint) ? -1 : (a as bigint) > (b as bigint) ? 1 : 0;
}

/** Whether each comparison holds when the left side is below, equal to and above the right. */
export const OUTCOMES: Readonly<Record<Comparison, readonly [boolean, boolean, boolean]>> = {
  '=': [false, true, false],
  '<>': [true, false, true],
  '<': [true, false, false],
  '<=': [true, true, false],
  '>': [false, false, true],
  '>=': [false, true, true],
};
