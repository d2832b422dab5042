import * as arrow from 'apache-arrow';
import { LadingError } from '../../core/errors.ts';
import {
  countsOf,
  firstMisfit,
  isTime,
  type TimeUnit,
  type TimeUnits,
  timeFit,
  unitOf,
  WIDE_TIME,
  wideFields,
} from '../time/time-units.ts';
import { formatType } from '../types/type-text.ts';
import { type DataType, fieldsOf, itemOf, type Schema } from '../types/types.ts';
import { batchOf } from '../values/values.ts';
import { plainBytes } from '../vectors/select.ts';
import { trim } from '../vectors/trim.ts';
import type { Batch, DictionaryVector, StructVector, TimeVector, Vector } from '../vectors/vector.ts';

/** The key of the field metadata that gives the type where Arrow's does not. */
export const TYPE_KEY = 'lading.type';

export interface ArrowOptions {
  /** The unit of each column's times; `none` gives `struct<micros, nanos>`. Default: the first that holds the batch. */
  readonly timeUnits?: TimeUnits | undefined;
  /** Keep dictionaries, so that a column's Arrow type may differ from batch to batch. Default false. */
  readonly dictionaries?: boolean | undefined;
}

interface Form {
  readonly unit: TimeUnit;
  readonly dictionaries: boolean;
}

const NUMBER_TYPES: Readonly<Record<string, arrow.DataType>> = {
  int8: new arrow.Int8(),
  int16: new arrow.Int16(),
  int32: new arrow.Int32(),
  int64: new arrow.Int64(),
  float32: new arrow.Float32(),
  float64: new arrow.Float64(),
  date: new arrow.DateDay(),
};

function dataOf(type: arrow.DataType, { length, validity }: Vector, buffers: object): arrow.Data {
  const nulls = validity ? { nullBitmap: validity, nullCount: -1 } : { nullCount: 0 };
  return arrow.makeData({ type, length, ...nulls, ...buffers });
}

function fieldOf(name: string, type: DataType, data: arrow.Data, nullable = true): arrow.Field {
  const marked =
    ['uuid', 'json', 'union'].includes(type.kind) ||
    (type.kind === 'string' && type.length !== undefined) ||
    (isTime(type) && data.typeId === arrow.Type.Struct);
  return new arrow.Field(name, data.type, nullable, new Map(marked ? [[TYPE_KEY, formatType(type)]] : []));
}

function timeData(vector: TimeVector, type: DataType, form: Form): arrow.Data {
  const { length, validity } = vector;
  if (form.unit === 'none') {
    return structData({ layout: 'struct', length, validity, fields: wideFields(vector) }, WIDE_TIME, form);
  }
  const unit = form.unit === 'micros' ? arrow.TimeUnit.MICROSECOND : arrow.TimeUnit.NANOSECOND;
  const data = countsOf(vector, form.unit);
  if (type.kind === 'timestamp') return dataOf(new arrow.Timestamp(unit, type.zoned ? 'UTC' : null), vector, { data });
  return dataOf(type.kind === 'time' ? new arrow.Time(unit, 64) : new arrow.Duration(unit), vector, { data });
}

function structData(vector: StructVector, type: DataType, form: Form, isEntry = false): arrow.Data {
  const members = fieldsOf(type);
  const children = members.map((field, i) => toData(vector.fields[i], field.type, form));
  const fields = members.map((field, i) => fieldOf(field.name, field.type, children[i], !isEntry || i > 0));
  return dataOf(new arrow.Struct(fields), vector, { children });
}

/** Arrow's readers may follow the index of a NULL row, so it is made a real one. */
function safeIndices({ indices, length, validity, dictionary }: DictionaryVector): Int32Array {
  const used = indices.subarray(0, length);
  for (let row = 0; validity && row < length; row++) {
    if (used[row] >>> 0 >= dictionary.length) return used.map((index) => (index >>> 0 < dictionary.length ? index : 0));
  }
  return used;
}

function toData(vector: Vector, type: DataType, form: Form): arrow.Data {
  const { length } = vector;
  switch (vector.layout) {
    case 'bits':
      if (type.kind === 'null') return arrow.makeData({ type: new arrow.Null(), length });
      return dataOf(new arrow.Bool(), vector, { data: vector.bits });
    case 'number':
    case 'long':
      return dataOf(NUMBER_TYPES[type.kind], vector, { data: vector.values.subarray(0, length) });
    case 'decimal': {
      const { scale, precision } = type as Extract<DataType, { kind: 'decimal' }>;
      return dataOf(new arrow.Decimal(scale, precision, 128), vector, { data: vector.words.subarray(0, length * 4) });
    }
    case 'bytes': {
      const buffers = { valueOffsets: vector.offsets.subarray(0, vector.length + 1), data: vector.bytes };
      return dataOf(type.kind === 'binary' ? new arrow.Binary() : new arrow.Utf8(), vector, buffers);
    }
    case 'dictionary': {
      if (!form.dictionaries) return toData(plainBytes(vector), type, form);
      const entries = toData(vector.dictionary, type, form);
      const buffers = { data: safeIndices(vector), dictionary: new arrow.Vector([entries]) };
      return dataOf(new arrow.Dictionary(entries.type, new arrow.Int32()), vector, buffers);
    }
    case 'time':
      return timeData(vector, type, form);
    case 'list': {
      const item = itemOf(type);
      const isMap = type.kind === 'map';
      const child = isMap
        ? structData(vector.items as StructVector, item, form, true)
        : toData(vector.items, item, form);
      const field = fieldOf(isMap ? 'entries' : 'item', item, child, !isMap);
      const buffers = { valueOffsets: vector.offsets, child };
      return dataOf(isMap ? new arrow.Map_(field) : new arrow.List(field), vector, buffers);
    }
    case 'struct':
      return structData(vector, type, form);
  }
}

function unitFor(name: string, vector: Vector, timeUnits: TimeUnits = {}): TimeUnit {
  if (!Object.hasOwn(timeUnits, name)) return unitOf(timeFit(vector));
  const unit = timeUnits[name];
  const row = unit === 'none' ? -1 : firstMisfit(vector, unit);
  if (row < 0) return unit;
  throw new LadingError('BadData', `Column "${name}", row ${row + 1} of a batch: the time does not fit in ${unit}.`);
}

export function toArrow(batch: Batch, { timeUnits, dictionaries = false }: ArrowOptions = {}): arrow.RecordBatch {
  const children = batch.schema.map(({ name, type }, i) => {
    const vector = trim(batch.columns[i]);
    return toData(vector, type, { unit: unitFor(name, vector, timeUnits), dictionaries });
  });
  const fields = batch.schema.map(({ name, type }, i) => fieldOf(name, type, children[i]));
  const data = arrow.makeData({ type: new arrow.Struct(fields), length: batch.length, nullCount: 0, children });
  return new arrow.RecordBatch(new arrow.Schema(fields), data);
}

/** The schema of batches whose times are in `timeUnits`, or else in microseconds. */
export function toArrowSchema(schema: Schema, { timeUnits }: Pick<ArrowOptions, 'timeUnits'> = {}): arrow.Schema {
  return toArrow(batchOf(schema, []), { timeUnits }).schema;
}
