import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { hive as connector } from '../../../src/clients/hive/definition.ts';
import { literal } from '../../../src/clients/hive/hiveql/quote.ts';
import { formatType } from '../../../src/data/types/type-text.ts';
import { rowsOf } from '../../../src/data/values/values.ts';
import { sourceContract } from '../../support/contract.ts';
import { textRows } from '../../support/rows.ts';
import { failure, open, ownDatabase, readRows, run, unique } from './read-support.ts';
import { isHive3 } from './version.ts';

const { connection, database } = ownDatabase();
const read = (options, more = {}) => readRows(connection, options, more);
const leftInStaging = () => (existsSync(connection.staging) ? readdirSync(connection.staging) : []);
const MODES = ['fetch', 'staged'];

let contractTable;
for (const readMode of MODES) {
  sourceContract(`hive.read, ${readMode},`, {
    connector,
    uses: 'hive.read',
    async create(batches) {
      if (!contractTable) {
        contractTable = unique('contract');
        const values = ({ schema }, row) => `(${row.map((value, i) => literal(schema[i].type, value))})`;
        const rows = batches.flatMap((batch) => rowsOf(batch).map((row) => values(batch, row)));
        await run(
          connection,
          `create table ${contractTable} (id bigint, name string, score double) stored as orc tblproperties ('transactional'='true')`,
          `insert into ${contractTable} values ${rows}`,
        );
      }
      return { connection, options: { table: contractTable, readMode } };
    },
  });
}

/** An expression, its type, and its value. Casts of `concat` keep Hive's optimizer from rewriting a constant. */
const VALUES = [
  ['true', 'boolean', 'true'],
  ["cast('-128' as tinyint)", 'tinyint', '-128'],
  ["cast('-32768' as smallint)", 'smallint', '-32768'],
  ['2147483647', 'int', '2147483647'],
  ['9223372036854775807', 'bigint', '9223372036854775807'],
  ["cast('-9223372036854775808' as bigint)", 'bigint', '-9223372036854775808'],
  ["cast('0.1' as float)", 'float', '0.1'],
  ["cast(concat('7.038531e-26', e) as float)", 'float', '7.0385307e-26'],
  ["cast(concat('-0.0', e) as double)", 'double', '-0.0'],
  ["cast(concat('-Infinity', e) as double)", 'double', '-Infinity'],
  ['-99999999999999999999.999999999999999999BD', 'decimal(38,18)', '-99999999999999999999.999999999999999999'],
  ["cast(concat('0', e) as decimal(20,10))", 'decimal(20,10)', '0.0000000000'],
  [String.raw`'a\u0001\n\\N 😀'`, 'string', 'a\u0001\n\\N 😀'],
  ['e', 'string', ''],
  ["cast(concat('é', e) as char(3))", 'char(3)', 'é  '],
  ["cast(concat('a ', e) as varchar(3))", 'varchar(3)', 'a '],
  ["unhex('00ff0a')", 'binary', '00ff0a'],
  ...['0001-01-01', '1582-10-10', '9999-12-31'].map((day) => [`cast(concat('${day}', e) as date)`, 'date', day]),
  ...[
    '0001-01-01 00:00:00',
    '1582-10-10 12:00:00',
    '1969-12-31 23:59:59.5',
    '2024-03-10 02:30:00.123456789',
    '9999-12-31 23:59:59.999999999',
  ].map((time) => [`cast(concat('${time}', e) as timestamp)`, 'timestamp', time]),
  [
    "cast(concat('2024-01-01 00:00:00.000000001 America/New_York', e) as timestamp with local time zone)",
    'timestamp with local time zone',
    '2024-01-01 05:00:00.000000001Z',
  ],
  ["interval '-1 02:03:04.5' day to second", 'duration', '-26:03:04.5'],
  ["interval '1-6' year to month", 'string', '1-6'],
  ['null', 'void', null],
  ["map(1, 'a')", 'map<int,string>', '{"1":"a"}'],
  ["array(cast(concat('NaN', e) as double))", 'array<double>', '["NaN"]'],
  ['array(e)', 'array<string>', '[""]'],
  ['array(array(cast(null as int)))', 'array<array<int>>', '[[null]]'],
  ["named_struct('x', cast(null as string))", 'struct<x:string>', '{"x":null}'],
  [
    String.raw`array(named_struct('n', 9007199254740993, 's', '",]\\\n', 'd', 0.000000000000000001BD))`,
    'array<struct<n:bigint,s:string,d:decimal(18,18)>>',
    String.raw`[{"n":9007199254740993,"s":"\",]\\\n","d":0.000000000000000001}]`,
  ],
  [
    "map(date '1000-01-01', timestamp '0001-01-01 00:00:00.000000001')",
    'map<date,timestamp>',
    '{"1000-01-01":"0001-01-01 00:00:00.000000001"}',
  ],
  ["create_union(1, 7, 'a')", 'uniontype<int,string>', '{"tag":1,"field0":null,"field1":"a"}'],
];

describe('values', () => {
  beforeAll(() => run(connection, "create table one stored as orc as select '' e"));
  const select = `select ${VALUES.map(([expression], i) => `${expression} c${i}`).join(', ')}`;

  test.each([
    ['fetch', 'from one'],
    ['fetch', 'from (select e from one group by e) grouped'],
    ['staged', 'from one'],
  ])('every type arrives exactly: %s, %s', async (readMode, from) => {
    const { schema, batches } = await open(connection, { query: `${select} ${from}`, readMode });
    const [row] = await textRows(batches);
    expect(VALUES.map(([expression], i) => [expression, formatType(schema[i].type), row[i]])).toEqual(VALUES);
  });

  test('nested binary is staged, or refused', async () => {
    const query = "select array(unhex('ff2c00')) bytes";
    expect(await read({ query })).toEqual([['["ff2c00"]']]);
    await expect(read({ query, readMode: 'fetch' })).rejects.toThrow(/"bytes" is array<binary>.*readMode: staged/);
    await expect(readRows({ url: connection.url }, { query })).rejects.toThrow(/Set the connection's staging/);
  });

  test("nested times that Hive's ORC writer changes are fetched, or refused", async () => {
    const query = "select array(timestamp '1969-12-31 23:59:59.5') times, array(date '1582-10-10') days";
    expect(await read({ query })).toEqual([['["1969-12-31 23:59:59.5"]', '["1582-10-10"]']]);
    const keepsDays = await isHive3(connection);
    if (keepsDays)
      expect(await read({ query, readMode: 'staged' }, { columns: ['days'] })).toEqual([['["1582-10-10"]']]);
    for (const column of keepsDays ? ['times'] : ['times', 'days']) {
      const error = await failure(read({ query, readMode: 'staged' }, { columns: [column] }));
      expect(error).toMatchObject({ kind: 'BadData', message: expect.stringMatching(`"${column}".*readMode: fetch`) });
    }
    expect(leftInStaging()).toEqual([]);
  });

  test("a zoned time is read in the session's zone, and refused where that shows it twice", async () => {
    const at = (utc) => ({
      query: `select cast(concat('${utc} UTC', e) as timestamp with local time zone) t from one`,
      settings: { 'hive.local.time.zone': 'America/New_York' },
      readMode: 'fetch',
    });
    expect(await read(at('2024-07-01 12:00:00'))).toEqual([['2024-07-01 12:00:00Z']]);
    await expect(read(at('2024-11-03 06:30:00'))).rejects.toThrow(/"t", row 1: .*twice in America\/New_York/);
  });

  test('parameters are values and names, never code', async () => {
    const params = {
      amount: { type: 'decimal', value: '1.10' },
      low: { type: 'integer', value: '-9223372036854775808' },
      text: { type: 'string', value: "${env:HOME} a'b\\ \0;--" },
      at: { type: 'timestamp', value: '2024-03-10 02:30:00.123456789' },
      table: { type: 'string', value: `${database}.one` },
    };
    const query =
      "select $amount * 100 = 110 a, 0-$amount < 0 b, $low c, $text d, $at t, '$text' f from {{table}}; -- it's $gone";
    expect(await read({ query }, { params })).toEqual([
      ['true', 'true', params.low.value, params.text.value, params.at.value, '$text'],
    ]);
    await expect(read({ query }, { params: { ...params, text: { type: 'string', value: '\x0012' } } })).rejects.toThrow(
      /"text": .*NUL/,
    );
  });

  test.each([
    ['select nope from one', 'Line 1:7 '],
    ['with t as (select 1 n) select nope from t', 'Line 1:30 '],
    ['select 1,\n  nope from one', 'Line 2:2 '],
  ])('a mistake in %j is at its own place', async (query, place) => {
    await expect(read({ query })).rejects.toThrow(place);
  });

  test('any text comes back from its literal', async () => {
    const unit = fc.constantFrom(...'\\\'"`%_$@{}u018nZ;- \0\b\n\r\t\x1a\x7f\u2028\uffff😀');
    const texts = fc
      .sample(fc.string({ unit, maxLength: 12 }), { seed: 1, numRuns: 200 })
      .filter((text) => !/\0[01]{2}/.test(text));
    expect(await run(connection, `select ${texts.map((text) => literal({ kind: 'string' }, text))} from one`)).toEqual([
      texts,
    ]);
  });

  test('text that is not UTF-8 is never changed in silence', async () => {
    const location = `${connection.staging}-latin1`;
    mkdirSync(location, { recursive: true });
    onTestFinished(() => rmSync(location, { recursive: true }));
    writeFileSync(`${location}/rows`, 'caf\xe9\n', 'latin1');
    await run(
      connection,
      `create external table latin (s string) stored as textfile location '${location}'`,
      'create view latin_view as select cast(s as binary) b from latin',
    );
    const warn = vi.fn();
    expect(await read({ table: 'latin' }, { warn })).toEqual([['caf\ufffd']]);
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/"s" holds U\+FFFD/)]]);
    expect(await read({ table: 'latin_view' })).toEqual([['636166e9']]);
    await expect(read({ table: 'latin', readMode: 'staged' })).rejects.toThrow(/UTF-8/);
  });

  test('a NULL partition is NULL', async () => {
    await run(
      connection,
      'create table parts (id int) partitioned by (p string, n int, v varchar(3), c char(30)) stored as orc',
      "insert into parts values (1, null, null, null, null), (2, 'a/b', 5, 'x', 'y')",
    );
    for (const readMode of MODES) {
      expect(await read({ table: 'parts', readMode }, { where: 'p is null and n is null' })).toEqual([
        ['1', null, null, null, null],
      ]);
    }
    expect(await read({ table: 'parts' }, { where: "p <> 'x' and n > 1" })).toEqual([
      ['2', 'a/b', '5', 'x', 'y'.padEnd(30)],
    ]);
    await run(connection, "alter table parts add partition (p='a', n=1, v='__H', c='a')");
    await expect(read({ table: 'parts' })).rejects.toThrow(/"v" has both NULL and the value '__H'/);
  });
});

describe('queries and modes', () => {
  const numbers = (count) => `select pos n from (select posexplode(split(space(${count - 1}), ' '))) p`;

  test('rows past the fetch cap all arrive, and only the first is NULL', async () => {
    const { batches } = await open(connection, {
      query: `select nullif(n, 0) n from (${numbers(25_000)}) q`,
      readMode: 'fetch',
    });
    expect((await textRows(batches)).flat()).toEqual(Array.from({ length: 25_000 }, (_, n) => (n ? String(n) : null)));
  });

  test('a sorted query keeps its order, and a WITH clause its filter', async () => {
    const sortedRead = await open(
      connection,
      { query: `select n, -n m from (${numbers(4)}) q order by n desc` },
      { columns: ['n'], where: 'm < 0' },
    );
    expect((await textRows(sortedRead.batches)).flat()).toEqual(['3', '2', '1']);
    const { summary, batches } = await open(
      connection,
      { query: `with w as (${numbers(4)}) select n from w`, readMode: 'staged' },
      { where: 'n > 2' },
    );
    expect(summary).toBe('staged read of the query: 1 of 1 columns, filter on n pushed down');
    expect(await textRows(batches)).toEqual([['3']]);
    expect(await read({ query: `show databases like '${database}'` })).toEqual([[database]]);
  });

  test('auto stages what is large, and a dry run stages nothing', async () => {
    await run(
      connection,
      'create table big stored as orc as select 1 id',
      "alter table big set tblproperties ('numRows'='9000000')",
    );
    const dry = await open(connection, { query: 'select * from big' }, { dryRun: true });
    expect([dry.summary.split(' ')[0], leftInStaging()]).toEqual(['staged', []]);
    expect(await textRows(dry.batches)).toEqual([['1']]);
    const small = await open(connection, { query: 'select 1 id' });
    expect(small.summary).toMatch(/^fetch/);
    await small.close();
  });

  test('a staged file that is gone restarts the step', async () => {
    const { batches } = await open(connection, { query: 'select 1 id', readMode: 'staged' });
    rmSync(connection.staging, { recursive: true });
    expect((await failure(textRows(batches))).kind).toBe('Restart');
  });

  test('a setting under which Hive loses the rows is refused', async () => {
    const settings = { 'hive.server2.thrift.resultset.serialize.in.tasks': 'true' };
    await expect(
      readRows({ url: connection.url, settings }, { query: 'select id from big order by id' }),
    ).rejects.toThrow(/serialize\.in\.tasks: false/);
  });

  test.each([
    [{ table: 'bgi' }, 'Permanent', /^Hive has no table read_\w+\.bgi\./],
    [{ table: 'nowhere.t' }, 'Permanent', /Check the database "nowhere"/],
    [{ query: 'select * from missing' }, 'Permanent', /Table not found 'missing'/],
    [{ query: 'drop table big' }, 'Invalid', /hive\.execute/],
    [{ query: 'with w as (select 1) insert into big select * from w' }, 'Invalid', /hive\.execute/],
    [{ query: 'select 1; select 2' }, 'Invalid', /2 statements/],
    [{ query: 'select 1 a, 2 a' }, 'Permanent', /a name of its own, with AS/],
    [
      { query: 'select assert_true(count(*) > 5) c from (select explode(array(1, 2))) t' },
      'Permanent',
      /^Hive: ASSERT_TRUE\(\): assertion failed\.$/,
    ],
  ])('%j fails', async (options, kind, message) => {
    expect(await failure(read({ readMode: 'fetch', ...options }))).toMatchObject({
      kind,
      message: expect.stringMatching(message),
    });
  });
});
