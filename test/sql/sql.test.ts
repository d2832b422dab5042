import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { Params } from '../../src/core/params.ts';
import { writeParts } from '../../src/formats/dataset/index.ts';
import { Engine } from '../../src/sql/engine.ts';
import { inspectQuery, inspectWhere, pushable } from '../../src/sql/index.ts';
import { query, stage, tempStore, typesOf } from '../data/support.ts';
import { allRows, seeded, tables } from '../support/arbitrary.ts';
import { table, textRows } from '../support/rows.ts';

const store = tempStore();
const rowsFrom = async (sql: string, request = {}) => textRows((await query(store, sql, request)).batches);
const failure = (sql: string, request = {}) =>
  query(store, sql, request).then(
    () => expect.unreachable(),
    (error) => error,
  );

describe('inspecting', () => {
  test.each([
    ['select * from a join "B c" using (k) where x in (select y from A)', ['a', 'B c']],
    ['with v as (select * from v), w as (from v) from w', ['v']],
    ['with recursive r as (select 1 as n union all select n + 1 from r, s) from r', ['s']],
    ['select (with t as (select 1) from t), * from t', ['t']],
    ['select 1 from range(3); -- done', []],
  ])('tables of %s', async (sql, tables) => {
    expect((await inspectQuery(sql)).tables).toEqual(tables);
  });

  test('parameters are those outside strings and comments', async () => {
    expect((await inspectQuery("select $a, '$b', $a /* $c */ limit $n")).params.sort()).toEqual(['a', 'n']);
    expect(await inspectWhere('x = $state')).toEqual({ params: ['state'] });
  });

  test.each([
    ['select 1; select 2', 'exactly one SELECT'],
    ['', 'exactly one SELECT'],
    ["attach 'other.db'", 'exactly one SELECT'],
    ["copy (select 1) to 'out.csv'", 'exactly one SELECT'],
    ['set threads = 1', 'exactly one SELECT'],
    ['select é,\n  from from', 'line 2, column 8'],
    ["from read_text('lading.yaml')", 'cannot use read_text()'],
    ["from query('select 1')", 'cannot use query()'],
    ['from duckdb_settings()', 'cannot use duckdb_settings()'],
    ["select getenv('HOME')", 'cannot use getenv()'],
    ["select current_setting('temp_directory')", 'cannot use current_setting()'],
    ['show all tables', 'cannot use SHOW'],
  ])('refuses %s', async (sql, message) => {
    await expect(inspectQuery(sql)).rejects.toMatchObject({
      kind: 'Invalid',
      message: expect.stringContaining(message),
    });
  });

  test.each([
    [
      'select a, count(*) from t where t.b = $p and c % 2 = 0 group by 1',
      { columns: ['a', 't', 'b', 'c'], where: '(b = $p)' },
    ],
    ["with c as (select a from t where b like 'x%') select a from c", { columns: ['a', 'b'], where: "(b ~~ 'x%')" }],
    ['select count(*) from t', { columns: [] }],
    ['select s.lower() from t', { columns: ['s'] }],
    ['select * from t where a > 1.5e0', { where: "(a > CAST('1.5' AS DOUBLE))" }],
    ['select t from t', {}],
    ['select x from t v(x) where x = 1', {}],
    ['select a + 1 as b from t where b = 2', { columns: ['a', 'b'] }],
    ['select a from t where a = 1 union all select a from t', { columns: ['a'] }],
    ['select a from u left join t using (k) where a is null', { columns: ['a', 'k'] }],
    ['select a from t where a = 1 using sample 5', { columns: ['a'] }],
  ])('what can be pushed from %s', async (sql, expected) => {
    const { columns, where } = await pushable(sql, 't');
    const { columns: names, ...rest } = expected as any;
    expect({ columns: columns?.sort(), where }).toEqual({ columns: names?.sort(), ...rest });
  });
});

test('select * gives back every value', async () => {
  await fc.assert(
    fc.asyncProperty(
      tables({ times: 'micros' }),
      fc.constantFrom('arrow', 'parquet'),
      async ({ schema, batches }, format) => {
        const result = await query(store, 'select * from T;', {
          inputs: { t: await stage(store, schema, batches, format) },
        });
        expect(result.schema.map(({ name }) => name)).toEqual(schema.map(({ name }) => name));
        expect(await allRows(result.batches)).toEqual(await allRows(batches));
      },
    ),
    seeded(30),
  );
});

const MOST = '99999999999999999999999999999999999999';
const RESULTS = [
  [
    '(select sum(x) from (values (9223372036854775807), (9223372036854775806)) v(x))',
    'decimal(38,0)',
    '18446744073709551613',
  ],
  [`'${MOST}'::uhugeint`, 'decimal(38,0)', MOST],
  ['12345678901234567890123::bignum', 'decimal(38,0)', '12345678901234567890123'],
  ['18446744073709551615::ubigint', 'decimal(20,0)', '18446744073709551615'],
  ['4294967295::uinteger', 'bigint', '4294967295'],
  ["interval '1 day 1 microsecond'", 'duration', '24:00:00.000001'],
  ['-interval 90 seconds', 'duration', '-00:01:30'],
  ["'ffffffff-0000-4000-8000-000000000001'::uuid", 'uuid', 'ffffffff-0000-4000-8000-000000000001'],
  ["'b'::enum('a', 'b')", 'string', 'b'],
  [`'{"n": 9007199254740993}'::json`, 'json', '{"n": 9007199254740993}'],
  ["'12:00:00+02'::timetz", 'string', '12:00:00+02'],
  ["'12:00:00.123456789'::time_ns", 'time', '12:00:00.123456789'],
  ["'1969-12-31 23:59:59.999999999'::timestamp_ns", 'timestamp', '1969-12-31 23:59:59.999999999'],
  ["'9999-12-31 23:59:59'::timestamp_s", 'timestamp', '9999-12-31 23:59:59'],
  ["'2024-01-01 02:00:00'::timestamptz", 'timestamp with local time zone', '2024-01-01 02:00:00Z'],
  ["'101'::bit", 'string', '101'],
  ['null', 'int', null],
  ['[]', 'array<int>', '[]'],
  ['[1, 2]::int[2]', 'array<int>', '[1,2]'],
  [`[{'n': ${MOST}::hugeint}, null]`, 'array<struct<n:decimal(38,0)>>', `[{"n":${MOST}},null]`],
  ['map {1::hugeint: [interval 1 hour]}', 'map<decimal(38,0),array<duration>>', '{"1":["01:00:00"]}'],
  ["(1, 'a')", 'struct<field0:int,field1:string>', '{"field0":1,"field1":"a"}'],
  ["'a'::union(n int, s varchar)", 'uniontype<int,string>', '{"tag":1,"field0":null,"field1":"a"}'],
];

test("each of DuckDB's types comes out exactly, also in an empty result", async () => {
  const select = `select ${RESULTS.map(([sql], i) => `${sql} as c${i}`).join(', ')}`;
  const { schema, batches } = await query(store, select);
  const [row] = await textRows(batches);
  expect(RESULTS.map(([sql], i) => [sql, typesOf(schema)[`c${i}`], row[i]])).toEqual(RESULTS);
  expect(await query(store, `${select} where false`)).toEqual({ schema, parts: [], batches: [], warnings: [] });
});

test.each([
  [`select ${MOST}::hugeint + 1 as big`, 'Column "big" of the result has an integer of over 38 digits'],
  ["select [date 'infinity'] as d", 'Column "d" of the result has an infinite date'],
  ["select {'t': timestamp '-infinity'} as s", 'Column "s" of the result has an infinite date'],
  ['select interval 1 year as i', 'Column "i" of the result has an interval with months'],
  ['select 1 as a, 2 as A', 'two columns named "A"'],
  ["select * from 'data.csv'", 'There is no table "data.csv"'],
  ['select * from information_schema.tables', 'There is no table "information_schema.tables"'],
  ['select $missing', 'There is no parameter "missing"'],
])('refuses %s', async (sql, message) => {
  expect((await failure(sql)).message).toContain(message);
});

test('parameters are bound with their exact values', async () => {
  const params: Params = {
    s: { type: 'string', value: "'); drop table t; --" },
    n: { type: 'integer', value: '9007199254740993' },
    big: { type: 'integer', value: '123456789012345678901234' },
    d: { type: 'decimal', value: '-0.10' },
    day: { type: 'date', value: '2024-03-01' },
    one: { type: 'integer', value: '1' },
    t: { type: 'timestamp', value: '2024-01-01 00:00:00.000000001' },
    none: { type: 'string', value: null },
    text: { type: 'string', value: '2024-01-01' },
  };
  expect(
    await rowsFrom('select $s a, $n b, $big c, $d d, $day - $one e, $t f, $none g, $day > $text h', { params }),
  ).toEqual([
    [params.s.value, '9007199254740993', params.big.value, '-0.10', '2024-02-29', params.t.value, null, 'true'],
  ]);
});

describe.each(['arrow', 'parquet'] as const)('timestamps in %s parts', (format) => {
  const columns = { id: 'int', fine: 'timestamp', wide: 'array<timestamp>', zoned: 'timestamptz', clock: 'time' };
  const first = table(columns, [[1, '2024-01-01', ['9999-12-31 23:59:59.9999999'], null, '12:00']]);
  const nano = '1969-12-31 23:59:59.999999999';
  const second = table(columns, [[2, nano, null, nano, '00:00:00.000000001']]);
  const inputs = async () => {
    const { schema } = first;
    const parts = await Promise.all(
      [first, second].map((b, i) => writeParts(store, `${format}${i}`, schema, [b], { format })),
    );
    return { t: { store, manifest: { version: 1, schema, parts: parts.flat(), rows: 2 } } };
  };

  test('keep their nanoseconds', async () => {
    expect(await rowsFrom('select fine, clock from t', { inputs: await inputs() })).toEqual([
      ['2024-01-01 00:00:00', '12:00:00'],
      [nano, '00:00:00.000000001'],
    ]);
  });

  test('that SQL cannot hold fail only a query that uses them', async () => {
    const request = { inputs: await inputs() };
    expect(await rowsFrom('select count(*) from t', request)).toEqual([['2']]);
    expect(await rowsFrom('select * exclude (wide, zoned, fine, clock) from (select * from t)', request)).toEqual([
      ['1'],
      ['2'],
    ]);
    expect((await failure('select id from t where wide is null', request)).message).toMatch(
      /"wide" of "t".*timestampPrecision/,
    );
    expect((await failure('select zoned from t', request)).message).toContain('Column "zoned"');
    expect(await rowsFrom('select wide[1], zoned from t', { ...request, allowLoss: ['timestampPrecision'] })).toEqual([
      ['9999-12-31 23:59:59.999999', null],
      [null, '1969-12-31 23:59:59.999999Z'],
    ]);
  });
});

test('errors name the place and the nearest column, and never a value', async () => {
  const batch = table({ name: 'string', n: 'int' }, [['MARKED', 2_147_483_641]]);
  const inputs = { t: await stage(store, batch.schema, [batch]) };
  expect((await failure('select /* 日本 */\n nme from t', { inputs })).message).toMatch(
    /"nme" at line 2, column 2.*Did you mean "name"/,
  );
  expect((await failure('select name::int from t', { inputs })).message).toMatch(
    /line 1, column 12.*converted to INT32/,
  );
  for (const sql of [
    'name::date',
    'n + n',
    'n::tinyint',
    "strptime(name, '%Y')",
    'name::json',
    'error(name)',
    'timezone(name, now())',
  ]) {
    const error = await failure(`select ${sql} as x from t`, { inputs });
    expect(error.kind).toBe('BadData');
    expect(`${error.stack} ${error.cause}`).not.toMatch(/MARKED|2147483641/);
  }
});

test('an error late in a result fails the query, and stages nothing', async () => {
  const sql = "select (case when i = 900000 then 'x' else '1' end)::int from range(1000000) t(i)";
  expect((await failure(sql, { prefix: 'late/p' })).kind).toBe('BadData');
  expect([...(await store.list('late')), ...(await store.list('temp'))]).toEqual([]);
});

test('a damaged part is found though DuckDB reads it in place', async () => {
  const batch = table({ n: 'int' }, [[1]]);
  const t = await stage(store, batch.schema, [batch], 'parquet');
  const [{ path }] = t.manifest.parts;
  await store.write(
    path,
    (await store.read(path)).map((byte, i) => (i === 28 ? byte ^ 1 : byte)),
  );
  expect((await failure('from t', { inputs: { t } })).message).toContain('fails its checksum');
});

test('the engine itself refuses other files and settings', async () => {
  await store.write('other.csv', 'a\n1\n');
  const engine = await Engine.open();
  const other = store.localPath('other.csv').replaceAll("'", "''");
  await expect(engine.run(`from read_csv('${other}')`)).rejects.toThrow('disabled by configuration');
  await expect(engine.run(`attach '${other}.db'`)).rejects.toThrow('disabled by configuration');
  await expect(engine.run("set memory_limit = '9GB'")).rejects.toThrow('locked');
  engine.close();
});

test('a sort larger than the memory limit spills, and keeps its order', async () => {
  const sql = "select i from (select i, repeat('x', 200) || i as s from range(600000) t(i)) order by s desc";
  let spilled = false;
  const watch = setInterval(async () => {
    spilled ||= (await store.list('temp', { recursive: true })).some(({ path }) => path.includes('/spill/'));
  }, 5);
  const { parts, batches } = await query(store, sql, { memoryLimitBytes: 64 << 20 }).finally(() =>
    clearInterval(watch),
  );
  expect(spilled).toBe(true);
  expect(parts[0].rows).toBe(600_000);
  expect([...(batches[0].columns[0] as any).values.subarray(0, 2)]).toEqual([99_999n, 99_998n]);
});

test('cancellation interrupts a running query', async () => {
  const signal = AbortSignal.timeout(500);
  expect(await failure('select sum(hash(i)) from range(1000000000000) t(i)', { signal, threads: 1 })).toBe(
    signal.reason,
  );
});

test('a table can be described', async () => {
  const batch = table({ n: 'int' }, [[1]]);
  const [row] = await rowsFrom('describe t', { inputs: { t: await stage(store, batch.schema, [batch]) } });
  expect(row.slice(0, 2)).toEqual(['n', 'INTEGER']);
});

test.each([
  ['select "A" from t', 'cannot tell "A"'],
  ['select s from t', 'cannot tell "X"'],
  ['select m from t', 'a map has a NULL or repeated key'],
  ['select j from t', 'not valid JSON'],
])('what DuckDB cannot hold is refused: %s', async (sql, message) => {
  const columns = { a: 'int', A: 'int', s: 'array<struct<x:int,X:int>>', m: 'map<int,int>', j: 'json' };
  const batch = table(columns, [[1, 2, [], [[null, 1]], 'text']]);
  expect((await failure(sql, { inputs: { t: await stage(store, batch.schema, [batch]) } })).message).toContain(message);
});

test.each(['arrow', 'parquet'] as const)(
  '%s parts and the temporary folder may have pattern characters in their paths',
  async (format) => {
    const odd = store.at('[x]?*=1');
    const batch = table({ n: 'int' }, [[1]]);
    const { batches } = await query(odd, 'from t', { inputs: { t: await stage(odd, batch.schema, [batch], format) } });
    expect(await textRows(batches)).toEqual([['1']]);
  },
);
