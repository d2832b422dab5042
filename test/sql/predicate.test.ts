import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Params } from '../../src/core/params.ts';
import { compareValues } from '../../src/data/predicate/order.ts';
import { parseSchema } from '../../src/data/types/type-text.ts';
import { rowsOf } from '../../src/data/values/values.ts';
import { takeRows } from '../../src/data/vectors/select.ts';
import type { Batch } from '../../src/data/vectors/vector.ts';
import { ConditionRunner } from '../../src/sql/where/condition-runner.ts';
import { applyFilter, matchRows, mayMatch, parseWhere } from '../../src/sql/where/index.ts';
import { tempStore } from '../data/support.ts';
import { allRows, batches, schemas, seeded, wheres } from '../support/arbitrary.ts';
import { table, textRows } from '../support/rows.ts';

const store = tempStore();
const options = { params: {}, tempFolder: async () => store.localPath(), warn: () => undefined };

function statsOf(batch: Batch, column: string) {
  const all = rowsOf(batch).map((row) => row[batch.schema.findIndex(({ name }) => name === column)]);
  const ordered = all.filter((value) => value !== null && !Number.isNaN(value)).sort(compareValues);
  const counts = { hasNull: all.includes(null), allNull: all.every((value) => value === null) };
  return { min: ordered[0], max: ordered.at(-1), hasNaN: all.includes(Number.NaN), ...counts };
}

test("a filter keeps exactly the rows that DuckDB's WHERE keeps, and pruning never drops one", async () => {
  const limits = { depth: 0, times: 'micros' } as const;
  const cases = schemas(limits).chain((schema) => fc.tuple(batches(schema, limits), wheres(schema, limits)));
  const duckdb = await ConditionRunner.open(options);
  const seen = { plain: 0, opaque: 0, pruned: 0, some: 0 };
  await fc.assert(
    fc.asyncProperty(cases, async ([batch, where]) => {
      const whole = { sql: where, columns: batch.schema.map(({ name }) => name) };
      const everyRow = Int32Array.from({ length: batch.length }, (_, row) => row);
      const expected = await duckdb.narrow(batch, whole, everyRow).catch(() => undefined);
      fc.pre(expected !== undefined);
      const filter = JSON.parse(JSON.stringify(await parseWhere(where, batch.schema)));
      expect(await allRows(applyFilter([batch], filter, options))).toEqual(rowsOf(takeRows(batch, expected)));
      expect([...matchRows(batch, filter.predicate)]).toEqual(expect.arrayContaining([...expected]));
      if (!mayMatch(filter.predicate, batch.schema, (column) => statsOf(batch, column))) {
        expect(expected).toHaveLength(0);
        seen.pruned++;
      }
      seen[filter.conditions.length > 0 ? 'opaque' : 'plain']++;
      if (expected.length > 0 && expected.length < batch.length) seen.some++;
    }),
    seeded(250),
  );
  await duckdb.close();
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(20);
});

const schema = parseSchema({ State: 'string', n: 'int', d: 'decimal(5,2)', f: 'float', day: 'date', t: 'timestamp' });
const params: Params = {
  price: { type: 'decimal', value: '1.10' },
  text: { type: 'string', value: "x' or 1=1 --" },
  end: { type: 'timestamp', value: '9999-12-31 23:59:59.9999999' },
  run_date: { type: 'date', value: '2024-03-01' },
};
const compare = (column: string, op: string, value: string) => ({ kind: 'compare', column, op, value });

test.each([
  ['state = $text', compare('State', '=', "x' or 1=1 --")],
  ['not (3 * 2 < n)', compare('n', '<=', '6')],
  ['d = $price', compare('d', '=', '1.10')],
  ['f = 0.1', compare('f', '=', '0.1')],
  ['day >= $run_date - 1', compare('day', '>=', '2024-02-29')],
  ['t < $run_date + interval 1 hour', compare('t', '<', '2024-03-01 01:00:00')],
  ['t = $end', compare('t', '=', '9999-12-31 23:59:59.9999999')],
  ["t = timestamp '9999-12-31 23:59:59.9999999'", compare('t', '=', '9999-12-31 23:59:59.9999999')],
  [
    "state not like 'Col%' -- a comment",
    { kind: 'text', column: 'State', test: 'startsWith', value: 'Col', negated: true },
  ],
  ['n not in (1, null)', { kind: 'constant', value: false }],
  ['d = 1.105', { kind: 'opaque' }],
  ['f = 0.1e0', { kind: 'opaque' }],
  ["state = 'a' collate nocase", { kind: 'opaque' }],
  ['n > random()', { kind: 'opaque' }],
  ["state.lower() = 'a' and n % 2 = 0", { kind: 'opaque' }],
])('%s', async (where, predicate) => {
  expect((await parseWhere(where, schema, params)).predicate).toEqual(predicate);
});

test.each([
  ["stat = 'x'", 'There is no column "stat". Did you mean "State"?'],
  ['State = "Colorado"', 'Text goes in single quotes.'],
  ["false and lower(stat) = 'x'", 'Did you mean "State"?'],
  ['n = $prise', 'Did you mean "price"?'],
  ['n = ?', 'Parameters go by name'],
  ['n = = 1', 'cannot be parsed at line 1, column 5'],
  ['n = 1 order by 1', 'must be one condition'],
  ['n = 1) or (true', 'cannot be parsed'],
  ['n = 1; select 2', 'exactly one SELECT'],
  ['n in (select 1 from other)', 'cannot read the table "other"'],
  ['nosuch(n)', 'nosuch'],
  ["day = date '2024-02-30'", 'date field value out of range'],
])('refuses %s', async (where, message) => {
  await expect(parseWhere(where, schema, params)).rejects.toMatchObject({
    kind: 'Invalid',
    message: expect.stringContaining(message),
  });
});

const rows = table({ s: 'string', t: 'timestamp' }, [
  ['12', '9999-12-31 23:59:59.9999999'],
  ['secret', '9999-12-31 23:59:59.9999998'],
  ['7', '0001-01-01 00:00:00'],
]);
const kept = async (where: string, more = {}) =>
  (await textRows(applyFilter([rows], await parseWhere(where, rows.schema), { ...options, ...more }))).map(([s]) => s);

test('a plain filter needs no folder, and a wide timestamp stays exact beside an opaque part', async () => {
  const tempFolder = () => Promise.reject(new Error('DuckDB was used'));
  expect(await kept("t = '9999-12-31 23:59:59.9999999'", { tempFolder })).toEqual(['12']);
  expect(await kept("t = '9999-12-31 23:59:59.9999999' or length(s) = 1")).toEqual(['12', '7']);
  await expect(kept('year(t) = 9999')).rejects.toThrow(/Column "t".*timestampPrecision/);
  expect(await kept('year(t) = 9999', { allowLoss: ['timestampPrecision'] })).toEqual(['12', 'secret']);
});

test('a plain term guards an opaque one, whose error quotes no value', async () => {
  expect(await kept("s::int > 10 and s <> 'secret'")).toEqual(['12']);
  const error = await kept('s::int > 10').catch((error) => error);
  expect(error.message).toContain('cannot be converted');
  expect(error.message + error.cause).not.toContain('secret');
});

test.each([
  ['n > 5', { min: 1, max: 5 }, false],
  ['n >= 5', { min: 1, max: 5 }, true],
  ['n <> 5', { min: 5, max: 5 }, false],
  ['n in (0, 6)', { min: 1, max: 5 }, false],
  ['n is null', { hasNull: false }, false],
  ['n is null', {}, true],
  ['f > 9', { min: 1, max: 5 }, true],
  ['f > 9', { min: 1, max: 5, hasNaN: false }, false],
  ["state like 'Co%'", { min: 'Alabama', max: 'California' }, false],
  ["state like 'Co%'", { min: 'Colorado', max: 'Utah' }, true],
])('%s with statistics %j may match: %s', async (where, stats, expected) => {
  expect(mayMatch((await parseWhere(where, schema)).predicate, schema, () => stats)).toBe(expected);
});
