import { sameType } from '../../data/types/type-text.ts';
import { type DataType, findField, MAX_DECIMAL_DIGITS, type Schema } from '../../data/types/types.ts';

const INTEGER_DIGITS: Partial<Record<DataType['kind'], number>> = { int8: 3, int16: 5, int32: 10, int64: 19 };

function digitsOf(type: DataType): { whole: number; scale: number } | undefined {
  if (type.kind === 'decimal') return { whole: type.precision - type.scale, scale: type.scale };
  const whole = INTEGER_DIGITS[type.kind];
  return whole === undefined ? undefined : { whole, scale: 0 };
}

function widerNumber(a: DataType, b: DataType): DataType | undefined {
  const [x, y] = [digitsOf(a), digitsOf(b)];
  if (!x || !y) {
    const fitsDouble = ({ kind }: DataType): boolean => /^(float..|int8|int16|int32)$/.test(kind);
    return fitsDouble(a) && fitsDouble(b) ? { kind: 'float64' } : undefined;
  }
  if (a.kind !== 'decimal' && b.kind !== 'decimal') return x.whole > y.whole ? a : b;
  const scale = Math.max(x.scale, y.scale);
  const precision = Math.max(x.whole, y.whole) + scale;
  return precision <= MAX_DECIMAL_DIGITS ? { kind: 'decimal', precision, scale } : undefined;
}

/** The fields of both, matched by name, or else the name of one whose types have no `widerType`. */
export function widerSchema(a: Schema, b: Schema): Schema | string {
  const fields = [...a];
  for (const field of b) {
    const at = findField(a, field.name);
    const type = at < 0 ? field.type : widerType(a[at].type, field.type);
    if (!type) return field.name;
    if (at < 0) fields.push(field);
    else fields[at] = { name: a[at].name, type };
  }
  return fields;
}

/** A type that holds every value of both exactly, if there is one. */
export function widerType(a: DataType, b: DataType): DataType | undefined {
  if (b.kind === 'null' || sameType(a, b)) return a;
  if (a.kind === 'null') return b;
  if ([a, b].every(({ kind }) => kind === 'string' || kind === 'uuid' || kind === 'json')) return { kind: 'string' };
  if (a.kind === 'date' && b.kind === 'timestamp' && !b.zoned) return b;
  if (b.kind === 'date' && a.kind === 'timestamp' && !a.zoned) return a;
  if (a.kind === 'list' && b.kind === 'list') {
    const item = widerType(a.item, b.item);
    return item && { kind: 'list', item };
  }
  if (a.kind === 'map' && b.kind === 'map') {
    const [key, value] = [widerType(a.key, b.key), widerType(a.value, b.value)];
    return key && value && { kind: 'map', key, value };
  }
  if (a.kind === 'struct' && b.kind === 'struct') {
    const fields = widerSchema(a.fields, b.fields);
    return typeof fields === 'string' ? undefined : { kind: 'struct', fields };
  }
  return widerNumber(a, b);
}
