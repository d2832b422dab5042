/** Direct reads and writes. Their connection has no HiveServer2 behind its URL, so they cannot lean on one. */

import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { hiveAdmin } from '../../../src/clients/hive/admin.ts';
import { withExtended } from '../../../src/clients/hive/client/describe.ts';
import { hive as connector } from '../../../src/clients/hive/definition.ts';
import { connectionOptions, readOptions } from '../../../src/clients/hive/options.ts';
import { withContext } from '../../../src/engine/direct/call.ts';
import { sourceContract } from '../../support/contract.ts';
import { table } from '../../support/rows.ts';
import { hiveSinkContract } from './contract.ts';
import { ACID, directWarehouse, INSERT_ONLY, idsOf, orcFile, people, put } from './direct-support.ts';
import { failure, readRows, relay } from './read-support.ts';
import { isHive3 } from './version.ts';

const hive = directWarehouse();

hiveSinkContract(hive, hive.direct, 'direct');

sourceContract('hive.read, direct,', {
  connector,
  uses: 'hive.read',
  async create(batches) {
    for (const batch of batches) await hive.writeDirect('contract', batch);
    const options = { table: 'contract', readMode: 'direct' };
    return { connection: hive.direct, options };
  },
});

test("a row that Hive deletes is gone, and Hive's count follows a direct write", async () => {
  await hive.all(`create table counted (id int, name string) ${ACID}`, "insert into counted values (1, 'name 1')");
  const onHive3 = await isHive3(hive.connection);
  expect((await hive.describe('counted')).properties).toMatchObject(
    // Hive 3 trusts no count of a transactional table.
    onHive3
      ? { COLUMN_STATS_ACCURATE: '{}' }
      : { numRows: '1', COLUMN_STATS_ACCURATE: expect.stringContaining('true') },
  );
  await hive.writeDirect('counted', people(2));
  expect(await hive.sql('select count(*) from counted')).toEqual([['2']]);

  await hive.sql('delete from counted where id = 1');
  const folder = await hive.folder('counted');
  const deletes = readdirSync(folder).find((name) => name.startsWith('delete_delta_'));
  expect(readdirSync(`${folder}/${deletes}`)).toContain(onHive3 ? 'bucket_00000' : 'bucket_00000_0');
  expect(await hive.agreed('counted')).toEqual([['2', 'name 2']]);
  expect(await hive.transactions()).toEqual([]);
});

test.each([
  ['orc', ACID],
  ['parquet', `stored as parquet ${INSERT_ONLY}`],
])('early days and times that Hive wrote as %s keep their calendar', async (format, stored) => {
  const rows = [
    ['0001-01-01', '0001-01-01 00:00:00'],
    ['1012-02-21', '1500-06-01 12:00:00.123456789'],
    ['1582-10-04', '1899-12-31 23:59:59.5'],
  ];
  await hive.all(
    `create table early_${format} (d date, t timestamp) ${stored}`,
    `insert into early_${format} values ${rows.map(([day, time]) => `('${day}', '${time}')`)}`,
  );
  expect(await hive.agreed(`early_${format}`)).toEqual(rows);
  expect(await hive.readDirect(`early_${format}`, { where: "d = date '1012-02-21'" })).toEqual([rows[1]]);
});

test("an ORC file's columns are matched as this version of Hive matches them", async () => {
  await hive.sql('create external table swapped (a int, b int) stored as orc');
  await put(`${await hive.folder('swapped')}/000000_0`, await orcFile(table({ b: 'int', a: 'int' }, [[1, 2]])));
  const expected = [(await isHive3(hive.connection)) ? ['2', '1'] : ['1', '2']];
  expect(await hive.rows('swapped')).toEqual(expected);
  expect(await hive.readDirect('swapped', { warn() {} })).toEqual(expected);
});

test('a dead metastore is passed over, and a lost connection moves on to the next', async () => {
  await hive.writeDirect('failover', people(1));
  const [first, second] = await Promise.all([0, 1].map(() => relay(`${hive.direct.metastore}/`)));
  onTestFinished(() => [first, second].forEach(({ close }) => void close()));
  const connection = { ...hive.direct, metastore: [`thrift://127.0.0.1:1, ${first.url}`, second.url] };
  const write = await hive.stageDirect('failover', people(2), {}, { connection });
  expect(second.calls('set_ugi')).toBe(0);
  first.loseReplyTo('commit_txn');
  const commits = first.calls('commit_txn');
  await write.commit();
  expect(first.calls('commit_txn')).toBe(commits + 2);
  first.close();
  await write.cleanup();
  expect(idsOf(await readRows(connection, { table: 'failover', readMode: 'direct' }))).toEqual([1, 2]);
  expect(second.calls('get_valid_write_ids')).toBe(1);

  second.close();
  expect(await failure(readRows(connection, { table: 'failover', readMode: 'direct' }, { warn() {} }))).toMatchObject({
    kind: 'Transient',
    message: expect.stringMatching(/127\.0\.0\.1:1\b/),
  });
});

test('a write outlasts the moment in which the metastore cannot list its transactions', async () => {
  const metastore = await relay(`${hive.direct.metastore}/`);
  onTestFinished(metastore.close);
  metastore.loseReplyTo('get_open_txns_info', 6);
  await hive.writeDirect('listed', people(1), {}, { connection: { ...hive.direct, metastore: metastore.url } });
  expect(metastore.calls('get_open_txns_info')).toBeGreaterThan(6);
  expect(idsOf(await hive.readDirect('listed'))).toEqual([1]);
});

test('time-outs that are too long for a timer do not fire at once', async () => {
  const connection = { ...hive.direct, connectTimeout: '30d', callTimeout: '30d' };
  await hive.writeDirect('patient', people(1), {}, { connection });
  expect(idsOf(await hive.readDirect('patient'))).toEqual([1]);
});

test('check proves each metastore, and HiveServer2 names the same creation time in any zone', async () => {
  const check = (metastore) =>
    withContext({}, async (context) => {
      const lines = [];
      for await (const line of hiveAdmin.check(
        { url: hive.connection.url.replace(/default$/, hive.database), metastore },
        context,
      ))
        lines.push(line);
      return lines;
    });
  expect((await check(hive.direct.metastore)).slice(-2)).toEqual([
    expect.stringContaining('Opened and ended a transaction in the metastore at 127.0.0.1:'),
    expect.stringContaining(`This machine sees the folder of the database ${hive.database}`),
  ]);
  await expect(check(`${hive.direct.metastore},thrift://127.0.0.1:1`)).rejects.toThrow('127.0.0.1:1');

  await hive.sql('create table timed (id int)');
  const { createTime } = await hive.describe('timed');
  expect(Number(createTime) * 1000).toBeGreaterThan(Date.now() - 600_000);
  expect(
    withExtended({ createTime: '', properties: {}, serdeProperties: {} }, await hive.sql('describe extended timed'))
      .createTime,
  ).toBe(createTime);
});

test('what only HiveServer2 can do is refused, with the mode that can', async () => {
  await hive.all(
    'create external table words (id int, name string) stored as textfile',
    'create view seen as select 1 id',
    `create table hashed (id int, name string) clustered by (id) into 2 buckets ${ACID}`,
    `create table strict (id int not null, name string) ${ACID}`,
    `create table priced (name string) partitioned by (id double) ${ACID}`,
  );
  await expect(hive.readDirect('words')).rejects.toThrow(
    /words: It is stored as neither ORC nor Parquet.*readMode: fetch/,
  );
  await expect(hive.readDirect('seen')).rejects.toThrow(/It is a view.*readMode: fetch/);
  await expect(hive.readDirect('absent')).rejects.toThrow('absent: It does not exist');
  for (const [name, cause] of Object.entries({
    words: 'not transactional',
    hashed: 'bucketed',
    strict: 'NOT NULL',
    priced: '"id" is double',
  })) {
    await expect(hive.writeDirect(name, people(1))).rejects.toThrow(new RegExp(`${cause}.*writeMode: staged`));
  }
  await expect(readRows({ url: hive.direct.url }, { table: 'words', readMode: 'direct' })).rejects.toThrow(
    'Set metastore',
  );
  expect(await hive.transactions()).toEqual([]);
});

test.each([
  [readOptions, { connection: 'hive', query: 'select 1', readMode: 'direct' }, 'A direct read takes a table'],
  [readOptions, { connection: 'hive', table: 'a', snapshot: ['a', 'b'] }, 'Set readMode: direct'],
  [connectionOptions, { url: 'jdbc:hive2://host', metastore: 'http://host:9083' }, 'thrift://host:9083'],
])('bad options %# name the fix', (schema, options, message) => {
  expect(schema.safeParse(options).error.message).toContain(message);
});
