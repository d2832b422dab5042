/** What every kind of conversion is made of. */
import type { Loss } from '../../core/fields.ts';
import type { DataType } from '../types/types.ts';
import { type Value, valueAt, vectorOf } from '../values/values.ts';
import type { Vector } from '../vectors/vector.ts';

export type Cast = (vector: Vector) => Vector;
export type Present = Exclude<Value, null>;

export const unchanged: Cast = (vector) => vector;

/** Two types that never convert. The message, if any, says why. */
export class NoCast extends Error {}

/** A value that does not fit. The message says why, and never holds the value. */
export class Misfit extends Error {
  /** In the vector being converted: each enclosing list turns it into its own row. */
  row = 0;
  /** The way into a nested value, such as `.tags[]`. */
  path = '';
  /** The loss that would let it through. */
  readonly loss: Loss | undefined;

  constructor(reason: string, loss?: Loss) {
    super(reason);
    this.loss = loss;
  }
}

/** Gives a misfit its row. Other errors pass through. */
export function atRow(error: unknown, row: number): unknown {
  if (error instanceof Misfit) error.row = row;
  return error;
}

/** Converts one JS value at a time, for the pairs of types that are too rare to need a loop of their own. */
export function byValue(from: DataType, to: DataType, convert: (value: Present) => Value): Cast {
  return (vector) => {
    const values = new Array<Value>(vector.length);
    let row = 0;
    try {
      for (; row < vector.length; row++) {
        const value = valueAt(vector, from, row);
        values[row] = value === null ? null : convert(value);
      }
    } catch (error) {
      throw atRow(error, row);
    }
    return vectorOf(to, values);
  };
}

export function nullVector(type: DataType, length: number): Vector {
  return vectorOf(type, new Array<Value>(length).fill(null));
}
