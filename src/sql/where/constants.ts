/** The constants of a `where`, and their exact values in a column's type. */
import { getParam, type Params } from '../../core/params.ts';
import { NANOS_PER_DAY, parseTimestamp } from '../../data/time/calendar.ts';
import type { DataType } from '../../data/types/types.ts';
import { formatDecimal } from '../../data/values/decimal.ts';
import { formatValue, parseValue } from '../../data/values/value-text.ts';
import { type Node, parseSelect, textOf, toSql } from '../ast.ts';
import { examineCasts } from '../casts/guards.ts';
import { type FloatType, floatFor } from '../casts/literals.ts';
import { sharedEngine } from '../engine.ts';
import { sqlType } from '../input-types.ts';

/** What a constant's type means for a comparison. A `literal` is quoted text, which takes the other side's type. */
type Family = 'literal' | 'string' | 'exact' | 'float' | 'double' | 'instant' | 'boolean' | 'time' | 'other';

export interface Constant {
  readonly node: Node;
  readonly family: Family | 'uuid' | 'binary' | 'duration';
  readonly text: string | null;
}

const FAMILIES: readonly (readonly [RegExp, Constant['family']])[] = [
  [/^(?:U?(?:TINY|SMALL|BIG|HUGE)INT|U?INTEGER|DECIMAL(?:\(\d+,\d+\))?)$/, 'exact'],
  [/^(?:DATE|TIMESTAMP(?:_S|_MS|_NS| WITH TIME ZONE)?)$/, 'instant'],
  [/^VARCHAR$/, 'string'],
  [/^FLOAT$/, 'float'],
  [/^DOUBLE$/, 'double'],
  [/^BOOLEAN$/, 'boolean'],
  [/^TIME(?:_NS)?$/, 'time'],
  [/^INTERVAL$/, 'duration'],
  [/^UUID$/, 'uuid'],
  [/^BLOB$/, 'binary'],
];

const PARAM_FAMILIES = {
  string: 'literal',
  boolean: 'boolean',
  integer: 'exact',
  decimal: 'exact',
  date: 'instant',
  timestamp: 'instant',
} as const;

/** DuckDB drops the offset of a timestamp that has no time zone. */
const OFFSET = /:[\d.]+ ?[+-]\d/;

function familyOf(typeName: string): Constant['family'] {
  return FAMILIES.find(([pattern]) => pattern.test(typeName))?.[1] ?? 'other';
}

/** Reads what needs no DuckDB, and the times that DuckDB would round. */
function written(node: Node, params: Params): Constant | undefined {
  if (node.class === 'PARAMETER') {
    const { type, value } = getParam(params, node.identifier ?? '');
    return { node, family: PARAM_FAMILIES[type], text: value };
  }
  if (node.class === 'CAST' && node.child) {
    const inner = written(node.child, params);
    const [target, text] = [node.cast_type?.id ?? '', inner?.text ?? ''];
    if (inner?.family !== 'literal' && inner?.family !== 'instant') return undefined;
    if (/^TIME(?:_NS)?$/.test(target) && parseValue({ kind: 'time' }, text)) return { node, family: 'time', text };
    const isTimestamp =
      target === 'TIMESTAMP WITH TIME ZONE' || (/^TIMESTAMP(?:_NS)?$/.test(target) && !OFFSET.test(text));
    return isTimestamp && parseTimestamp(text) !== undefined ? { node, family: 'instant', text } : undefined;
  }
  if (node.class !== 'CONSTANT' || !node.value) return undefined;
  const { type, is_null } = node.value;
  const text = textOf(node);
  if (is_null) return { node, family: 'other', text: null };
  if (text === undefined) return undefined;
  if (type.id === 'VARCHAR') return { node, family: 'literal', text };
  if (familyOf(type.id) !== 'exact') return undefined;
  return { node, family: 'exact', text: formatDecimal(BigInt(text), type.type_info?.scale ?? 0) };
}

async function evaluate(node: Node, params: Params, select: (sql: string) => string): Promise<(string | null)[]> {
  const sql = `SELECT ${select('v')} FROM (SELECT ${await toSql(node)} AS v)`;
  return (await sharedEngine()).texts(sql, { params });
}

/** Whether DuckDB may change a value on the way to the expression's. It must then run as a condition, which tells. */
async function hasRiskyCast(node: Node, params: Params): Promise<boolean> {
  const query = `SELECT ${await toSql(node)}`;
  const found = await examineCasts(await sharedEngine(), query, await parseSelect(query), { params });
  return found !== undefined && found.changed.length + found.guards.length > 0;
}

/** The value of an expression with no column in it, if it is surely exact. DuckDB's error passes through. */
export async function constantOf(node: Node, params: Params): Promise<Constant | undefined> {
  const plain = written(node, params);
  if (plain) return plain;
  const [typeName, text] = await evaluate(node, params, (value) => `typeof(${value}), CAST(${value} AS VARCHAR)`);
  if (node.class !== 'CONSTANT' && (await hasRiskyCast(node, params))) return undefined;
  return { node, family: familyOf(typeName ?? ''), text };
}

function exactly(type: DataType, text: string | null): string | undefined {
  const value =
    text === null ? undefined : parseValue(type, text.replace(/^(-?)inf$/, '$1Infinity').replace(/^-nan$/, 'nan'));
  return value === undefined ? undefined : formatValue(type, value);
}

/** DuckDB compares a float with a double as doubles, and with anything else as floats. */
async function asFloat({ node, family, text }: Constant, type: DataType, params: Params): Promise<string | undefined> {
  if (!['literal', 'exact', 'float', 'double'].includes(family)) return undefined;
  const target = family === 'double' ? 'DOUBLE' : sqlType(type);
  if (family === 'exact') {
    const nearest = floatFor(text ?? '', target as FloatType);
    return nearest === undefined ? undefined : formatValue(type, nearest);
  }
  const asDouble = (value: string): string => `CAST(CAST(TRY_CAST(${value} AS ${target}) AS DOUBLE) AS VARCHAR)`;
  const [double] = await evaluate(node, params, asDouble);
  const wide = exactly({ kind: 'float64' }, double);
  if (wide === undefined || type.kind === 'float64') return wide;
  return Object.is(Math.fround(Number(wide)), Number(wide)) ? formatValue(type, Number(wide)) : undefined;
}

/** The constant as a value of `type` that compares as it does, in the text of `formatValue`; else undefined. */
export async function valueIn(constant: Constant, type: DataType, params: Params): Promise<string | undefined> {
  const { node, family } = constant;
  const text = constant.text ?? '';
  const within = (own: Constant['family']): string | undefined =>
    family === own || family === 'literal' ? exactly(type, text) : undefined;
  switch (type.kind) {
    case 'int8':
    case 'int16':
    case 'int32':
    case 'int64':
    case 'decimal':
      return within('exact');
    case 'float32':
    case 'float64':
      return asFloat(constant, type, params);
    case 'date': {
      const nanos = family === 'instant' ? parseTimestamp(text) : undefined;
      if (nanos === undefined) return within('literal');
      return nanos % NANOS_PER_DAY === 0n ? formatValue(type, Number(nanos / NANOS_PER_DAY)) : undefined;
    }
    case 'timestamp':
      return family === 'literal' && !type.zoned && OFFSET.test(text) ? undefined : within('instant');
    case 'binary':
      if (family !== 'literal' && family !== 'binary') return undefined;
      return exactly(type, (await evaluate(node, params, (value) => `hex(TRY_CAST(${value} AS BLOB))`))[0]);
    case 'string':
    case 'boolean':
    case 'uuid':
    case 'time':
    case 'duration':
      return within(type.kind);
    default:
      return undefined;
  }
}
