import type { DataType } from '../../../data/types/types.ts';
import { formatDecimal } from '../../../data/values/decimal.ts';
import { encodeMessage, type Statistics } from '../messages.ts';
import { lowerBound, upperBound } from './string-bounds.ts';

type Bound = number | bigint | Uint8Array;

function isBelow(a: Bound, b: Bound): boolean {
  return a instanceof Uint8Array ? Buffer.compare(a, b as Uint8Array) < 0 : a < (b as number | bigint);
}

/** What is known of a column in a row group, a stripe or a file. Other readers skip rows on its word. */
export class Summary {
  values = 0;
  hasNull = false;
  /** Of numbers, of the bytes of strings, or of true values. NaN if a float was NaN, or an integer sum is not exact. */
  sum = 0;
  /** Whether `isDisputedStart` held for any string. */
  anyDisputedStart = false;
  #min: Bound | undefined;
  #max: Bound | undefined;

  /** Timestamps are in milliseconds, rounded outwards, and decimals are unscaled. */
  include(min: Bound, max: Bound): void {
    if (this.#min === undefined || isBelow(min, this.#min)) this.#min = min;
    if (this.#max === undefined || isBelow(this.#max, max)) this.#max = max;
  }

  addExactly(sum: number): void {
    this.sum = Number.isSafeInteger(sum) && Number.isSafeInteger(this.sum + sum) ? this.sum + sum : Number.NaN;
  }

  merge(other: Summary, type: DataType): void {
    this.values += other.values;
    this.hasNull ||= other.hasNull;
    this.anyDisputedStart ||= other.anyDisputedStart;
    if (type.kind === 'float32' || type.kind === 'float64') this.sum += other.sum;
    else this.addExactly(other.sum);
    if (other.#min !== undefined && other.#max !== undefined) this.include(other.#min, other.#max);
  }

  encode(type: DataType): Uint8Array {
    return encodeMessage('Statistics', { values: String(this.values), hasNull: this.hasNull, ...this.#typed(type) });
  }

  #typed(type: DataType): Statistics {
    const sum = Number.isNaN(this.sum) ? undefined : String(this.sum);
    const bounds = <From, To>(lower: (bound: From) => To, upper = lower): { min?: To; max?: To } =>
      this.#min === undefined ? {} : { min: lower(this.#min as From), max: upper(this.#max as From) };
    switch (type.kind) {
      case 'null':
      case 'boolean':
        return { boolean: { trues: [String(this.sum)] } };
      case 'int8':
      case 'int16':
      case 'int32':
      case 'int64':
        return { integer: { ...bounds(String), sum } };
      case 'float32':
      case 'float64': {
        // Java sorts -0 below 0, so a bound of zero must take in both.
        const range = bounds<number, number>(
          (min) => min || -0,
          (max) => max || 0,
        );
        return { double: { ...range, sum: this.sum } };
      }
      case 'decimal':
        return { decimal: bounds((unscaled: bigint) => formatDecimal(unscaled, type.scale)) };
      case 'date':
        return { date: bounds(Number) };
      case 'timestamp': {
        const { min, max } = bounds(String);
        return { timestamp: { minUtc: min, maxUtc: max } };
      }
      case 'binary':
        return { binary: { sum } };
      case 'string':
      case 'uuid':
      case 'json':
      case 'time':
      case 'duration':
        return { string: { ...bounds(lowerBound, (max) => upperBound(max, this.anyDisputedStart)), sum } };
      default:
        return {};
    }
  }
}
