import { describe, expect, test } from 'vitest';
import type { Params } from '../../src/core/params.ts';
import { applyFilter, parseWhere } from '../../src/sql/where/index.ts';
import { query, stage, tempStore } from '../data/support.ts';
import { table, textRows } from '../support/rows.ts';

const store = tempStore();
const NANOS = '2024-01-01 00:00:00.123456789';
const COLUMNS = {
  id: ['bigint', 7],
  big: ['bigint', '9007199254740993'],
  rate: ['decimal(10,6)', '0.123456'],
  amount: ['decimal(10,2)', '1.25'],
  wide: ['decimal(38,0)', '7'],
  cents: ['decimal(18,0)', '123456789012345678'],
  f: ['float', 12_345_678],
  d: ['double', 0.41000000000000003],
  ts: ['timestamp', NANOS],
  old: ['timestamp', '1969-12-31 23:59:59.999999999'],
  day: ['date', '2024-01-01'],
  s: ['string', '7.4'],
  ids: ['array<bigint>', [8]],
  bigs: ['array<bigint>', ['9007199254740993']],
};
const row = table(Object.fromEntries(Object.entries(COLUMNS).map(([name, [type]]) => [name, type])), [
  Object.values(COLUMNS).map(([, value]) => value),
]);
const params: Params = {
  n: { type: 'integer', value: '2' },
  long: { type: 'decimal', value: '0.41000000000000003' },
  text: { type: 'string', value: '7.4' },
  fine: { type: 'timestamp', value: NANOS },
};
const staged = stage(store, row.schema, [row], 'parquet');

async function run(sql: string, more = {}) {
  const { batches, warnings } = await query(store, sql, {
    inputs: { t: await staged },
    params,
    allowLoss: [],
    ...more,
  });
  return { values: (await textRows(batches)).flat(), warnings };
}

test.each([
  ['select case when count(*) > 0 then sum(rate) else sum(amount) end from t', 'DECIMAL(38,6) to DECIMAL(38,2)'],
  ['select amount from t union all select wide from t', '"amount" at line 1, column 8'],
  ['select (cents / 100)::decimal(20,2) from t', 'DECIMAL(18,0) to DOUBLE'],
  ['select f::decimal(18,2) from t', 'FLOAT to DECIMAL(18,2)'],
  ['select [f]::decimal(18,2)[] from t', 'FLOAT to DECIMAL(18,2)'],
  ['select ts + interval 1 hour from t', 'TIMESTAMP_NS to TIMESTAMP'],
  ['select $fine + interval 1 hour', 'TIMESTAMP_NS to TIMESTAMP'],
  ['select year(old) from t', 'TIMESTAMP_NS to TIMESTAMP'],
  ['select coalesce(big, d) from t', 'BIGINT to DOUBLE'],
  ['select bigs[1] / $n from t', 'BIGINT to DOUBLE'],
  ['select list_transform(bigs, lambda x: x / 2) from t', 'BIGINT to DOUBLE'],
  ['select bigs from t union all select [d] from t', 'BIGINT to DOUBLE'],
  [
    "select map {1: {'a': amount}} from t union all select map {1: {'a': wide}} from t",
    'DECIMAL(10,2) to DECIMAL(38,0)',
  ],
  ['select big / 2 from t group by t.big / 2 order by big / 2', 'BIGINT to DOUBLE'],
  ['select avg(big), avg(id), avg(d) from t', 'BIGINT as DOUBLE'],
  ['select avg(big) over () from t', 'BIGINT as DOUBLE'],
  ['select 9007199254740993 / 1', 'a constant'],
  ['select lag(id, 1, 1.5) over () from t', 'DECIMAL(2,1) to BIGINT'],
  ['with recursive r(n) as (select 1 union all select n * 1.5 from r where n < 9) from r', 'to INTEGER'],
  ['select wide % rate from t', 'DECIMAL(38,0) to DOUBLE'],
  ['select id = $text from t', 'VARCHAR to BIGINT'],
  ['select id = s from t', '"s"'],
  ["select day = '2024-01-01 12:00' from t", 'VARCHAR to DATE'],
  ["select ts > '2024-01-01 03:00:00+07:00' from t", 'VARCHAR to TIMESTAMP_NS'],
])('a changed value is told: %s', async (sql, cause) => {
  const { warnings } = await run(sql);
  expect(warnings[0]).toContain(cause);
  expect(warnings[0]).toContain('which changed a value');
  const allowLoss = ['floatPrecision', 'decimalScale', 'timestampPrecision'];
  expect((await run(sql, { allowLoss })).warnings).toEqual([]);
});

test.each([
  'from (select amount from t) union all from (select wide from t)',
  'from (select big as k from t) join (select d as k from t) using (k)',
  'select d in (select big from t) from t',
])('a cast that has no expression to guard is told too: %s', async (sql) => {
  expect((await run(sql)).warnings).toEqual([expect.stringMatching(/DuckDB converts .* from (DECIMAL|BIGINT)/)]);
});

test('a warning names the place, the cause and the fix, holds no value, and leaves the result as it was', async () => {
  expect(await run('select id,\n  big / 1 from t')).toEqual({
    values: ['7', '9007199254740992'],
    warnings: [
      'DuckDB converts "big" at line 2, column 3 (big / 1 from t) from BIGINT to DOUBLE, which changed a value. ' +
        'Keep to exact arithmetic, such as * 0.01 or // in place of / 100. ' +
        'To accept the loss, add "allowLoss: [floatPrecision]".',
    ],
  });
});

test.each([
  ['select id / 2, sum(amount) / count(*), avg(id), avg(amount) from t group by all', ['3.5', '1.25', '7', '1.25']],
  ['select sum(id) / nullif(sum(wide), 0), max(ids[1]) / $n from t', ['1', '4']],
  ['select round(100.0 * id / sum(id) over (), 1), (id / 4)::decimal(18,2) from t', ['100', '1.75']],
  [
    'select id / 2 as h, h / 2 from t where id / 7 = 1 group by id / 2 having id / 2 > 1 order by id / 2',
    ['3.5', '1.75'],
  ],
  ['select distinct id / 2 from t order by id / 2', ['3.5']],
  ['with c as (select id from t union all select d * 0 from t) select max(id) from c', ['7']],
  ['select (select max(id) from t) / 2, median(id), id in (select d from t) from t group by id', ['3.5', '7', 'false']],
  ['from (select id / 2 from t) select "(id / 2)"', ['3.5']],
  ["pivot (select s, id from t) on s in ('7.4') using sum(id / 2)", ['3.5']],
  ["select case id / 7 when 1 then 'it''s $n' end, id / 1e1 from t limit $n", ["it's $n", '0.7']],
  ['select case when id > 0 then wide else amount end from t', ['7']],
  ['select big / 2 from t where big < 100', []],
  [
    "select year(ts), date_trunc('day', ts), ts::date, ts > day from t",
    ['2024', '2024-01-01 00:00:00', '2024-01-01', 'true'],
  ],
  [
    "select rate::decimal(10,2), big::double, s::int, id = '7', amount = '1.250' from t",
    ['0.12', '9007199254740992', '7', 'true', 'true'],
  ],
  ['select cents * 0.01, f::varchar::decimal(18,2) from t', ['1234567890123456.78', '12345678.00']],
  ['select make_timestamp_ns(epoch_ns(ts) + 3600000000000) from t', ['2024-01-01 01:00:00.123456789']],
  ['select d = 0.41000000000000003, d in ($long, 1), d = 0.41 from t', ['true', 'true', 'false']],
  ['select to_json(r) from (select id / 2 + 1e1 from t) r', ['{"((id / 2) + 10.0)":13.5}']],
  ["select columns('^id$') / 2 from t", ['3.5']],
  ['select day + interval 1 hour, day + interval (id) day from t', ['2024-01-01 01:00:00', '2024-01-08 00:00:00']],
  ['select day + interval (id) second, to_timestamp(id) is null from t', ['2024-01-01 00:00:07', 'false']],
  ['select case when id > 0 then ids[1] else d end from t', ['8']],
  ['select amount % 1, d % 1 > 0, id::double % 2::double from t', ['0.25', 'true', '1']],
  ['select 0.9999999999999999::double', ['0.9999999999999999']],
])('an exact query is silent: %s', async (sql, values) => {
  expect(await run(sql)).toEqual({ values, warnings: [] });
});

test('a failure of a guarded query has its place in the query as written', async () => {
  await expect(run("select id / 2, (s || 'x')::int from t")).rejects.toThrow('line 1, column 26');
});

describe('where', () => {
  const doubles = [0.41000000000000003, 0.41, 0.9999999999999999, 1];
  const rows = table(
    { x: 'double', big: 'bigint', ts: 'timestamp' },
    doubles.map((x) => [x, '9007199254740993', NANOS]),
  );
  async function kept(where: string) {
    const warnings: string[] = [];
    const options = { params, tempFolder: async () => store.localPath(), warn: (text) => warnings.push(text) };
    const found = await textRows(applyFilter([rows, rows], await parseWhere(where, rows.schema, params), options));
    return { values: found.slice(0, found.length / 2).map(([x]) => Number(x)), warnings };
  }

  test.each([
    'x in (0.41000000000000003, 0.9999999999999999)',
    'x + 0 in (0.41000000000000003, 0.9999999999999999)',
    'x = $long or x = 0.9999999999999999::double',
    'x between $long and 0.9999999999999999',
  ])('a long literal is the double that it names: %s', async (where) => {
    expect(await kept(where)).toEqual({ values: [0.41000000000000003, 0.9999999999999999], warnings: [] });
  });

  test.each([
    ['big = 9007199254740992e0', 'BIGINT to DOUBLE'],
    ['x < 9007199254740993', 'BIGINT to DOUBLE'],
    ['ts + interval 1 hour > $fine', 'TIMESTAMP_NS to TIMESTAMP'],
    ['ts <= $fine + interval 0 hour', 'TIMESTAMP_NS to TIMESTAMP'],
  ])('a changed value is told once: %s', async (where, cause) => {
    expect((await kept(where)).warnings).toEqual([expect.stringContaining(cause)]);
  });
});
