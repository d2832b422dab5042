import * as arrow from 'apache-arrow';
import { LadingError } from '../../core/errors.ts';
import { isTime, WIDE_TIME } from '../time/time-units.ts';
import { parseType, sameType } from '../types/type-text.ts';
import { type DataType, fieldsOf, MAX_DECIMAL_DIGITS } from '../types/types.ts';
import { TYPE_KEY } from './to-arrow.ts';

const { Type } = arrow;

const SIGNED = { 8: 'int8', 16: 'int16', 32: 'int32', 64: 'int64' } as const;
const UNSIGNED = { 8: 'int16', 16: 'int32', 32: 'int64' } as const;

function ownType(type: arrow.DataType): DataType {
  const children = (): DataType[] => type.children.map(typeOfField);
  switch (type.typeId) {
    case Type.Null:
      return { kind: 'null' };
    case Type.Bool:
      return { kind: 'boolean' };
    case Type.Int: {
      const { bitWidth, isSigned } = type as arrow.Int;
      if (isSigned) return { kind: SIGNED[bitWidth] };
      return bitWidth === 64 ? { kind: 'decimal', precision: 20, scale: 0 } : { kind: UNSIGNED[bitWidth] };
    }
    case Type.Float:
      return { kind: (type as arrow.Float).precision === arrow.Precision.DOUBLE ? 'float64' : 'float32' };
    case Type.Decimal: {
      const { precision, scale } = type as arrow.Decimal;
      if (precision <= MAX_DECIMAL_DIGITS && scale >= 0 && scale <= precision)
        return { kind: 'decimal', precision, scale };
      throw new LadingError('Invalid', `decimal(${precision},${scale}) is not supported. Give the values as text.`);
    }
    case Type.Utf8:
    case Type.LargeUtf8:
    case Type.Utf8View:
      return { kind: 'string' };
    case Type.Binary:
    case Type.LargeBinary:
    case Type.BinaryView:
    case Type.FixedSizeBinary:
      return { kind: 'binary' };
    case Type.Date:
      return { kind: 'date' };
    case Type.Time:
      return { kind: 'time' };
    case Type.Duration:
      return { kind: 'duration' };
    case Type.Timestamp:
      return (type as arrow.Timestamp).timezone ? { kind: 'timestamp', zoned: true } : { kind: 'timestamp' };
    case Type.List:
    case Type.LargeList:
    case Type.FixedSizeList:
      return { kind: 'list', item: children()[0] };
    case Type.Map: {
      const [key, value] = fieldsOf(children()[0]);
      return { kind: 'map', key: key.type, value: value.type };
    }
    case Type.Struct:
      return { kind: 'struct', fields: type.children.map((field) => ({ name: field.name, type: typeOfField(field) })) };
    case Type.Union:
      return { kind: 'union', variants: children() };
    case Type.Dictionary:
      return ownType((type as arrow.Dictionary).dictionary);
    default:
      throw new LadingError('Invalid', `Arrow's type ${type} is not supported. Give the values as a duration or text.`);
  }
}

function isLaidOutAs(marked: DataType, own: DataType): boolean {
  if (isTime(marked)) return sameType(own, WIDE_TIME);
  if (marked.kind === 'union') return sameType(own, { kind: 'struct', fields: fieldsOf(marked) });
  return own.kind === 'string' && ['string', 'uuid', 'json'].includes(marked.kind);
}

/** The type that holds every value of an Arrow field. Metadata counts only if the field is laid out as it says. */
export function typeOfField(field: arrow.Field): DataType {
  const own = ownType(field.type);
  const extension = field.metadata.get('ARROW:extension:name');
  if (extension === 'arrow.uuid' && field.type.byteWidth === 16) return { kind: 'uuid' };
  if (extension === 'arrow.json' && own.kind === 'string') return { kind: 'json' };
  const text = field.metadata.get(TYPE_KEY);
  const marked = text === undefined ? undefined : parseType(text);
  return marked && isLaidOutAs(marked, own) ? marked : own;
}
