import { LadingError } from '../../core/errors.ts';
import { formatType, parseType } from '../../data/types/type-text.ts';
import type { DataType } from '../../data/types/types.ts';
import { quoteName } from './hiveql/quote.ts';

const MAX_LENGTH = { char: 255, varchar: 65_535 } as const;

/** Reads a type as Hive prints it. A year-month interval has no exact length, so it stays text such as `1-6`. */
export function fromHiveType(text: string): DataType {
  const known = text
    .replace(/\binterval_day_time\b(?!:)/g, 'duration')
    .replace(/\binterval_year_month\b(?!:)/g, 'string')
    .replace(/(timestamp with local time zone)\([^)]*\)/g, '$1');
  return parseType(known);
}

/** The type of a table column that holds every value of `type`. Types that Hive lacks are stored as their text. */
export function toHiveType(type: DataType, column: string): string {
  const inner = (each: DataType): string => toHiveType(each, column);
  const refuse = (cause: string): never => {
    throw new LadingError('Invalid', `Column "${column}" cannot be stored in Hive: ${cause}.`);
  };
  switch (type.kind) {
    case 'null':
    case 'uuid':
    case 'json':
    case 'time':
    case 'duration':
      return 'string';
    case 'string':
      return type.length && type.length <= MAX_LENGTH[type.fixed ? 'char' : 'varchar'] ? formatType(type) : 'string';
    case 'list':
      return `array<${inner(type.item)}>`;
    case 'map':
      if (isNested(type.key)) refuse("a map's keys cannot be nested values. Make it a list of structs");
      return `map<${inner(type.key)},${inner(type.value)}>`;
    case 'struct':
      if (type.fields.length === 0) refuse('a struct needs at least one field');
      return `struct<${type.fields.map((field) => `${quoteName(field.name)}:${inner(field.type)}`).join(',')}>`;
    case 'union':
      return `uniontype<${type.variants.map(inner).join(',')}>`;
    default:
      return formatType(type);
  }
}

function childrenOf(type: DataType): readonly DataType[] {
  if (type.kind === 'list') return [type.item];
  if (type.kind === 'map') return [type.key, type.value];
  if (type.kind === 'struct') return type.fields.map((field) => field.type);
  return type.kind === 'union' ? type.variants : [];
}

/** Whether the type, or one at any depth inside it, is of this kind. */
export function hasKind(type: DataType, kind: DataType['kind']): boolean {
  return type.kind === kind || holds(type, (inner) => inner.kind === kind);
}

export function isNested(type: DataType): boolean {
  return type.kind === 'list' || type.kind === 'map' || type.kind === 'struct' || type.kind === 'union';
}

/** Whether any type inside this one, at any depth, passes the test. */
export function holds(type: DataType, test: (inner: DataType) => boolean): boolean {
  return childrenOf(type).some((child) => test(child) || holds(child, test));
}

/** Hive has no columns of void or of intervals. A plain string counts, since it may stand for a year-month interval. */
export function mayLackColumnType(type: DataType): boolean {
  return type.kind === 'null' || type.kind === 'duration' || (type.kind === 'string' && type.length === undefined);
}

/** A quoted column as its text. Hive 3 has no cast from an interval. */
export function asText(column: string, { kind }: DataType): string {
  return kind === 'duration' ? `concat(${column})` : `cast(${column} as string)`;
}

/** Whether it is, or holds, a timestamp with a local time zone. */
export function hasZone(type: DataType): boolean {
  return (type.kind === 'timestamp' && type.zoned === true) || childrenOf(type).some(hasZone);
}

/** The type of a column that Lading makes. Hive cannot read instants back from ORC, so they become wall clocks in UTC. */
export function storedType(type: DataType, column: string): DataType {
  return parseType(toHiveType(type, column).replace(/(`[^`]*`)| with local time zone/g, '$1'));
}
