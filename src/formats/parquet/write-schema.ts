/** How each type is stored: its schema elements, and its values in their physical type. */
import { LadingError } from '../../core/errors.ts';
import { countsOf, isTime, type TimeUnit, WIDE_TIME } from '../../data/time/time-units.ts';
import { type DataType, fieldsOf, itemOf, type Schema } from '../../data/types/types.ts';
import { uuidsToBytes } from '../../data/values/uuid.ts';
import { plainBytes } from '../../data/vectors/select.ts';
import type { BytesVector, DecimalVector, Vector } from '../../data/vectors/vector.ts';
import { Converted, type Element, Physical, Repetition } from './format.ts';

export interface Form {
  /** With `none`, a time is a group of `micros` and `nanos`. */
  readonly unit: TimeUnit;
  /** Whether a map's key may be NULL, which other readers refuse. */
  readonly nullKeys: boolean;
}

export interface Leaf {
  readonly element: Element;
  readonly path: readonly string[];
  readonly repetition: number;
  readonly defined: number;
}

/** Parquet has no group without a field. */
const PLACEHOLDER: Schema = [{ name: '_empty', type: { kind: 'null' } }];

/** The fields of a type that is stored as a group; undefined for a leaf, list or map. */
export function storedFields(type: DataType, { unit }: Form): Schema | undefined {
  if (isTime(type)) return unit === 'none' ? WIDE_TIME.fields : undefined;
  if (type.kind !== 'struct' && type.kind !== 'union') return undefined;
  return fieldsOf(type).length > 0 ? fieldsOf(type) : PLACEHOLDER;
}

function decimalElement(precision: number, scale: number): Element {
  const annotation = { converted: Converted.decimal, precision, scale, logical: { decimal: { precision, scale } } };
  if (precision <= 18) return { physical: precision <= 9 ? Physical.int32 : Physical.int64, ...annotation };
  // Hive and Impala expect the fewest bytes that hold the precision.
  return { physical: Physical.fixed, width: Math.ceil((precision * Math.log2(10) + 1) / 8), ...annotation };
}

function leafElement(type: DataType, form: Form): Element {
  const unit = form.unit === 'nanos' ? { nanos: {} } : { micros: {} };
  switch (type.kind) {
    case 'null':
      return { physical: Physical.int32, logical: { null: {} } };
    case 'boolean':
      return { physical: Physical.boolean };
    case 'int8':
      return { physical: Physical.int32, converted: Converted.int8, logical: { integer: { bits: 8, signed: true } } };
    case 'int16':
      return { physical: Physical.int32, converted: Converted.int16, logical: { integer: { bits: 16, signed: true } } };
    case 'int32':
      return { physical: Physical.int32 };
    case 'float32':
      return { physical: Physical.float };
    case 'float64':
      return { physical: Physical.double };
    case 'decimal':
      return decimalElement(type.precision, type.scale);
    case 'string':
      return { physical: Physical.bytes, converted: Converted.utf8, logical: { string: {} } };
    case 'json':
      return { physical: Physical.bytes, converted: Converted.json, logical: { json: {} } };
    case 'uuid':
      return { physical: Physical.fixed, width: 16, logical: { uuid: {} } };
    case 'binary':
      return { physical: Physical.bytes };
    case 'date':
      return { physical: Physical.int32, converted: Converted.date, logical: { date: {} } };
    case 'time':
      return { physical: Physical.int64, logical: { time: { utc: false, unit } } };
    case 'timestamp': {
      const converted = unit.micros && Converted.timestampMicros;
      return { physical: Physical.int64, converted, logical: { timestamp: { utc: type.zoned === true, unit } } };
    }
    default:
      return { physical: Physical.int64 };
  }
}

/** A column's elements in the order of the footer, and its leaves. */
export function layOut(name: string, type: DataType, form: Form): { elements: Element[]; leaves: Leaf[] } {
  const elements: Element[] = [];
  const leaves: Leaf[] = [];
  const add = (path: string[], type: DataType, repetition: number, above: number, isRequired = false): void => {
    const named = { name: path.at(-1), repetition: isRequired ? Repetition.required : Repetition.optional };
    const defined = above + (isRequired ? 0 : 1);
    const fields = storedFields(type, form);
    if (fields) {
      elements.push({ ...named, children: fields.length });
      for (const field of fields) add([...path, field.name], field.type, repetition, defined);
    } else if (type.kind === 'list') {
      elements.push({ ...named, children: 1, converted: Converted.list, logical: { list: {} } });
      elements.push({ name: 'list', repetition: Repetition.repeated, children: 1 });
      add([...path, 'list', 'element'], type.item, repetition + 1, defined + 1);
    } else if (type.kind === 'map') {
      elements.push({ ...named, children: 1, converted: Converted.map, logical: { map: {} } });
      elements.push({ name: 'key_value', repetition: Repetition.repeated, children: 2 });
      for (const [i, field] of fieldsOf(itemOf(type)).entries()) {
        add([...path, 'key_value', field.name], field.type, repetition + 1, defined + 1, i === 0 && !form.nullKeys);
      }
    } else {
      const element = { ...named, ...leafElement(type, form) };
      elements.push(element);
      leaves.push({ element, path, repetition, defined });
    }
  };
  add([name], type, 0, 0);
  return { elements, leaves };
}

function fixedBytes(bytes: Uint8Array, length: number, width: number): BytesVector {
  const offsets = new Int32Array(length + 1).map((_, row) => row * width);
  return { layout: 'bytes', length, validity: undefined, offsets, bytes };
}

function physicalDecimals({ words, length }: DecimalVector, { physical, width = 0 }: Element): Vector {
  const kept = physical === Physical.fixed ? width : physical === Physical.int32 ? 4 : 8;
  const source = new Uint8Array(words.buffer, words.byteOffset, length * 16);
  const bytes = new Uint8Array(length * kept);
  const isBigEndian = physical === Physical.fixed;
  for (let row = 0; row < length; row++) {
    const at = row * 16;
    for (let i = 0; i < kept; i++) bytes[row * kept + (isBigEndian ? kept - 1 - i : i)] = source[at + i];
    const fill = source[at + kept - 1] >= 128 ? 255 : 0;
    for (let i = kept; i < 16; i++) {
      if (source[at + i] !== fill)
        throw new LadingError('BadData', 'A decimal has more digits than its type. Widen the type.');
    }
  }
  if (isBigEndian) return fixedBytes(bytes, length, width);
  if (kept === 4) return { layout: 'number', length, validity: undefined, values: new Int32Array(bytes.buffer) };
  return { layout: 'long', length, validity: undefined, values: new BigInt64Array(bytes.buffer) };
}

/** A vector with no NULL, in the physical type of its element. */
export function toPhysical(vector: Vector, element: Element, { unit }: Form): Vector {
  switch (vector.layout) {
    case 'number':
      return vector.values.BYTES_PER_ELEMENT < 4 ? { ...vector, values: new Int32Array(vector.values) } : vector;
    case 'decimal':
      return physicalDecimals(vector, element);
    case 'time': {
      const values = countsOf(vector, unit === 'nanos' ? 'nanos' : 'micros');
      return { layout: 'long', length: vector.length, validity: undefined, values };
    }
    case 'bytes':
    case 'dictionary': {
      if (!element.logical?.uuid) return vector;
      const bytes = uuidsToBytes(plainBytes(vector));
      if (!bytes) throw new LadingError('BadData', 'A value is not a UUID. Give the column the type string.');
      return fixedBytes(bytes, vector.length, 16);
    }
    default:
      return vector;
  }
}
