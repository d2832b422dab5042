import { LadingError } from '../../core/errors.ts';
import { suggest } from '../../core/nearest.ts';

/** The types that need no parameters. `uuid` and `json` hold text; `null` is the type of a column that has no other. */
export type SimpleKind =
  | 'null'
  | 'boolean'
  | 'int8'
  | 'int16'
  | 'int32'
  | 'int64'
  | 'float32'
  | 'float64'
  | 'binary'
  | 'uuid'
  | 'json'
  | 'date'
  | 'time'
  | 'duration';

/** A column's type: Arrow's logical types, as plain JSON. Every type allows NULL. */
export type DataType =
  | { readonly kind: SimpleKind }
  /** `length` counts characters, as in `varchar(n)`; with `fixed` it is `char(n)`. */
  | { readonly kind: 'string'; readonly length?: number; readonly fixed?: boolean }
  /** At most 38 digits. */
  | { readonly kind: 'decimal'; readonly precision: number; readonly scale: number }
  /** A wall clock, or with `zoned` an instant, held in UTC. Any year, to the nanosecond. */
  | { readonly kind: 'timestamp'; readonly zoned?: boolean }
  | { readonly kind: 'list'; readonly item: DataType }
  | { readonly kind: 'map'; readonly key: DataType; readonly value: DataType }
  | { readonly kind: 'struct'; readonly fields: Schema }
  /** Laid out as a struct: `tag`, then `field0`, `field1`, ..., of which only the tagged one is not NULL. */
  | { readonly kind: 'union'; readonly variants: readonly DataType[] };

export interface Field {
  readonly name: string;
  readonly type: DataType;
}

export type Schema = readonly Field[];

export const MAX_DECIMAL_DIGITS = 38;
export const MAX_NESTING = 100;

/** The fields of a type that is laid out as a struct. */
export function fieldsOf(type: DataType): Schema {
  if (type.kind === 'struct') return type.fields;
  if (type.kind !== 'union') throw new TypeError(`${type.kind} has no fields`);
  return [{ name: 'tag', type: { kind: 'int8' } }, ...type.variants.map((type, i) => ({ name: `field${i}`, type }))];
}

/** The item type of a type that is laid out as a list. A map is a list of `key` and `value` structs. */
export function itemOf(type: DataType): DataType {
  if (type.kind === 'list') return type.item;
  if (type.kind !== 'map') throw new TypeError(`${type.kind} has no items`);
  const fields = [
    { name: 'key', type: type.key },
    { name: 'value', type: type.value },
  ];
  return { kind: 'struct', fields };
}

/** The position of the column with this name, or else with this name in another case; -1 if there is none. */
export function findField(schema: Schema, name: string): number {
  const exact = schema.findIndex((field) => field.name === name);
  const lower = name.toLowerCase();
  return exact >= 0 ? exact : schema.findIndex((field) => field.name.toLowerCase() === lower);
}

/** As `findField`, but a missing column is an error that gives the nearest name. */
export function requireField(schema: Schema, name: string): number {
  const index = findField(schema, name);
  if (index >= 0) return index;
  const names = schema.map((field) => field.name);
  throw new LadingError('Invalid', `There is no column "${name}". ${suggest(name, names)}`);
}
