import type { DataType } from '../../../data/types/types.ts';
import { type Value, valueAt, vectorOf } from '../../../data/values/values.ts';
import { BytesBuilder } from '../../../data/vectors/bytes-builder.ts';
import type { BytesVector, Vector } from '../../../data/vectors/vector.ts';
import { BadValue, type Coder } from './coder.ts';

/** One value cannot be carried. The message is the reason. */
export class Unfit extends Error {}

/** A coder for a form that has to be handled a value at a time. Both functions throw `Unfit`. */
export function coderByValue(
  type: DataType,
  read: (bytes: Buffer) => Value,
  write: (value: Exclude<Value, null>) => Uint8Array,
): Coder {
  const each = (length: number, visit: (index: number) => void): void => {
    let index = 0;
    try {
      for (; index < length; index++) visit(index);
    } catch (error) {
      throw error instanceof Unfit ? new BadValue(index, error.message) : error;
    }
  };
  return {
    type,
    decode({ bytes, starts, ends, length }): Vector {
      const values: Value[] = [];
      each(length, (i) => values.push(starts[i] < 0 ? null : read(bytes.subarray(starts[i], ends[i]))));
      return vectorOf(type, values);
    },
    encode(vector): BytesVector {
      const builder = new BytesBuilder(vector.length);
      each(vector.length, (i) => {
        const value = valueAt(vector, type, i);
        if (value === null) builder.appendNull();
        else builder.append(write(value));
      });
      return builder.finish();
    },
  };
}
