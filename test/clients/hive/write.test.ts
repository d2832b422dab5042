import { existsSync, readdirSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { table } from '../../support/rows.ts';
import { hiveSinkContract } from './contract.ts';
import { isHive3 } from './version.ts';
import { warehouse } from './write-support.ts';

const hive = warehouse();

hiveSinkContract(hive, hive.connection, 'staged');

test('columns match by name, and overwriting a partition leaves the others alone', async () => {
  await hive.sql(
    "create table parts (a int, b int) partitioned by (p string) stored as orc tblproperties ('transactional'='true')",
  );
  const columns = { B: 'bigint', a: 'bigint', p: 'string' };
  await hive.write(
    'parts',
    table(columns, [
      [2, 1, 'x'],
      [4, 3, "y/'=${env:HOME}"],
    ]),
    { mode: 'append' },
  );
  const other = ['3', '4', "y/'=${env:HOME}"];
  expect(await hive.rows('parts')).toEqual([['1', '2', 'x'], other]);

  const overwrite = (rows) =>
    hive.write('parts', table({ a: 'int', b: 'int' }, rows), { mode: 'overwrite', partition: { P: 'x' } });
  await overwrite([[5, 6]]);
  expect(await hive.rows('parts')).toEqual([other, ['5', '6', 'x']]);
  if (await isHive3(hive.connection)) {
    await expect(overwrite([])).rejects.toThrow(/Hive 3 keeps the old ones.*writeMode: direct/);
    expect(await hive.rows('parts')).toEqual([other, ['5', '6', 'x']]);
  } else {
    await overwrite([]);
    expect(await hive.rows('parts')).toEqual([other]);
  }
});

test('a merge updates, adds and deletes by key', async () => {
  const columns = { id: 'int', name: 'string', gone: 'boolean' };
  const merge = (rows) => hive.write('merged', table(columns, rows), { on: 'id', deleteFlag: 'gone' });
  await merge([
    [1, 'a', null],
    [2, 'b', false],
    [3, 'c', false],
    [8, 'never', true],
  ]);
  await merge([
    [2, 'B', false],
    [3, null, true],
    [4, 'd', null],
    [9, 'never', true],
  ]);
  expect(await hive.rows('merged')).toEqual([
    ['1', 'a'],
    ['2', 'B'],
    ['4', 'd'],
  ]);
});

test('nested rows with no staging arrive, or on Hive 3 are refused', async () => {
  const connection = { ...hive.connection, staging: undefined };
  const onHive3 = await isHive3(connection);
  const write = hive.write('inline', table({ l: 'array<bigint>' }, [[['9007199254740993']]]), {}, { connection });
  await (onHive3 ? expect(write).rejects.toThrow(/Hive 3 cannot read nested.*Set staging/) : write);
  expect(await hive.rows('inline')).toEqual(onHive3 ? [] : [['[9007199254740993]']]);
});

describe('a write that is refused changes nothing', () => {
  const columns = { n: 'bigint', v: 'string', at: 'timestamp', p: 'string' };
  const good = [1, 'abc', '2024-01-01', 'x'];
  let before;

  beforeAll(async () => {
    await hive.sql(
      "create table strict (n int, v varchar(3), `at` timestamp) partitioned by (p string) stored as orc tblproperties ('transactional'='true')",
    );
    await hive.sql(
      "create external table plain (v string, l array<string>) row format delimited fields terminated by '\\t'",
    );
    await hive.sql('create external table millis (`at` timestamp) stored as avro');
    await hive.sql(
      "create external table csv (v string) row format serde 'org.apache.hadoop.hive.serde2.OpenCSVSerde'",
    );
    await hive.sql('create view seen as select n from strict');
    before = await hive.tables();
  });

  test.each([
    [0, '3000000000', /Column "n", row 2: .*does not fit int/],
    [1, 'abcdef', /Column "v", row 2: .*does not fit varchar\(3\)/],
    [2, '1969-12-31 23:59:59.5', /Column "at", row 2: Hive adds a second/],
    [2, '1582-10-10 00:00:00', /Column "at", row 2: Hive moves 5 to 14 October 1582/],
    [2, '10000-01-01 00:00:00', /Column "at", row 2: it is outside the years/],
    [3, '', /Column "p", row 2: Hive turns the partition values/],
    [3, '__HIVE_DEFAULT_PARTITION__', /Column "p", row 2: Hive turns the partition values/],
    [3, 'x ', /Column "p", row 2: .*space at the end/],
  ])('column %i holding "%s"', async (index, value, message) => {
    const write = hive.write('strict', table(columns, [good, good.with(index, value)]), { mode: 'append' });
    await expect(write).rejects.toMatchObject({ kind: 'BadData', message: expect.stringMatching(message) });
  });

  const append = { mode: 'append' };
  const wider = table({ ...columns, extra: 'int' }, [[...good.with(1, 'abcdef'), 1]]);
  const text = (v, l = null) => table({ v: 'string', l: 'array<string>' }, [[v, l]]);
  test.each([
    ['an existing table, by default', 'strict', table(columns, [good]), {}, /strict: It already exists/],
    ['a column too many', 'strict', wider, append, /no column "extra".*schemaDrift: addColumns/],
    ['a new column beside a bad value', 'strict', wider, { ...append, schemaDrift: 'addColumns' }, /varchar\(3\)/],
    ['a column too few', 'strict', table({ n: 'int', p: 'string' }, []), append, /lack the column "v", "at"/],
    ['no partition value', 'strict', table({ n: 'int' }, []), append, /lack the partition column "p"/],
    ['a type that never fits', 'strict', table({ ...columns, n: 'date' }, []), append, /"n" is date/],
    [
      'an unknown partition',
      'strict',
      table(columns, []),
      { ...append, partition: { q: 1 } },
      /"q" is not a partition/,
    ],
    ['an empty partition value', 'strict', table(columns, []), { ...append, partition: { p: '' } }, /into NULL/],
    [
      'a row of another partition',
      'strict',
      table(columns, [good]),
      { ...append, partition: { p: 'y' } },
      /row 1: it is not the value/,
    ],
    ['a NULL key', 'strict', table(columns, [good.with(0, null)]), { on: 'n' }, /"n", row 1: a key cannot be NULL/],
    ['a merge into an external table', 'plain', text('a'), { on: 'v' }, /fully transactional/],
    ['a separator in a text table', 'plain', text('a\tb'), append, /separator/],
    ['a line break in a text table', 'plain', text('a', ['b\n', 'c']), append, /line break/],
    ['the text of NULL', 'plain', text('\\N'), append, /back as NULL/],
    ['a lone empty item in a text table', 'plain', text('a', ['']), append, /lone NULL or empty/],
    [
      'microseconds in Avro',
      'millis',
      table({ at: 'timestamp' }, [['2024-01-01 00:00:00.000001']]),
      append,
      /milliseconds/,
    ],
    ['an unknown format', 'csv', table({ v: 'string' }, []), append, /OpenCSVSerde/],
    ['a view', 'seen', table({ n: 'int' }, []), append, /is a view/],
    [
      'a nested bad value',
      'fresh',
      table({ l: 'array<struct<d:date>>' }, [[[]], [[['1582-10-05']]]]),
      {},
      /"l", row 2/,
    ],
    [
      'a repeated map key',
      'fresh',
      table({ m: 'map<int,int>' }, [
        [
          [
            [1, 1],
            [1, 2],
          ],
        ],
      ]),
      {},
      /key twice/,
    ],
    ['names that differ in case', 'fresh', table({ a: 'int', A: 'int' }, []), {}, /cannot be told apart/],
    ['a dot in a name', 'fresh', table({ 'a.b': 'int' }, []), {}, /cannot be named "a.b"/],
    ['nothing but partitions', 'fresh', table({ a: 'int' }, []), { partitionBy: 'a' }, /needs a column/],
    ['a missing database', 'fresh', table({ a: 'int' }, []), { table: 'nowhere.t' }, /nowhere/],
  ])('%s', async (_, name, batch, options, message) => {
    await expect(hive.write(name, batch, options)).rejects.toThrow(message);
  });

  test('staging that Hive would skip, and too many rows for no staging', async () => {
    const write = (rows, staging) =>
      hive.write('fresh', table({ s: 'string' }, rows), {}, { connection: { ...hive.connection, staging } });
    await expect(write([['a']], '/tmp/.hidden/x')).rejects.toThrow('as ".hidden" does');
    await expect(write(Array(10_001).fill(['a']), undefined)).rejects.toThrow(
      /10001 rows.*Set staging on the connection/,
    );
    await expect(write([['a'.repeat(5 << 20)]], undefined)).rejects.toThrow(
      /larger than.*Set staging on the connection/,
    );
  });

  test('and leaves no row, column, table or staged file', async () => {
    expect(await hive.tables()).toEqual(before);
    expect(await hive.rows('strict')).toEqual([]);
    expect((await hive.sql('show columns in strict')).length).toBe(4);
    expect(existsSync(hive.connection.staging) ? readdirSync(hive.connection.staging) : []).toEqual([]);
  });
});
