/** Finds the values that fit a column's type, but that Hive would change on their way into the table. */

import type { Loss } from '../../../core/fields.ts';
import { getSafe, wordsOf } from '../../../data/cast/words.ts';
import { daysFromCivil, floorDiv, NANOS_PER_DAY } from '../../../data/time/calendar.ts';
import { type DataType, fieldsOf, itemOf } from '../../../data/types/types.ts';
import { formatValue } from '../../../data/values/value-text.ts';
import { nanosAt, type Value, valueAt } from '../../../data/values/values.ts';
import {
  type BytesVector,
  bytesAt,
  type DictionaryVector,
  isValid,
  type ListVector,
  type NumberVector,
  type StructVector,
  type TimeVector,
  type Vector,
} from '../../../data/vectors/vector.ts';
import { inCalendar } from '../hiveql/quote.ts';
import { isNested } from '../type-map.ts';
import type { Layout } from './layout.ts';
import type { TableFormat } from './table-format.ts';

/** Says what is wrong with a row that is not NULL, without its value. */
export type Rule = (row: number) => string | undefined;
type TextFormat = Extract<TableFormat, { kind: 'text' }>;

const NULL_PARTITION = Buffer.from('__HIVE_DEFAULT_PARTITION__');
const [GAP_START, GAP_END] = [daysFromCivil(1582, 10, 5), daysFromCivil(1582, 10, 14)];
const USE_ORC = 'Write to an ORC table';

function dayProblem(day: number): string | undefined {
  if (!inCalendar(day)) return 'it is outside the years 1 to 9999, which are all that Hive holds';
  if (day >= GAP_START && day <= GAP_END) return 'Hive moves 5 to 14 October 1582 by ten days. Store it as a string';
  return undefined;
}

function timestampRule(vector: TimeVector, onlyMillis: boolean): Rule {
  const words = wordsOf(vector.micros);
  return (row) => {
    const micros = getSafe(words, 2, row);
    if (micros < 0 && micros >= -999_000) {
      return 'Hive adds a second to a time within the last second of 1969. Store it as a string';
    }
    if (onlyMillis && nanosAt(vector, row) % 1_000_000n !== 0n) {
      return `an Avro table keeps only milliseconds. ${USE_ORC}, or set allowLoss: [timestampPrecision]`;
    }
    // Safe integers span the years 1685 to 2255.
    return Number.isNaN(micros) ? dayProblem(Number(floorDiv(nanosAt(vector, row), NANOS_PER_DAY))) : undefined;
  };
}

export function keysRule({ offsets, items }: ListVector, keyType: DataType): Rule {
  const keys = (items as StructVector).fields[0];
  return (row) => {
    const seen = new Set<Value>();
    for (let item = offsets[row]; item < offsets[row + 1]; item++) {
      const key = valueAt(keys, keyType, item);
      if (key === null) return 'a map has a NULL key. Make it a list of structs';
      seen.add(key instanceof Uint8Array ? formatValue(keyType, key) : key);
    }
    if (seen.size === offsets[row + 1] - offsets[row]) return undefined;
    return 'a map has a key twice, and Hive would keep only one. Make it a list of structs';
  };
}

function anyOf(rules: readonly (Rule | undefined)[]): Rule | undefined {
  const [first, ...rest] = rules.filter((rule) => rule !== undefined);
  const others = rest.length > 0 ? anyOf(rest) : undefined;
  return others ? (row) => first(row) ?? others(row) : first;
}

/** The characters of a float in Java's text, such as `1.0` and `1.0E-4`. */
function asJavaWrites(value: number, text: string): string {
  const size = Math.abs(value);
  return `${text}.0${size >= 1e7 ? 'E' : ''}${size > 0 && size < 1e-3 ? 'E-' : ''}`;
}

/** A text table has no escapes, and writes a nested value as its parts with separators between. */
function textProblem(format: TextFormat, type: DataType, value: Value, depth: number): string | undefined {
  if (value === null) return undefined;
  if (isNested(type)) {
    const parts = value as readonly Value[];
    const isList = type.kind === 'list' || type.kind === 'map';
    if (parts.length === 1 && (parts[0] === null || (parts[0] as readonly Value[]).length === 0)) {
      return `a text table cannot tell a lone NULL or empty part from none. ${USE_ORC}`;
    }
    if (parts.length === 0 && format.nullText === '') return `this text table would read it back as NULL. ${USE_ORC}`;
    return parts
      .map((part, i) => textProblem(format, isList ? itemOf(type) : fieldsOf(type)[i].type, part, depth + 1))
      .find(Boolean);
  }
  const text = type.kind === 'binary' ? Buffer.from(value as Uint8Array).toString('base64') : formatValue(type, value);
  if (text === format.nullText) return `this text table would read it back as NULL. ${USE_ORC}`;
  const separators = `\n\r${format.fieldSeparator}${depth > 0 ? format.innerSeparators : ''}`;
  const written = type.kind.startsWith('float') ? asJavaWrites(value as number, text) : text;
  const splits = [...separators].some((each) => written.includes(each)) || (depth > 0 && /(?!\t)\p{Cc}/u.test(text));
  return splits ? `it holds a line break or a separator of this text table. ${USE_ORC}` : undefined;
}

function nullMemberRule({ fields: [tags, ...members] }: StructVector): Rule {
  const cause = 'Hive changes a union whose member is NULL as it loads it';
  return (row) =>
    isValid(members[(tags as NumberVector).values[row]], row)
      ? undefined
      : `${cause}. Make the union itself NULL, or use writeMode: direct`;
}

interface Storage {
  readonly onlyMillis?: boolean;
  readonly mayShuffle?: boolean | undefined;
}

function storageRule(vector: Vector, type: DataType, storage: Storage): Rule | undefined {
  const within = (part: Vector, partType: DataType): Rule | undefined => {
    const rule = storageRule(part, partType, storage);
    return rule && ((row) => (isValid(part, row) ? rule(row) : undefined));
  };
  if (type.kind === 'date') return (row) => dayProblem((vector as NumberVector).values[row]);
  if (type.kind === 'timestamp') return timestampRule(vector as TimeVector, storage.onlyMillis === true);
  if (vector.layout === 'struct')
    return anyOf([
      type.kind === 'union' && storage.mayShuffle ? nullMemberRule(vector) : undefined,
      ...fieldsOf(type).map((field, i) => within(vector.fields[i], field.type)),
    ]);
  if (vector.layout !== 'list') return undefined;
  const item = within(vector.items, itemOf(type));
  const items: Rule = (row) => {
    let problem: string | undefined;
    for (let at = vector.offsets[row]; !problem && at < vector.offsets[row + 1]; at++) problem = item?.(at);
    return problem;
  };
  return anyOf([item && items, type.kind === 'map' ? keysRule(vector, type.key) : undefined]);
}

/** Undefined if no value of the type is at risk. */
export function columnRule(
  vector: Vector,
  type: DataType,
  { format, mayShuffle }: Layout,
  losses: readonly Loss[],
): Rule | undefined {
  return anyOf([
    storageRule(vector, type, {
      onlyMillis: format.kind === 'avro' && !losses.includes('timestampPrecision'),
      mayShuffle,
    }),
    format.kind === 'text' ? (row) => textProblem(format, type, valueAt(vector, type, row), 0) : undefined,
  ]);
}

/** A partition's value becomes the name of a folder and of a row in the metastore. */
export function partitionRule(vector: Vector, type: DataType): Rule | undefined {
  if (type.kind !== 'string') return storageRule(vector, type, {});
  return (row) => {
    const bytes = bytesAt(vector as BytesVector | DictionaryVector, row);
    if (bytes.length === 0 || (bytes.length === NULL_PARTITION.length && NULL_PARTITION.equals(bytes))) {
      return `Hive turns the partition values '' and '${NULL_PARTITION}' into NULL. Use another text`;
    }
    if (bytes.includes(0) || (!type.fixed && bytes[bytes.length - 1] === 0x20)) {
      return 'a metastore does not tell partitions apart by a NUL character or a space at the end. Remove it';
    }
    return undefined;
  };
}
