/** The session API of `lading/hive`. */
import { tableFromArrays } from 'apache-arrow';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { hiveSession } from '../../../src/hive.ts';
import { warehouse } from './write-support.ts';

const store = warehouse();
const warnings = [];
let hive;

beforeAll(() => {
  hive = hiveSession(store.connection, { warn: (message) => warnings.push(message) });
  hive.setDatabase(store.database);
  return () => hive.close();
});

const plain = async (rows) => (await (await rows).toTable()).toArray().map((row) => row.toJSON());

test('databases and tables are created, listed, described and dropped', async () => {
  const own = hiveSession(store.connection.url);
  const database = `${store.database}_own`;
  await own.createDatabase(database);
  onTestFinished(() => hive.dropDatabase(database, true, true));
  await own.createDatabase(database, true);
  await expect(own.createDatabase(database)).rejects.toThrow('already exists');
  expect(await own.showDatabases()).toContain(database);
  own.setDatabase(database);

  const note = "it's ${env:HOME}; $x {{y}} \\";
  const builder = own.createTable('order').column('select', 'bigint').column('a`b; --', 'map<string,decimal(5,2)>');
  await builder.partition('day', 'date').clusterBy(4, 'select').prop('note', note).create();
  await builder.ifNotExists().create();
  expect(await own.showTables()).toEqual(['order']);
  expect(await own.describeTable('order')).toEqual({
    ...{ database, name: 'order', kind: 'managed', transactional: 'full', format: 'orc' },
    columns: [
      { name: 'select', type: 'bigint' },
      { name: 'a`b; --', type: 'map<string,decimal(5,2)>' },
    ],
    partitionColumns: [{ name: 'day', type: 'date' }],
    buckets: { count: 4, columns: ['select'] },
  });
  expect((await plain(own.execute('show tblproperties `order`'))).map(Object.values)).toContainEqual(['note', note]);

  await expect(own.dropDatabase(database)).rejects.toThrow('not empty');
  await own.dropTable('order', false, true);
  await own.dropTable('order', true);
  await expect(own.describeTable('order')).rejects.toThrow(`no Hive table ${database}.order`);
  await own.dropDatabase(database, true, true);
  await own.dropDatabase(database, true);
  await own.close();
  await expect(own.showTables()).rejects.toThrow('closed');
});

test('Arrow rows are written once, merged, read, and copied', async () => {
  const rows = tableFromArrays({ id: BigInt64Array.of(1n, 2n, 9007199254740993n), name: ['a', 'b', 'c'] });
  expect(await hive.write(rows, { table: 'people', key: 'first' })).toEqual({ outcome: 'written', rows: 3 });
  expect((await hive.write(rows.batches, { table: 'people', key: 'first' })).outcome).toBe('committed');
  expect((await hive.write(rows.batches[0], { table: 'people', mode: 'ignore' })).outcome).toBe('ignored');

  await hive
    .mergeBuilder()
    .mergeInto('people', 't')
    .using('(select stack(3, 1, $name, 2, null, 4, "d") as (id, name))', 's')
    .on('t.id = s.id')
    .whenMatchedThenUpdate(null, 'name = s.name')
    .whenMatchedThenDelete('s.name is null')
    .whenNotMatchedInsert('s.id > 0', 's.id', 's.name')
    .merge({ params: { name: "o'k" } });

  await hive.write(await hive.table('people', { where: 'id <> 4' }), { table: 'copy' });
  expect(await plain(hive.executeQuery('select * from copy where id > $least', { params: { least: 0 } }))).toEqual(
    expect.arrayContaining([
      { id: 1n, name: "o'k" },
      { id: 9007199254740993n, name: 'c' },
    ]),
  );
  const names = await hive.table('people', { columns: ['name'] });
  expect(names.schema.names).toEqual(['name']);
  const seen = [];
  for await (const batch of names) seen.push(...batch.getChild('name'));
  expect(seen.sort()).toEqual(['c', 'd', "o'k"]);
  await expect(names.toTable()).rejects.toThrow('Run the query again');
});

test('executeUpdate reports a failure, or throws it when told to', async () => {
  expect(await hive.executeUpdate('create table plain (a int)')).toBe(true);
  expect(await hive.showTables()).toContain('plain');
  expect(await hive.executeUpdate('create table plain (a int)')).toBe(false);
  expect(warnings).toEqual([expect.stringContaining('already exists')]);
  await expect(hive.executeUpdate('create table plain (a int)', true)).rejects.toThrow('already exists');
  await expect(
    hiveSession(store.connection, { signal: AbortSignal.abort() }).executeUpdate('select 1'),
  ).rejects.toThrow(/abort/i);
});

describe('bad input is refused before it reaches Hive', () => {
  const ids = tableFromArrays({ id: Int32Array.of(1) });
  test.each([
    [() => hive.createTable('t').column('a', 'int, b int'), 'is not a Hive type'],
    [() => hive.createTable('t').column('a', 'int) location "/x" --'), 'is not a Hive type'],
    [() => hive.createTable('t').create(), 'has no column'],
    [() => hive.createTable('t').clusterBy(0, 'a'), 'number of buckets'],
    [() => hive.createDatabase('${env:HOME}'), 'cannot take the name'],
    [() => hive.dropTable('a.b.c'), 'not a table name'],
    [() => hive.mergeBuilder().mergeInto('t', 't').merge(), 'Call using()'],
    [() => hive.mergeBuilder().mergeInto('t', 't').using('s', 's').on('true').merge(), 'does nothing'],
    [() => hive.write(ids, { table: 't', mode: 'apend' }), 'append'],
    [() => hive.write([], { table: 't' }), 'no batch'],
    [() => hive.merge(ids, { table: 't', on: 'di' }), 'Did you mean "id"?'],
    [() => hive.write([ids.batches[0], tableFromArrays({ id: [1], more: [2] }).batches[0]], { table: 't' }), '"more"'],
    [() => hiveSession({ url: store.connection.url, pasword: 'x' }), 'password'],
  ])('case %#', async (call, message) => {
    await expect((async () => call())()).rejects.toThrow(message);
  });
});
