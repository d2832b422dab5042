/** Generators of types, batches and `where` texts. Pass `seeded(n)` to `fc.assert`, so that every run is the same. */
import fc from 'fast-check';
import { NANOS_PER_DAY, parseDate, parseTimestamp } from '../../src/data/time/calendar.ts';
import { parseType } from '../../src/data/types/type-text.ts';
import type { DataType, Field, Schema } from '../../src/data/types/types.ts';
import { formatValue } from '../../src/data/values/value-text.ts';
import { batchOf, rowsOf, type Value } from '../../src/data/values/values.ts';
import { sliceRows } from '../../src/data/vectors/select.ts';
import { type Batch, type Batches, isValid, type Vector } from '../../src/data/vectors/vector.ts';
import { sqlType } from '../../src/sql/input-types.ts';

/** `LADING_TEST_SEED` and `LADING_TEST_RUNS` (a multiplier) widen the search by hand. */
export function seeded(runs: number) {
  const { LADING_TEST_SEED = 20_240_131, LADING_TEST_RUNS = 1 } = process.env;
  return { seed: Number(LADING_TEST_SEED), numRuns: runs * Number(LADING_TEST_RUNS) };
}

export interface Limits {
  /** The kinds to use. Default: all. */
  readonly kinds?: readonly DataType['kind'][];
  /** How deeply types nest. Default 2. */
  readonly depth?: number;
  /** `wide`, the default, is years 1 to 9999 with nanoseconds; `nanos` is 1700 to 2200. */
  readonly times?: 'wide' | 'micros' | 'nanos';
  readonly maxRows?: number;
}

const FLAT_TYPES = [
  ...['void', 'boolean', 'tinyint', 'smallint', 'int', 'bigint', 'float', 'double', 'string', 'varchar(40)', 'binary'],
  ...['decimal(5,2)', 'decimal(18,0)', 'decimal(21,4)', 'decimal(38,18)', 'uuid', 'json'],
  ...['date', 'time', 'duration', 'timestamp', 'timestamptz'],
].map(parseType);

export function types(limits: Limits = {}): fc.Arbitrary<DataType> {
  const { kinds, depth = 2 } = limits;
  const allowed = (kind: DataType['kind']) => kinds?.includes(kind) ?? true;
  const flat = fc.constantFrom(...FLAT_TYPES.filter(({ kind }) => allowed(kind)));
  if (depth === 0) return flat;
  const inner = types({ ...limits, depth: depth - 1 });
  const some = fc.array(inner, { minLength: 1, maxLength: 3 });
  const key = fc.constantFrom(parseType('string'), parseType('int'));
  const nested: [DataType['kind'], fc.Arbitrary<DataType>][] = [
    ['list', inner.map((item) => ({ kind: 'list', item }))],
    ['map', fc.tuple(key, inner).map(([key, value]) => ({ kind: 'map', key, value }))],
    ['struct', some.map((all) => ({ kind: 'struct', fields: all.map((type, i) => ({ name: `f${i}`, type })) }))],
    ['union', some.map((variants) => ({ kind: 'union', variants }))],
  ];
  return fc.oneof({ arbitrary: flat, weight: 6 }, ...nested.filter(([kind]) => allowed(kind)).map(([, type]) => type));
}

export function schemas(limits: Limits = {}): fc.Arbitrary<Schema> {
  const some = fc.array(types(limits), { minLength: 1, maxLength: 5 });
  return some.map((all) => all.map((type, i) => ({ name: `c${i}`, type })));
}

/** Small values come often, so that rows tie with each other and with constants. */
function integers(min: bigint, max: bigint) {
  const near = fc.bigInt({ min: min > -2n ? min : -2n, max: 2n });
  return fc.oneof(near, fc.constantFrom(min, max), fc.bigInt({ min, max }));
}

function times(min: bigint, max: bigint, { times = 'wide' }: Limits) {
  return times === 'micros' ? integers(min / 1000n, max / 1000n).map((micros) => micros * 1000n) : integers(min, max);
}

const TEXTS = [
  '',
  'a',
  'ab',
  'abc',
  'b',
  'A',
  'é',
  '日本',
  '😀',
  '\uffff',
  "it's",
  '50%',
  'a_b',
  'a\\b',
  ' a ',
  '\ufeffa',
];

export function values(type: DataType, limits: Limits = {}): fc.Arbitrary<Value> {
  const inner = (type: DataType) => nullable(type, limits);
  switch (type.kind) {
    case 'null':
      return fc.constant(null);
    case 'boolean':
      return fc.boolean();
    case 'int8':
    case 'int16':
    case 'int32':
    case 'int64': {
      const limit = 1n << BigInt(Number(type.kind.slice(3)) - 1);
      return integers(-limit, limit - 1n).map((value) => (type.kind === 'int64' ? value : Number(value)));
    }
    case 'float32':
    case 'float64': {
      const special = fc.constantFrom(0, -0, 1, -1.5, 0.1, Number.NaN, Infinity, -Infinity);
      return type.kind === 'float32' ? fc.oneof(special.map(Math.fround), fc.float()) : fc.oneof(special, fc.double());
    }
    case 'decimal':
      return integers(1n - 10n ** BigInt(type.precision), 10n ** BigInt(type.precision) - 1n);
    case 'string':
      return fc.oneof(
        fc.constantFrom(...TEXTS),
        fc.string({ unit: 'binary', maxLength: Math.min(type.length ?? 20, 20) }),
      );
    case 'binary':
      return fc.uint8Array({ maxLength: 16 });
    case 'uuid':
      return fc.uuid();
    case 'json':
      return fc.constantFrom('{"a":9007199254740993}', '[1, 2.50]', '"é"', 'null', '{}');
    case 'date':
      return integers(BigInt(parseDate('0001-01-01')!), BigInt(parseDate('9999-12-31')!)).map(Number);
    case 'time':
      return times(0n, NANOS_PER_DAY - 1n, limits);
    case 'duration':
      return times(-10_000n * NANOS_PER_DAY, 10_000n * NANOS_PER_DAY, limits);
    case 'timestamp': {
      const [first, last] = limits.times === 'nanos' ? [1700, 2200] : ['0001', 9999];
      return times(parseTimestamp(`${first}-01-01`)!, parseTimestamp(`${last}-12-31 23:59:59.999999999`)!, limits);
    }
    case 'list':
      return fc.array(inner(type.item), { maxLength: 3 });
    case 'map':
      return fc.uniqueArray(fc.tuple(values(type.key, limits), inner(type.value)), {
        maxLength: 3,
        selector: ([key]) => key,
      });
    case 'struct':
      return fc.tuple(...type.fields.map((field) => inner(field.type)));
    case 'union':
      return fc.oneof(
        ...type.variants.map((variant, tag) =>
          values(variant, limits).map((value) => [tag, ...type.variants.map((_, i) => (i === tag ? value : null))]),
        ),
      );
  }
}

function nullable(type: DataType, limits: Limits): fc.Arbitrary<Value> {
  return fc.option(values(type, limits), { freq: 5 });
}

/** The same values, with each text column as a dictionary whose NULL rows point nowhere. */
export function withDictionaries(vector: Vector): Vector {
  if (vector.layout === 'list') return { ...vector, items: withDictionaries(vector.items) };
  if (vector.layout === 'struct') return { ...vector, fields: vector.fields.map(withDictionaries) };
  if (vector.layout !== 'bytes') return vector;
  const { length, validity } = vector;
  const indices = Int32Array.from({ length }, (_, row) => (isValid(vector, row) ? row : 999));
  return { layout: 'dictionary', length, validity, indices, dictionary: { ...vector, validity: undefined } };
}

/** Batches in all the forms that the vector contract allows: whole or sliced, plain or with dictionaries. */
export function batches(schema: Schema, limits: Limits = {}): fc.Arbitrary<Batch> {
  const row = fc.tuple(...schema.map(({ type }) => nullable(type, limits)));
  const rows = fc.array(row, { maxLength: limits.maxRows ?? 20, size: 'max' });
  return fc.tuple(rows, fc.boolean(), fc.constantFrom(0, 0, 1, 3)).map(([all, coded, skipped]) => {
    const plain = batchOf(schema, all);
    const batch = coded ? { ...plain, columns: plain.columns.map(withDictionaries) } : plain;
    return sliceRows(batch, Math.min(skipped, batch.length));
  });
}

/** A schema and up to three batches of it. */
export function tables(limits: Limits = {}): fc.Arbitrary<{ schema: Schema; batches: Batch[] }> {
  return schemas(limits).chain((schema) =>
    fc.array(batches(schema, limits), { maxLength: 3 }).map((batches) => ({ schema, batches })),
  );
}

export async function allRows(batches: Batches): Promise<Value[][]> {
  const rows: Value[][] = [];
  for await (const batch of batches) for (const row of rowsOf(batch)) rows.push(row);
  return rows;
}

const NUMBERS = [
  '0',
  '1',
  '-1',
  '2',
  '1.0',
  '0.1',
  '-1.5',
  '0.01',
  '1e0',
  '0.1e0',
  '300',
  '1 + 1',
  '9223372036854775807',
];

function quoted(text: string) {
  return `'${text.replaceAll('\0', '').replaceAll("'", "''")}'`;
}

function literals({ type }: Field, limits: Limits): fc.Arbitrary<string> {
  const own = fc.tuple(values(type, limits), fc.boolean()).map(([value, isCast]) => {
    if (value === null) return 'NULL';
    const text = quoted(formatValue(type, value));
    if (type.kind === 'binary') return `from_hex(${text})`;
    return isCast ? `CAST(${text} AS ${sqlType(type)})` : text;
  });
  const others: Record<string, string[]> = {
    date: ["timestamp '1970-01-02'", "timestamp '1970-01-01 12:00:00'", "date '1970-01-03' - 2"],
    timestamp: ["date '1970-01-01'", "'1970-01-01 02:00:00+02'", "timestamptz '1970-01-01 02:00:00+02'"],
  };
  const mixed = /^int|^float|^decimal/.test(type.kind) ? NUMBERS : (others[type.kind] ?? ['NULL']);
  return fc.oneof(
    { arbitrary: own, weight: 8 },
    { arbitrary: fc.constantFrom(...mixed), weight: 3 },
    fc.constant('NULL'),
  );
}

function conditions(field: Field, limits: Limits): fc.Arbitrary<string> {
  const column = `"${field.name}"`;
  const not = fc.constantFrom('', 'NOT ');
  const isNull = not.map((not) => `${column} IS ${not}NULL`);
  if (['null', 'json', 'list', 'map', 'struct', 'union'].includes(field.type.kind)) return isNull;
  const literal = literals(field, limits);
  const op = fc.constantFrom('=', '<>', '<', '<=', '>', '>=', 'IS DISTINCT FROM', 'IS NOT DISTINCT FROM');
  const all = [
    isNull,
    fc.tuple(op, literal).map(([op, value]) => `${column} ${op} ${value}`),
    fc.tuple(op, literal).map(([op, value]) => `${value} ${op} ${column}`),
    fc
      .tuple(not, fc.array(literal, { minLength: 1, maxLength: 4 }))
      .map(([not, list]) => `${column} ${not}IN (${list})`),
    fc.tuple(not, literal, literal).map(([not, low, high]) => `${column} ${not}BETWEEN ${low} AND ${high}`),
    fc.constant(`hash(${column} IS NULL) % 2 = 0`),
  ];
  if (field.type.kind === 'boolean') all.push(fc.constantFrom(column, `${column} IS TRUE`, `${column} IS NOT FALSE`));
  if (field.type.kind === 'string') {
    const [text, wild] = [fc.constantFrom(...TEXTS), fc.constantFrom('', '%', '%', '_')];
    const test = fc.constantFrom('starts_with', 'ends_with', 'contains');
    all.push(fc.tuple(not, wild, text, wild).map(([not, ...like]) => `${column} ${not}LIKE ${quoted(like.join(''))}`));
    all.push(fc.tuple(test, text).map(([test, part]) => `${test}(${column}, ${quoted(part)})`));
    all.push(fc.constant(`length(${column}) > 1`));
  }
  return fc.oneof(...all);
}

/** Conditions on the columns of `schema`, most of which parse to plain predicates. A few overflow in DuckDB. */
export function wheres(schema: Schema, limits: Limits = {}, depth = 2): fc.Arbitrary<string> {
  const leaf = fc.oneof(...schema.map((field) => conditions(field, limits)));
  if (depth === 0) return leaf;
  const inner = wheres(schema, limits, depth - 1);
  const joined = fc.tuple(inner, fc.constantFrom('AND', 'OR'), inner).map(([a, op, b]) => `(${a}) ${op} (${b})`);
  return fc.oneof(
    leaf,
    joined,
    inner.map((term) => `NOT (${term})`),
  );
}
