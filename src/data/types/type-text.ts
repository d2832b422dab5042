import { LadingError } from '../../core/errors.ts';
import { suggest } from '../../core/nearest.ts';
import { type DataType, type Field, MAX_DECIMAL_DIGITS, MAX_NESTING, type Schema, type SimpleKind } from './types.ts';

const SIMPLE_NAMES: Record<SimpleKind, readonly string[]> = {
  null: ['void', 'null'],
  boolean: ['boolean', 'bool'],
  int8: ['tinyint', 'int8'],
  int16: ['smallint', 'int16'],
  int32: ['int', 'integer', 'int32'],
  int64: ['bigint', 'long', 'int64'],
  float32: ['float', 'float32'],
  float64: ['double', 'float64', 'double precision'],
  binary: ['binary', 'blob'],
  uuid: ['uuid'],
  json: ['json'],
  date: ['date'],
  time: ['time'],
  duration: ['duration'],
};

const NAMED = new Map<string, DataType>([
  ...Object.entries(SIMPLE_NAMES).flatMap(([kind, names]) =>
    names.map((name): [string, DataType] => [name, { kind: kind as SimpleKind }]),
  ),
  ['string', { kind: 'string' }],
  ['text', { kind: 'string' }],
  ['timestamp', { kind: 'timestamp' }],
  ['timestamptz', { kind: 'timestamp', zoned: true }],
  ['timestamp with local time zone', { kind: 'timestamp', zoned: true }],
  ['timestamp with time zone', { kind: 'timestamp', zoned: true }],
]);

/** A type as users write it, which is Hive's spelling wherever Hive has the type. `parseType` reads it back. */
export function formatType(type: DataType): string {
  switch (type.kind) {
    case 'string':
      return type.length === undefined ? 'string' : `${type.fixed ? 'char' : 'varchar'}(${type.length})`;
    case 'decimal':
      return `decimal(${type.precision},${type.scale})`;
    case 'timestamp':
      return type.zoned ? 'timestamp with local time zone' : 'timestamp';
    case 'list':
      return `array<${formatType(type.item)}>`;
    case 'map':
      return `map<${formatType(type.key)},${formatType(type.value)}>`;
    case 'struct':
      return `struct<${type.fields.map(formatField).join(',')}>`;
    case 'union':
      return `uniontype<${type.variants.map(formatType).join(',')}>`;
    default:
      return SIMPLE_NAMES[type.kind][0];
  }
}

function formatField({ name, type }: Field): string {
  return `${/^\w+$/.test(name) ? name : `\`${name.replaceAll('`', '``')}\``}:${formatType(type)}`;
}

export function sameType(a: DataType, b: DataType): boolean {
  return a === b || formatType(a) === formatType(b);
}

/** Reads a map from column name to type text. */
export function parseSchema(columns: Readonly<Record<string, string>>): Schema {
  return Object.entries(columns).map(([name, text]) => ({ name, type: parseType(text) }));
}

/** Reads a type such as `decimal(18,2)` or `array<struct<id:bigint>>`. */
export function parseType(text: string): DataType {
  let at = 0;
  const fail = (cause: string): never => {
    throw new LadingError('Invalid', `"${text.slice(0, 200)}" is not a type. ${cause}`);
  };
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match;
  };
  const within = <T>(item: () => T): T[] => {
    if (!take(/\s*</y)) fail(`Expected "<" at character ${at + 1}.`);
    if (take(/\s*>/y)) return [];
    const items = [item()];
    while (take(/\s*,/y)) items.push(item());
    return take(/\s*>/y) ? items : fail(`Expected ">" at character ${at + 1}.`);
  };
  const field = (depth: number): Field => {
    const match =
      take(/\s*(?:`((?:[^`]|``)*)`|([^:<>,`]+))\s*:/y) ?? fail(`Expected name:type at character ${at + 1}.`);
    return { name: match[1]?.replaceAll('``', '`') ?? match[2].trim(), type: type(depth) };
  };
  const type = (depth: number): DataType => {
    if (depth > MAX_NESTING) fail(`It nests more than ${MAX_NESTING} levels deep.`);
    const word = (take(/\s*(\w+(?: +\w+)*)/y)?.[1] ?? '').toLowerCase().replace(/ +/g, ' ');
    const types = (): DataType[] => within(() => type(depth + 1));
    switch (word) {
      case 'decimal':
      case 'numeric': {
        const size = take(/\s*\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\)/y);
        const [precision, scale] = [Number(size?.[1] ?? 10), Number(size?.[2] ?? 0)];
        if (precision < 1 || precision > MAX_DECIMAL_DIGITS || scale > precision) {
          fail(`A decimal has 1 to ${MAX_DECIMAL_DIGITS} digits, and its scale is at most that many.`);
        }
        return { kind: 'decimal', precision, scale };
      }
      case 'varchar':
      case 'char': {
        const size = take(/\s*\(\s*(\d+)\s*\)/y);
        if (!size) return { kind: 'string' };
        return { kind: 'string', length: Number(size[1]), ...(word === 'char' && { fixed: true }) };
      }
      case 'array':
      case 'list': {
        const items = types();
        return items.length === 1 ? { kind: 'list', item: items[0] } : fail('An array takes one type.');
      }
      case 'map': {
        const pair = types();
        return pair.length === 2 ? { kind: 'map', key: pair[0], value: pair[1] } : fail('A map takes two types.');
      }
      case 'struct':
        return { kind: 'struct', fields: within(() => field(depth + 1)) };
      case 'uniontype':
        return { kind: 'union', variants: types() };
      default:
        return (
          NAMED.get(word) ?? fail(suggest(word, [...NAMED.keys(), 'decimal', 'varchar', 'array', 'map', 'struct']))
        );
    }
  };
  const result = type(0);
  return take(/\s*$/y) ? result : fail(`Unexpected text at character ${at + 1}.`);
}
