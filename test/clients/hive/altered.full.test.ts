/** Tables as old warehouses have them, on which Hive itself changes values. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseSchema } from '../../../src/data/types/type-text.ts';
import { batchOf } from '../../../src/data/values/values.ts';
import { table, textRows } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';
import { failure, open, readRows } from './read-support.ts';
import { warehouse } from './write-support.ts';

const hive = warehouse();
const sql = async (...statements) => {
  for (const statement of statements) await hive.sql(statement);
};
const read = (name, readMode?, more = {}) =>
  readRows(hive.connection, { table: `${hive.database}.${name}`, readMode }, more);
const folderWith = (name, files) => {
  const folder = `${hive.connection.staging}-${name}`;
  mkdirSync(folder, { recursive: true });
  for (const [file, content] of Object.entries<any>(files)) writeFileSync(`${folder}/${file}`, content);
  return folder;
};
const ACID = "stored as orc tblproperties ('transactional'='true')";
const append = { mode: 'append' };

test('a large table keeps the scale of its decimal partition', async () => {
  await sql(
    'create external table rates (id int, n int) partitioned by (rate decimal(6,2)) stored as orc',
    "insert into rates partition (rate=19) select cast(rand(1) * 2e9 as int), cast(rand(2) * 2e9 as int) from (select posexplode(split(space(509999), ' ')) as (n, s)) t",
    'analyze table rates compute statistics for columns',
  );
  const { batches, summary } = await open(hive.connection, { table: `${hive.database}.rates` });
  const rows = await textRows(batches);
  expect([summary, rows.length, [...new Set(rows.map(([, , rate]) => rate))]]).toEqual([
    expect.stringMatching(/^staged/),
    510_000,
    ['19.00'],
  ]);
});

test('NULL and empty lists and maps in Parquet are staged as they were written', async () => {
  await sql('create external table nested (id int, l array<int>, m map<string,double>) stored as parquet');
  const rows = table({ id: 'int', l: 'array<int>', m: 'map<string,double>' }, [
    [1, [1, null, 3], []],
    [2, [], null],
    [3, null, [['a', null]]],
    [4, [null], []],
  ]);
  await hive.write('nested', rows, append);
  expect((await hive.sql('select id, l, m from nested')).sort().map((row) => row.slice(1))).toEqual([
    ['[1,null,3]', '{}'],
    ['[]', null],
    [null, '{"a":null}'],
    ['[null]', '{}'],
  ]);
  expect(await read('nested', 'staged')).toEqual(await textRows(rows));
});

test.each(['fetch', 'staged'])('%s reads OpenCSVSerde as declared, and a view as its table now is', async (mode) => {
  const serde = "row format serde 'org.apache.hadoop.hive.serde2.OpenCSVSerde'";
  await sql(
    `create external table csv_${mode} (id int, j string) ${serde} location '${folderWith(mode, { a: '7,"x,y"\n' })}'`,
    `create external table base_${mode} (i int, r decimal(6,2)) stored as textfile`,
    `create view view_${mode} as select * from base_${mode}`,
    `alter table base_${mode} replace columns (i bigint, r decimal(8,4))`,
    `insert into base_${mode} values (5000000000, 1.2345)`,
  );
  expect([await read(`csv_${mode}`, mode), await read(`view_${mode}`, mode)]).toEqual([
    [['7', 'x,y']],
    [['5000000000', '1.2345']],
  ]);
});

test.each([
  ['orc', 'fetch'],
  ['orc', 'staged'],
  ['parquet', 'staged'],
])('a damaged %s file fails a %s read at once, with the name of its table', async (format, mode) => {
  const name = `damaged_${format}_${mode}`;
  await sql(
    `create external table ${name} (id int) stored as ${format} location '${folderWith(name, { a: `ORC${'x'.repeat(500)}` })}'`,
  );
  expect(await failure(read(name, mode))).toMatchObject({
    kind: 'Permanent',
    message: expect.stringMatching(`${name}: .*damaged`),
  });
});

test('lists in a partition of an older format, and a NULL boolean partition, are refused', async () => {
  await sql(
    'create external table mixed (id int, l array<int>) partitioned by (p boolean) stored as parquet',
    'insert into mixed select 1, array(1, 2), true union all select 2, array(3), true union all select 3, array(4), null',
  );
  await expect(read('mixed')).rejects.toThrow('"p" has a NULL, which Hive reads as true');
  expect(await read('mixed', 'fetch', { where: 'p is not null' })).toHaveLength(2);
  const warnings = [];
  await readRows(
    hive.connection,
    { query: `select id, p from ${hive.database}.mixed` },
    { warn: (text) => warnings.push(text) },
  );
  expect(warnings).toEqual([expect.stringContaining('"p" is NULL, and HiveQL shows that as true')]);
  await expect(
    hive.write('mixed', table({ id: 'int', l: 'array<int>', p: 'boolean' }, [[4, [], null]]), append),
  ).rejects.toThrow('NULL boolean');
  await sql('alter table mixed set fileformat orc');
  await expect(read('mixed', 'staged', { where: 'p' })).rejects.toThrow(
    'p=true is a partition of an ORC table that is not ORC itself',
  );
  expect(await read('mixed', 'fetch', { columns: ['id'] })).toHaveLength(3);
});

test.each([
  ['format', 'stored as parquet', 'set fileformat orc', { n: 'int' }, [2], 'stored as parquet'],
  ['separator', 'stored as textfile', "set serdeproperties ('field.delim'=',')", { n: 'int' }, [2], 'other separators'],
  [
    'added',
    'stored as parquet',
    'add columns (note string)',
    { n: 'int', note: 'string' },
    [2, 'kept'],
    'lacks the column "note"',
  ],
  ['renamed', 'stored as parquet', 'change n m int', { m: 'int' }, [2], 'lacks the column "m"'],
  ['wider', 'stored as textfile', 'change n n bigint', { n: 'bigint' }, [5_000_000_000], 'still has "n" as int'],
  [
    'finer',
    'stored as textfile',
    'change n n decimal(18,4)',
    { n: 'decimal(18,4)' },
    ['1.2345'],
    'still has "n" as int',
  ],
])(
  'an append that an old partition would change is refused: %s',
  async (name, storage, change, columns, values, cause) => {
    await sql(
      `create external table ${name} (id int, n int) partitioned by (p decimal(4,1)) ${storage}`,
      `alter table ${name} add partition (p=19)`,
      `alter table ${name} ${change}`,
    );
    const rows = (p) => table({ id: 'int', ...columns, p: 'decimal(4,1)' }, [[1, ...values, p]]);
    await expect(hive.write(name, rows(19), append)).rejects.toThrow(
      new RegExp(`partition p=19 .*${cause}.*Nothing was written`),
    );
    expect(await hive.rows(name)).toEqual([]);
    await hive.write(name, rows(20), append);
    expect(await hive.rows(name)).toEqual(await textRows(rows(20)));
  },
);

test('an old partition takes the values that it can hold, and all of them once it is up to date', async () => {
  const rows = (...given) => table({ n: 'bigint', note: 'string', p: 'int' }, given);
  await sql('create external table old (n int) partitioned by (p int) stored as textfile');
  await hive.write('old', table({ n: 'int', p: 'int' }, [[1, null]]), append);
  await sql('alter table old replace columns (n bigint, note string)');
  await hive.write('old', rows([2, null, null]), append);
  await expect(hive.write('old', rows([3, 'kept', null]), append)).rejects.toThrow('REPLACE COLUMNS');
  await sql('alter table old partition (p) replace columns (n bigint, note string)');
  await hive.write('old', rows([5_000_000_000, 'kept', null]), append);
  expect(await hive.rows('old')).toEqual([
    ['1', null, null],
    ['2', null, null],
    ['5000000000', 'kept', null],
  ]);
});

test('a space is a separator too', async () => {
  await sql("create external table spaced (t timestamp, n int) row format delimited fields terminated by ' '");
  const rows = (time) => table({ t: 'timestamp', n: 'int' }, [[time, 7]]);
  await expect(hive.write('spaced', rows('2024-01-01 10:00:00'), append)).rejects.toThrow(
    'Column "t", row 1: it holds a line break or a separator',
  );
  await hive.write('spaced', rows(null), append);
  expect(await hive.rows('spaced')).toEqual([[null, '7']]);
});

test('a column that the rows lack gets its default, in an overwrite, an append and a merge', async () => {
  const columns =
    "id int, status string default 'it\\'s new', off int default 3 disable, sk bigint default surrogate_key()";
  await sql(`create table defaults (${columns}) ${ACID}`);
  const write = (id, options) =>
    hive.write('defaults', table({ id: 'int' }, [[id]]), { missingColumns: 'allow', ...options });
  await write(1, { mode: 'overwrite' });
  await write(2, append);
  await write(3, { on: ['id'] });
  const rows = await hive.rows('defaults');
  expect(rows.map((row) => row.slice(0, 3))).toEqual(['1', '2', '3'].map((id) => [id, "it's new", null]));
  expect(new Set(rows.map((row) => row[3])).size).toBe(3);
  hive.connection.metastore = (await server('hive')).metastore;
  await expect(write(4, { ...append, writeMode: 'direct' })).rejects.toThrow(/whose DEFAULT.*writeMode: staged/);
});

test('a merge with deletes into a partitioned table stays within the counters that Tez allows', async () => {
  await sql(
    `create table parted (id int, v string) partitioned by (p decimal(6,2)) ${ACID}`,
    "insert into parted values (1, 'a', 19), (2, 'b', 19)",
  );
  const rows = table({ id: 'int', v: 'string', p: 'decimal(6,2)', gone: 'boolean' }, [
    [1, 'c', 19, false],
    [2, 'b', 19, true],
    [3, 'd', 7, false],
  ]);
  await hive.write('parted', rows, { on: ['id'], deleteFlag: 'gone' });
  expect(await hive.rows('parted')).toEqual([
    ['1', 'c', '19.00'],
    ['3', 'd', '7.00'],
  ]);
});

test('a write into 10,001 partitions is refused as it is staged', async () => {
  const rows = table(
    { id: 'int', p: 'int' },
    Array.from({ length: 10_001 }, (_, i) => [i, i]),
  );
  await expect(hive.write('many', rows, { partitionBy: 'p' })).rejects.toThrow('more than 10000 partitions');
  expect(await hive.tables()).not.toContain('many');
});

test('a union whose member is NULL is refused by a staged write, and a sorted read warns', async () => {
  const schema = parseSchema({ id: 'int', u: 'uniontype<int,string>', p: 'int' });
  const rows = batchOf(schema, [
    [1, [0, 7, null], 1],
    [2, [0, null, null], 1],
  ]);
  await expect(hive.write('unions', rows)).rejects.toThrow(/"u", row 2: .* member is NULL/);
  const direct = { ...hive.connection, metastore: (await server('hive')).metastore };
  await hive.write('unions', rows, { writeMode: 'direct' }, { connection: direct });
  const warnings = [];
  const warn = (text) => warnings.push(text);
  expect(await read('unions', 'staged', { warn })).toEqual(await textRows(rows));
  expect(warnings).toEqual([]);
  await open(hive.connection, { query: `select * from ${hive.database}.unions order by id` }, { warn });
  expect(warnings).toEqual([expect.stringContaining('"u" holds unions')]);
});
