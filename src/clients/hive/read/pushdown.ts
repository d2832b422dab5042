/**
 * A predicate as a HiveQL condition that holds for at least the same rows. Where Hive, or the statistics by which it
 * skips parts of a file, may compare otherwise than DuckDB does, the condition is widened or left out.
 */

import { type Comparison, type Leaf, type Predicate, weaken } from '../../../data/predicate/tree.ts';
import { daysFromCivil, floorDiv, NANOS_PER_DAY, NANOS_PER_SECOND } from '../../../data/time/calendar.ts';
import { type DataType, requireField, type Schema } from '../../../data/types/types.ts';
import { parseValue } from '../../../data/values/value-text.ts';
import { inCalendar, literal, quoteName, quoteString } from '../hiveql/quote.ts';
import { isNested } from '../type-map.ts';

interface Column {
  readonly sql: string;
  readonly type: DataType;
  readonly partition: boolean;
}

/** Hive's compiler slows down badly on more. */
const MAX_VALUES = 1000;
const MAX_LEAVES = 200;
/** Files may count earlier days in the Julian calendar. */
const FIRST_GREGORIAN_DAY = daysFromCivil(1583, 1, 1);

/** `column op value`, given bounds that lie strictly on either side of the value. */
function between(column: string, op: Comparison, below: string, above: string): string | undefined {
  if (op === '<>') return undefined;
  if (op === '=') return `(${column} > ${below} and ${column} < ${above})`;
  return op[0] === '<' ? `${column} < ${above}` : `${column} > ${below}`;
}

/** Hive compares a float as a double that differs by plan, and its NaN is greatest in some plans and unordered in others. */
function compareFloat({ sql }: Column, op: Comparison, value: number): string | undefined {
  const margin = Math.abs(value) * 1e-6 + 1e-37;
  if (!Number.isFinite(Math.abs(value) + margin)) return undefined;
  const bound = (number: number): string => literal({ kind: 'float64' }, number);
  const range = between(sql, op, bound(value - margin), bound(value + margin));
  return range && `(${range} or cast(${sql} as string) = 'NaN')`;
}

/** Statistics keep only milliseconds, and round times before 1970 the wrong way. */
function compareTimestamp({ sql, type }: Column, op: Comparison, value: bigint): string | undefined {
  const second = floorDiv(value, NANOS_PER_SECOND) * NANOS_PER_SECOND;
  const [below, above] = [second - NANOS_PER_SECOND, second + 2n * NANOS_PER_SECOND];
  if (below < NANOS_PER_DAY || !inCalendar(above)) return undefined;
  return between(sql, op, literal(type, below), literal(type, above));
}

/** The cast takes the padding off a `char`, and keeps Hive from cutting or padding the other side to fit. */
function operand({ sql, type }: Column): string {
  return type.kind === 'string' && type.length !== undefined ? `cast(${sql} as string)` : sql;
}

/** The literal for a value that Hive compares just as DuckDB does. */
function exactLiteral({ type }: Column, text: string, ordered: boolean): string | undefined {
  const value = parseValue(type, text);
  if (value === undefined) return undefined;
  switch (type.kind) {
    case 'boolean':
      return ordered ? undefined : literal(type, value);
    case 'int8':
    case 'int16':
    case 'int32':
    case 'int64':
    case 'decimal':
      return literal(type, value);
    case 'date':
      return (value as number) >= FIRST_GREGORIAN_DAY && inCalendar(value as number) ? literal(type, value) : undefined;
    case 'string':
      // Statistics order text by UTF-16, a metastore ignores trailing spaces, and U+FFFD may stand for other bytes.
      if ((ordered && /[^ -~]/.test(text)) || /[\0\ufffd\p{Cs}]| $/u.test(text)) return undefined;
      return text.length > (type.length ?? text.length) ? undefined : quoteString(text);
    default:
      return undefined;
  }
}

function compare(column: Column, op: Comparison, text: string): string | undefined {
  const { type } = column;
  if (type.kind === 'float32' || type.kind === 'float64')
    return compareFloat(column, op, parseValue(type, text) as number);
  if (type.kind === 'timestamp') {
    return type.zoned || column.partition ? undefined : compareTimestamp(column, op, parseValue(type, text) as bigint);
  }
  const value = exactLiteral(column, text, op !== '=' && op !== '<>');
  return value && `${operand(column)} ${op} ${value}`;
}

/** `instr` takes plain text, so nothing needs the escapes of LIKE. */
function textTest(column: Column, { test, value, negated }: Extract<Leaf, { kind: 'text' }>): string | undefined {
  const text = column.type.kind === 'string' && value !== '' && exactLiteral(column, value, false);
  if (!text || (negated && test === 'endsWith')) return undefined;
  const position = `instr(${operand(column)}, ${text})`;
  return test === 'startsWith' ? `${position} ${negated ? '<>' : '='} 1` : `${position} ${negated ? '=' : '>'} 0`;
}

/** A `char(n)` is read with its padding, which Hive ignores. So only a test for equality carries over. */
function paddedCondition(column: Column, leaf: Exclude<Leaf, { kind: 'null' }>): string | undefined {
  const wanted =
    leaf.kind === 'compare' && leaf.op === '=' ? [leaf.value] : leaf.kind === 'in' && !leaf.negated ? leaf.values : [];
  return membership(column, [...new Set(wanted.map((value) => value.replace(/(?<! ) +$/, '')))], false);
}

function membership(column: Column, texts: readonly string[], negated: boolean): string | undefined {
  if (texts.length === 0 || texts.length > MAX_VALUES) return undefined;
  const values = texts.map((text) => exactLiteral(column, text, false));
  return values.includes(undefined)
    ? undefined
    : `${operand(column)} ${negated ? 'not ' : ''}in (${values.join(', ')})`;
}

function leafCondition(column: Column, leaf: Leaf): string | undefined {
  if (isNested(column.type) || column.type.kind === 'null') return undefined;
  if (column.type.kind === 'string' && column.type.fixed && leaf.kind !== 'null') return paddedCondition(column, leaf);
  switch (leaf.kind) {
    case 'null':
      // Hive does not take the default partition of a text column for NULL.
      if (column.partition && column.type.kind === 'string') return undefined;
      return `${column.sql} is ${leaf.negated ? 'not ' : ''}null`;
    case 'compare':
      return compare(column, leaf.op, leaf.value);
    case 'text':
      return textTest(column, leaf);
    case 'in':
      return membership(column, leaf.values, leaf.negated);
  }
}

export interface Pushed {
  /** Undefined if nothing can be pushed down. */
  readonly condition: string | undefined;
  /** The columns that it tests. */
  readonly columns: readonly string[];
}

export function pushDown(predicate: Predicate, schema: Schema, partitionColumns: readonly string[]): Pushed {
  const conditions = new Map<Predicate, string>();
  const kept = weaken(predicate, (leaf) => {
    const { name, type } = schema[requireField(schema, leaf.column)];
    const column = { sql: quoteName(name), type, partition: partitionColumns.includes(name) };
    const condition = conditions.size < MAX_LEAVES ? leafCondition(column, leaf) : undefined;
    if (condition !== undefined) conditions.set(leaf, condition);
    return condition !== undefined;
  });
  const columns = new Set<string>();
  const print = (node: Predicate): string => {
    if ('terms' in node) return `(${node.terms.map(print).join(` ${node.kind} `)})`;
    if ('column' in node) columns.add(node.column);
    return conditions.get(node) ?? 'false';
  };
  const condition = kept.kind === 'constant' && kept.value ? undefined : print(kept);
  return { condition, columns: [...columns] };
}
