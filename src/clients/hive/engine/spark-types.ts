/** How types and values cross to Spark and back. */

import { LadingError } from '../../../core/errors.ts';
import { formatTimestamp } from '../../../data/time/calendar.ts';
import { formatType, parseType } from '../../../data/types/type-text.ts';
import { type DataType, fieldsOf } from '../../../data/types/types.ts';
import type { Value } from '../../../data/values/values.ts';
import { literal, quoteName } from '../hiveql/quote.ts';

const TEXT: DataType = { kind: 'string' };

/** The type that Spark is given a column in. Those that it lacks are text. */
export function storedType(type: DataType, column: string): DataType {
  const inner = (each: DataType): DataType => storedType(each, column);
  switch (type.kind) {
    case 'null':
    case 'uuid':
    case 'json':
    case 'time':
    case 'duration':
    case 'string':
      return TEXT;
    case 'list':
      return { kind: 'list', item: inner(type.item) };
    case 'map':
      return { kind: 'map', key: inner(type.key), value: inner(type.value) };
    case 'struct':
    case 'union':
      if (type.kind === 'union' || type.fields.length === 0) {
        const what = type.kind === 'union' ? 'a union' : 'a struct with no field';
        throw new LadingError('Invalid', `Column "${column}" holds ${what}, which Spark lacks. Leave it out.`);
      }
      return { kind: 'struct', fields: fieldsOf(type).map((field) => ({ ...field, type: inner(field.type) })) };
    default:
      return type;
  }
}

/** A `storedType` as Spark spells it. Spark's plain timestamp is an instant. */
export function toSparkType(type: DataType): string {
  switch (type.kind) {
    case 'timestamp':
      return type.zoned ? 'timestamp_ltz' : 'timestamp_ntz';
    case 'list':
      return `array<${toSparkType(type.item)}>`;
    case 'map':
      return `map<${toSparkType(type.key)},${toSparkType(type.value)}>`;
    case 'struct':
      return `struct<${type.fields.map((field) => `${quoteName(field.name)}:${toSparkType(field.type)}`).join(',')}>`;
    default:
      return formatType(type);
  }
}

/** A result's column: what to select so that Parquet holds it, and its type then. */
export interface Outgoing {
  readonly expression: string;
  readonly type: DataType;
}

/** `text` is the column's type as Spark prints it. */
export function outgoing(name: string, column: string, text: string): Outgoing {
  if (/^interval (?:day|hour|minute|second)/.test(text)) return { expression: column, type: { kind: 'duration' } };
  if (text === 'variant') return { expression: `to_json(${column})`, type: { kind: 'json' } };
  if (/^(?:void$|interval\b|time\()/.test(text)) return { expression: `cast(${column} as string)`, type: TEXT };
  const known = text
    .replace(/\btimestamp\b(?!:)/g, 'timestamptz')
    .replace(/\btimestamp_ntz\b(?!:)/g, 'timestamp')
    .replace(/\b(?:(?:var)?char\(\d+\)|string)(?: collate \w+)?(?=[,>]|$)/g, 'string')
    .replace(/\bvoid\b(?!:)/g, 'untyped');
  try {
    return { expression: column, type: parseType(known) };
  } catch (cause) {
    const fix = 'Cast it, or its parts, to a type such as string.';
    throw new LadingError('Invalid', `Column "${name}" is ${text}, which Lading cannot take from Spark. ${fix}`, {
      cause,
    });
  }
}

/** A parameter's timestamp is a wall clock, and Spark drops the digits below a microsecond without a word. */
export function sparkLiteral(type: DataType, value: Value): string {
  if (type.kind !== 'timestamp' || value === null) return literal(type, value);
  if ((value as bigint) % 1000n === 0n) return `timestamp_ntz '${formatTimestamp(value as bigint)}'`;
  throw new LadingError('BadData', 'It has digits below a microsecond, which Spark does not hold. Round it.');
}
