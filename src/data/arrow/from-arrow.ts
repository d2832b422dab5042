import * as arrow from 'apache-arrow';
import { LadingError, located } from '../../core/errors.ts';
import { type CountUnit, isTime, timesOf } from '../time/time-units.ts';
import { type DataType, fieldsOf, itemOf, type Schema } from '../types/types.ts';
import { uuidsFromBytes } from '../values/uuid.ts';
import { NUMBER_ARRAYS, vectorOf } from '../values/values.ts';
import { BytesBuilder } from '../vectors/bytes-builder.ts';
import { concatVectors } from '../vectors/concat.ts';
import { slice, sliceBits, take } from '../vectors/select.ts';
import { bothValid } from '../vectors/trim.ts';
import { type Batch, getBit, isValid, newBits, setBit, type Vector } from '../vectors/vector.ts';
import { unsignedWordsOf } from '../vectors/views.ts';
import { decimalWords, floatsFromHalves, longsOf } from '../vectors/widen.ts';
import { typeOfField } from './arrow-types.ts';

const { Type } = arrow;
const UNITS: readonly CountUnit[] = ['seconds', 'millis', 'micros', 'nanos'];
const MILLIS_PER_DAY = 86_400_000n;
const VIEW_BYTES = 16;
const MOST_INLINE_BYTES = 12;

type Validity = Uint8Array | undefined;

function refuse(cause: string): never {
  throw new LadingError('BadData', cause);
}

function narrow(values: ArrayLike<number> | BigInt64Array | BigUint64Array, length: number): Int32Array {
  if (values instanceof Int32Array && values.length >= length) return values.subarray(0, length);
  const narrowed = new Int32Array(length);
  for (let i = 0; i < Math.min(length, values.length); i++) narrowed[i] = Number(values[i]);
  return narrowed;
}

function offsetsOf({ valueOffsets, length, stride, typeId }: arrow.Data): Int32Array {
  const isFixed = typeId === Type.FixedSizeBinary || typeId === Type.FixedSizeList;
  if (Number(isFixed ? length * stride : valueOffsets[length]) >= 2 ** 31) {
    refuse('One batch holds over 2 GB. Use smaller batches.');
  }
  return isFixed ? new Int32Array(length + 1).map((_, row) => row * stride) : narrow(valueOffsets, length + 1);
}

function fromViews({ values, variadicBuffers, length }: arrow.Data, validity: Validity): Vector {
  const views = new DataView(values.buffer, values.byteOffset, values.byteLength);
  const builder = new BytesBuilder(length);
  for (let row = 0, at = 0; row < length; row++, at += VIEW_BYTES) {
    const size = views.getInt32(at, true);
    if (validity && !getBit(validity, row)) builder.appendNull();
    else if (size <= MOST_INLINE_BYTES) builder.append(values, at + 4, at + 4 + size);
    else {
      const start = views.getInt32(at + 12, true);
      builder.append(variadicBuffers[views.getInt32(at + 8, true)], start, start + size);
    }
  }
  return builder.finish();
}

/** Row `i` is `entries[rows[i]]`, or NULL where `validity` says so. */
function lookUp(entries: Vector, type: DataType, rows: Int32Array, validity: Validity): Vector {
  const { length } = rows;
  if (entries.length === 0) return vectorOf(type, new Array(length).fill(null));
  if (entries.layout === 'bytes' && entries.validity === undefined) {
    return { layout: 'dictionary', length, validity, indices: rows, dictionary: entries };
  }
  const taken = take(entries, validity ? rows.map((entry, row) => (getBit(validity, row) ? entry : 0)) : rows);
  return { ...taken, validity: bothValid(validity, taken.validity, length) };
}

function fromDictionary(data: arrow.Data, type: DataType, validity: Validity): Vector {
  const chunks = (data.dictionary?.data ?? []).map((chunk) => fromData(chunk, type));
  const entries = chunks.length > 0 ? concatVectors(chunks) : vectorOf(type, []);
  const indices = narrow(data.values, data.length);
  for (let row = 0; row < data.length; row++) {
    if (indices[row] >>> 0 >= entries.length && (!validity || getBit(validity, row))) {
      refuse(`Row ${row + 1} points outside its dictionary.`);
    }
  }
  return lookUp(entries, type, indices, validity);
}

function fromUnion(data: arrow.Data, variants: readonly DataType[]): Vector {
  const { length } = data;
  const { mode, typeIdToChildIndex } = data.type as arrow.Union;
  const tags = Int8Array.from({ length }, (_, row) => typeIdToChildIndex[data.typeIds[row]]);
  const rows = Int32Array.from(tags, (_, row) => (mode === arrow.UnionMode.Dense ? data.valueOffsets[row] : row));
  const fields = variants.map((variant, tag) => {
    const chosen = newBits(length);
    for (let row = 0; row < length; row++) if (tags[row] === tag) setBit(chosen, row);
    return lookUp(fromData(data.children[tag], variant), variant, rows, chosen);
  });
  const validity = newBits(length);
  for (let row = 0; row < length; row++) if (isValid(fields[tags[row]], row)) setBit(validity, row);
  return {
    layout: 'struct',
    length,
    validity,
    fields: [{ layout: 'number', length, validity, values: tags }, ...fields],
  };
}

function fromTimes(data: arrow.Data, validity: Validity): Vector {
  const { length } = data;
  if (data.typeId === Type.Struct) {
    const [micros, nanos] = data.children.map((child) => child.values.subarray(0, length));
    const wide: Vector = { layout: 'time', length, validity, micros, nanos: Uint16Array.from(nanos) };
    const row = wide.nanos?.findIndex((value, i) => value > 999 && isValid(wide, i)) ?? -1;
    return row < 0 ? wide : refuse(`Row ${row + 1} has nanos outside 0 to 999.`);
  }
  const values = data.values.subarray(0, length);
  const counts = values instanceof BigInt64Array ? values : longsOf(values);
  const unit = UNITS[(data.type as arrow.Timestamp).unit];
  return timesOf(counts, unit, validity) ?? refuse('A time is over 290,000 years away. Check its unit.');
}

function daysOf(millis: BigInt64Array, validity: Validity): Int32Array {
  return Int32Array.from(millis, (value, row) => {
    const days = Number(value / MILLIS_PER_DAY);
    if (BigInt(days | 0) * MILLIS_PER_DAY === value || (validity && !getBit(validity, row))) return days;
    return refuse(`Row ${row + 1} is a date with a time of day. Give the column a timestamp type.`);
  });
}

function fromFixed(data: arrow.Data, type: DataType, validity: Validity): Vector {
  const { length } = data;
  if (type.kind === 'decimal') {
    const signed = data.typeId === Type.Decimal;
    const width = signed ? (data.type as arrow.Decimal).bitWidth / 32 : 2;
    const words = unsignedWordsOf(data.values).subarray(0, length * width);
    return { layout: 'decimal', length, validity, words: width === 4 ? words : decimalWords(words, width, signed) };
  }
  const values = data.values.subarray(0, length);
  if (type.kind === 'int64') {
    return { layout: 'long', length, validity, values: values instanceof BigInt64Array ? values : longsOf(values) };
  }
  if (values instanceof BigInt64Array) return { layout: 'number', length, validity, values: daysOf(values, validity) };
  if (type.kind === 'float32' && values instanceof Uint16Array) {
    return { layout: 'number', length, validity, values: floatsFromHalves(values) };
  }
  const array = NUMBER_ARRAYS[type.kind as keyof typeof NUMBER_ARRAYS];
  return { layout: 'number', length, validity, values: values instanceof array ? values : new array(values) };
}

/** apache-arrow slices every buffer but the bitmaps, so `offset` applies to those alone. */
function fromData(data: arrow.Data, type: DataType): Vector {
  const { length, offset } = data;
  if (type.kind === 'null') return { layout: 'bits', length, validity: newBits(length), bits: newBits(length) };
  if (length === 0) return vectorOf(type, []);
  if (data.typeId === Type.Union && type.kind === 'union') return fromUnion(data, type.variants);
  const validity = data.nullCount > 0 ? sliceBits(data.nullBitmap, offset, offset + length) : undefined;
  if (data.typeId === Type.Dictionary) return fromDictionary(data, type, validity);
  if (isTime(type)) return fromTimes(data, validity);
  switch (type.kind) {
    case 'boolean':
      return { layout: 'bits', length, validity, bits: sliceBits(data.values, offset, offset + length) };
    case 'string':
    case 'binary':
    case 'json':
    case 'uuid':
      if (data.typeId === Type.Utf8View || data.typeId === Type.BinaryView) return fromViews(data, validity);
      if (type.kind === 'uuid' && data.typeId === Type.FixedSizeBinary) {
        return uuidsFromBytes(data.values, length, validity);
      }
      return { layout: 'bytes', length, validity, offsets: offsetsOf(data), bytes: data.values };
    case 'list':
    case 'map':
      return {
        layout: 'list',
        length,
        validity,
        offsets: offsetsOf(data),
        items: fromData(data.children[0], itemOf(type)),
      };
    case 'struct':
    case 'union': {
      const fields = fieldsOf(type).map((field, i) => slice(fromData(data.children[i], field.type), 0, length));
      return { layout: 'struct', length, validity, fields };
    }
    default:
      return fromFixed(data, type, validity);
  }
}

function inColumn<T>(name: string, convert: () => T): T {
  try {
    return convert();
  } catch (error) {
    throw located(`Column "${name}"`, error);
  }
}

/** Unsigned integers widen to the next signed type. A type that no Lading type holds exactly is refused. */
export function fromArrowSchema(schema: arrow.Schema): Schema {
  return schema.fields.map((field) => ({ name: field.name, type: inColumn(field.name, () => typeOfField(field)) }));
}

export function fromArrow(batch: arrow.RecordBatch): Batch {
  if (!batch?.data?.children)
    throw new LadingError(
      'Invalid',
      'This is not a record batch of Arrow. For a table, convert each of its `batches`.',
    );
  const schema = fromArrowSchema(batch.schema);
  const columns = schema.map(({ name, type }, i) => inColumn(name, () => fromData(batch.data.children[i], type)));
  return { schema, length: batch.numRows, columns };
}
