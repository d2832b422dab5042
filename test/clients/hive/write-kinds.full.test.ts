/** Every kind of table, and every way for rows to reach it. */
import { describe, expect, test } from 'vitest';
import { parseSchema } from '../../../src/data/types/type-text.ts';
import { batchOf } from '../../../src/data/values/values.ts';
import { sorted, table, textRows } from '../../support/rows.ts';
import { warehouse } from './write-support.ts';

const hive = warehouse();
const noStaging = () => ({ connection: { ...hive.connection, staging: undefined } });

const FULL = "stored as orc tblproperties ('transactional'='true')";
const INSERT_ONLY = "tblproperties ('transactional'='true', 'transactional_properties'='insert_only')";

describe('append, overwrite and an empty overwrite', () => {
  const columns = { tag: 'struct<value:int,name:string>', id: 'string' };
  const rows = (...ids) =>
    table(
      columns,
      ids.map((id) => [[1, 'n'], id]),
    );
  const stored = (...ids) => ids.map((id) => [id, '{"name":"n","value":1}']);

  test.each([
    ['insert_only', 'table', `stored as parquet ${INSERT_ONLY}`],
    ['bucketed', 'table', `clustered by (id) into 2 buckets ${FULL}`],
    ['external_orc', 'external table', 'stored as orc'],
    ['external_text', 'external table', "row format delimited fields terminated by ','"],
  ])('on a table that is %s', async (name, kind, storage) => {
    await hive.sql(`create ${kind} ${name} (id string, tag struct<name:string,value:int>) ${storage}`);
    const first = await hive.staged(name, rows('k1', 'k2'), { mode: 'append' });
    await first.commit();
    await first.commit();
    await first.cleanup();
    expect(await hive.rows(name)).toEqual(stored('k1', 'k2'));
    await hive.write(name, rows('k3'), { mode: 'overwrite' });
    expect(await hive.rows(name)).toEqual(stored('k3'));
    await hive.write(name, rows(), { mode: 'overwrite' });
    expect(await hive.rows(name)).toEqual([]);
    expect((await hive.sql(`show create table ${name}`))[0][0]).toMatch(new RegExp(`^create ${kind}`, 'i'));
  });
});

test.each(['new', 'external'])(
  'dynamic partitions of a table that is %s: only those in the rows are overwritten',
  async (kind) => {
    const name = `days_${kind}`;
    if (kind === 'external')
      await hive.sql(`create external table ${name} (n int) partitioned by (region string, day date) stored as orc`);
    const days = (rows) => table({ day: 'date', n: 'int' }, rows);
    const options = { mode: 'overwrite', partition: { region: 'é/u' }, partitionBy: 'day' };
    await hive.write(
      name,
      days([
        ['2024-01-01', 1],
        ['2024-01-02', 2],
        [null, 3],
      ]),
      options,
    );
    await hive.write(name, days([['2024-01-02', 4]]), options);
    expect(await hive.rows(name)).toEqual([
      ['1', 'é/u', '2024-01-01'],
      ['3', 'é/u', null],
      ['4', 'é/u', '2024-01-02'],
    ]);
  },
);

test('schema drift adds columns, also to partitions that exist, and a missing column is NULL', async () => {
  await hive.write('drift', table({ id: 'int', old: 'string', p: 'int' }, [[1, 'a', 7]]), { partitionBy: 'p' });
  const options = { mode: 'append', schemaDrift: 'addColumns', missingColumns: 'allow' };
  await hive.write('drift', table({ p: 'int', 'New `Tags`': 'array<string>', id: 'int' }, [[7, ['x'], 2]]), options);
  expect(await hive.rows('drift')).toEqual([
    ['1', 'a', null, '7'],
    ['2', null, '["x"]', '7'],
  ]);
});

test('types that Hive lacks are stored as text, and instants as UTC', async () => {
  const types = { u: 'uuid', j: 'json', t: 'time', z: 'timestamptz', v: 'void' };
  const row = ['123e4567-e89b-12d3-a456-426614174000', '{"a":1}', '12:00:00.5', '2024-01-01 12:00:00+02:00', null];
  await hive.write('lacking', table(types, [row]));
  expect(await hive.rows('lacking')).toEqual([row.with(3, '2024-01-01 10:00:00')]);
});

describe('with no staging', () => {
  const types = {
    ...{ yes: 'boolean', small: 'tinyint', big: 'bigint', f: 'float', d: 'double', n: 'decimal(38,18)' },
    ...{ s: 'string', v: 'varchar(3)', b: 'binary', day: 'date', at: 'timestamp' },
  };
  const values = [
    [
      true,
      -128,
      '-9223372036854775808',
      '0.1',
      '-Infinity',
      '99999999999999999999.999999999999999999',
      "a'\\,\n${env:HOME}\0",
      '😀😀😀',
      '00ff',
      '0001-01-01',
      '9999-12-31 23:59:59.999999999',
    ],
    [
      false,
      127,
      '9223372036854775807',
      'NaN',
      '5e-324',
      '-0.000000000000000001',
      '!',
      '',
      '',
      '9999-12-31',
      '0001-01-01 00:00:00',
    ],
    [true, 0, 0, '3.4028235e38', '-0.0', '0', '', 'a', 'c328', '1970-01-01', '1969-12-31 23:59:58.5'],
    Array(11).fill(null),
  ];

  test('flat rows arrive exactly, up to the most that a statement takes', async () => {
    const batch = table(
      { id: 'int', ...types },
      Array.from({ length: 10_000 }, (_, id) => [id, ...values[id % 4]]),
    );
    await hive.write('flat', batch, {}, noStaging());
    expect(await hive.rows('flat')).toEqual(sorted(await textRows(batch)));
  });

  test('nested rows arrive exactly', async () => {
    const nested = { l: 'array<bigint>', m: 'map<int,decimal(38,18)>', tag: 'struct<name:string,value:int>' };
    const parts = [
      [['9007199254740993', null], [[1, '0.123456789012345678']], ['n', 1]],
      [[], [], [null, null]],
      [[1], [[2, null]], ['', 0]],
      [null, null, null],
    ];
    const batch = table(
      { ...types, ...nested },
      values.map((row, i) => [...row, ...parts[i]]),
    );
    await hive.write('nested', batch, {}, noStaging());
    expect(await hive.rows('nested')).toEqual(sorted(await textRows(batch)));
  });

  test('a merge works too', async () => {
    await hive.sql(`create table small (id int, s string) ${FULL}`);
    await hive.write(
      'small',
      table({ id: 'int', s: 'string' }, [
        [1, 'a'],
        [2, ''],
      ]),
      { on: 'id' },
      noStaging(),
    );
    expect(await hive.rows('small')).toEqual([
      ['1', 'a'],
      ['2', ''],
    ]);
  });
});

describe('partition values of every type arrive exactly, and a static one names the same partition', () => {
  const types = {
    s: 'string',
    n: 'decimal(5,2)',
    at: 'timestamp',
    yes: 'boolean',
    d: 'double',
    c: 'char(3)',
    i: 'bigint',
  };
  const values = [
    'it\'s \\n "${env:HOME}" 100% 😀\n/',
    '1.50',
    '2024-01-01 00:00:00.123456789',
    'true',
    '1e21',
    'a  ',
    '-9223372036854775808',
  ];

  test('in one table', async () => {
    const partitionBy = Object.keys(types);
    const rows = (id) => table({ id: 'int', ...types }, [[id, ...values]]);
    await hive.write('typed', rows(1), { partitionBy });
    expect(await hive.rows('typed')).toEqual(await textRows(rows(1)));
    const partition = Object.fromEntries(partitionBy.map((name, i) => [name, values[i]]));
    await hive.write('typed', table({ id: 'int' }, [[2]]), { mode: 'overwrite', partition });
    expect(await hive.rows('typed')).toEqual(await textRows(rows(2)));
  });
});

test('unions, chars and odd field names are kept', async () => {
  const schema = parseSchema({
    U: 'uniontype<int,string>',
    c: 'char(3)',
    s: 'struct<Upper:int,`order`:map<date,array<double>>>',
  });
  const batch = batchOf(schema, [
    [[0, 7, null], 'a  ', [1, [[0, [-0, Number.NaN]]]]],
    [[1, null, 'x'], '😀😀😀', null],
    [null, null, [null, []]],
  ]);
  await hive.write('odd', batch);
  const lower = (rows) => JSON.stringify(rows).toLowerCase();
  expect(lower(await hive.rows('odd'))).toEqual(lower(sorted(await textRows(batch))));
});
