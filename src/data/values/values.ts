/** One JS value for each cell: exact but slow, so for literals, statistics, printing and tests, not for hot paths. */

import { floorDiv } from '../time/calendar.ts';
import { type DataType, fieldsOf, itemOf, type Schema } from '../types/types.ts';
import { BytesBuilder } from '../vectors/bytes-builder.ts';
import {
  type Batch,
  bytesAt,
  getBit,
  isValid,
  newBits,
  setBit,
  type TimeVector,
  type Vector,
} from '../vectors/vector.ts';
import { getDecimal, setDecimal } from './decimal.ts';

/**
 * | Type | Value |
 * |---|---|
 * | `int8` to `int32`, floats; `date` (days since 1970) | number |
 * | `int64`; `decimal` (unscaled); `timestamp`, `time` and `duration` (nanoseconds) | bigint |
 * | `string`, `uuid`, `json`; `binary` | string; Uint8Array |
 * | `list`; `map`; `struct` and `union` | an array of items; of `[key, value]`; of the fields in order |
 */
export type Value = null | boolean | number | bigint | string | Uint8Array | readonly Value[];

export const NUMBER_ARRAYS = {
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  date: Int32Array,
  float32: Float32Array,
  float64: Float64Array,
} as const;

const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });

export function nanosAt(vector: TimeVector, row: number): bigint {
  return vector.micros[row] * 1000n + BigInt(vector.nanos?.[row] ?? 0);
}

export function valueAt(vector: Vector, type: DataType, row: number): Value {
  if (!isValid(vector, row)) return null;
  switch (vector.layout) {
    case 'bits':
      return getBit(vector.bits, row);
    case 'number':
    case 'long':
      return vector.values[row];
    case 'decimal':
      return getDecimal(vector.words, row);
    case 'bytes':
    case 'dictionary':
      return type.kind === 'binary' ? Uint8Array.from(bytesAt(vector, row)) : utf8.decode(bytesAt(vector, row));
    case 'time':
      return nanosAt(vector, row);
    case 'list': {
      const item = itemOf(type);
      const start = vector.offsets[row];
      return Array.from({ length: vector.offsets[row + 1] - start }, (_, i) => valueAt(vector.items, item, start + i));
    }
    case 'struct':
      return fieldsOf(type).map((field, i) => valueAt(vector.fields[i], field.type, row));
  }
}

function bitsWhere(values: readonly Value[], test: (value: Value) => boolean): Uint8Array {
  const bits = newBits(values.length);
  for (let row = 0; row < values.length; row++) if (test(values[row])) setBit(bits, row);
  return bits;
}

function timeVector(values: readonly Value[], validity: Uint8Array | undefined): TimeVector {
  const exact = values.map((value) => (value ?? 0n) as bigint);
  const micros = BigInt64Array.from(exact, (value) => floorDiv(value, 1000n));
  const nanos = Uint16Array.from(exact, (value, row) => Number(value - micros[row] * 1000n));
  return { layout: 'time', length: values.length, validity, micros, nanos: nanos.some(Boolean) ? nanos : undefined };
}

/** Each value must be one of `type`, as `parseValue` and `valueAt` give them. That is not checked. */
export function vectorOf(type: DataType, values: readonly Value[]): Vector {
  const { length } = values;
  const validity = values.includes(null) ? bitsWhere(values, (value) => value !== null) : undefined;
  switch (type.kind) {
    case 'null':
    case 'boolean':
      return { layout: 'bits', length, validity, bits: bitsWhere(values, (value) => value === true) };
    case 'int64':
      return { layout: 'long', length, validity, values: BigInt64Array.from(values, (v) => (v ?? 0n) as bigint) };
    case 'decimal': {
      const words = new Uint32Array(length * 4);
      for (let row = 0; row < length; row++) setDecimal(words, row, (values[row] ?? 0n) as bigint);
      return { layout: 'decimal', length, validity, words };
    }
    case 'string':
    case 'uuid':
    case 'json':
    case 'binary': {
      const builder = new BytesBuilder(length);
      for (const value of values) {
        if (value === null) builder.appendNull();
        else if (typeof value === 'string') builder.appendText(value);
        else builder.append(value as Uint8Array);
      }
      return builder.finish();
    }
    case 'timestamp':
    case 'time':
    case 'duration':
      return timeVector(values, validity);
    case 'list':
    case 'map': {
      const lists = values.map((value) => (value ?? []) as readonly Value[]);
      const offsets = new Int32Array(length + 1);
      for (let row = 0; row < length; row++) offsets[row + 1] = offsets[row] + lists[row].length;
      return { layout: 'list', length, validity, offsets, items: vectorOf(itemOf(type), lists.flat()) };
    }
    case 'struct':
    case 'union':
      return { layout: 'struct', length, validity, fields: batchOf(fieldsOf(type), values as Value[][]).columns };
    default: {
      const numbers = new NUMBER_ARRAYS[type.kind](length);
      for (let row = 0; row < length; row++) numbers[row] = (values[row] ?? 0) as number;
      return { layout: 'number', length, validity, values: numbers };
    }
  }
}

export function batchOf(schema: Schema, rows: readonly (readonly Value[] | null)[]): Batch {
  const column = (index: number): Value[] => rows.map((row) => row?.[index] ?? null);
  return { schema, length: rows.length, columns: schema.map(({ type }, index) => vectorOf(type, column(index))) };
}

export function rowsOf({ schema, length, columns }: Batch): Value[][] {
  return Array.from({ length }, (_, row) => schema.map(({ type }, index) => valueAt(columns[index], type, row)));
}
