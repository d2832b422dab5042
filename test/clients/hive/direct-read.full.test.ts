/** Direct reads of each layout that Hive makes, with HiveServer2's rows as the measure. */
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { abort } from '../../../src/clients/hive/client/metastore/transactions.ts';
import { Places } from '../../../src/clients/hive/direct/place.ts';
import { cutSplits } from '../../../src/clients/hive/direct/read/splits.ts';
import { readOptions } from '../../../src/clients/hive/options.ts';
import { hiveSource } from '../../../src/clients/hive/source.ts';
import { openCallContext } from '../../../src/engine/direct/call.ts';
import { planRead, readSplits } from '../../../src/engine/reading.ts';
import { hiveSession } from '../../../src/hive.ts';
import { table, textRows } from '../../support/rows.ts';
import {
  ACID,
  directWarehouse,
  eventFile,
  foreignWrite,
  INSERT_ONLY,
  idsOf,
  orcFile,
  people,
  put,
  range,
} from './direct-support.ts';
import { failure, readRows, relay } from './read-support.ts';

const hive = directWarehouse();
const ids = async (name) => idsOf(await hive.agreed(name));
const folders = async (name) => readdirSync(await hive.folder(name)).filter((each) => !each.startsWith('.'));
const patiently = { timeout: 240_000, interval: 500 };

/** If a session ends while its statement compiles, Hive may keep the transaction open for ever, which stops the cleaner. */
async function abortAbandoned() {
  for (const [id, state, started] of await hive.sql('show transactions'))
    if (state === 'OPEN' && Number(started) < Date.now() - 300_000) await hive.sql(`abort transactions ${id}`);
}

test('deletes hold across statements and compactions, and a read outlives the cleaner', async () => {
  await abortAbandoned();
  await hive.all(
    `create table kept (id int, name string) ${ACID}`,
    "insert into kept select 1, 'a' union all select 2, 'b'",
    `merge into kept t using (select explode(array(1, 2, 3, 4)) id) s on t.id = s.id
     when matched then update set name = 'c' when not matched then insert values (s.id, 'd')`,
    'delete from kept where id in (1, 4)',
  );
  expect((await folders('kept')).filter((name) => name.startsWith('delta_0000002_'))).toHaveLength(2);
  expect(await ids('kept')).toEqual([2, 3]);

  const early = await hive.openDirect('kept');
  await hive.compact('kept', 'minor');
  expect(await folders('kept')).toContainEqual(expect.stringMatching(/^delete_delta_0000001_0000003_v/));
  expect(await ids('kept')).toEqual([2, 3]);
  // Longer than the cleaner rests, and so time enough for it to act if nothing held it back.
  await setTimeout(7000);
  expect(idsOf(await textRows(early.batches))).toEqual([2, 3]);
  await expect.poll(async () => (await folders('kept')).length, patiently).toBe(2);

  await hive.compact('kept', 'major');
  expect(await folders('kept')).toContainEqual(expect.stringMatching(/^base_0000003_v/));
  expect(await ids('kept')).toEqual([2, 3]);
});

test('converted and loaded files are numbered as Hive does, whatever stripes are skipped', async () => {
  const small = { stripeBytes: 1, rowGroupRows: 5 };
  await hive.sql(
    "create table old (id int, name string) stored as orc tblproperties ('transactional'='true', 'no_auto_compaction'='true')",
  );
  const [folder, incoming] = [await hive.folder('old'), `${hive.connection.staging}/incoming`];
  // What a table holds after its conversion from a plain one.
  for (const [i, name] of ['000000_0', '000000_0_copy_1', '000001_0'].entries()) {
    await put(`${folder}/${name}`, await orcFile(people(...range(i * 20, 20)), small));
  }
  for (const i of [3, 4]) await put(`${incoming}/part-${i}`, await orcFile(people(...range(i * 20, 20)), small));
  await hive.all(`load data inpath 'file://${incoming}' into table old`, 'delete from old where id % 7 = 0');
  const left = range(0, 100).filter((id) => id % 7 !== 0);
  expect(await ids('old')).toEqual(left);
  expect(idsOf(await hive.readDirect('old', { where: 'id between 33 and 36 or id > 90' }))).toEqual(
    left.filter((id) => (id >= 33 && id <= 36) || id > 90),
  );

  const { context, close } = openCallContext();
  const options = readOptions.parse({ connection: 'hive', table: 'old', readMode: 'direct' });
  const request = { options, connection: hive.direct, context };
  const plan: any = await planRead(hiveSource, request, {});
  onTestFinished(() => hiveSource.cleanUp(request, plan.state).finally(close));
  const files = plan.splits.flat().flatMap(({ pieces }) => pieces);
  const splits = await cutSplits(new Places(context), [{ ...plan.state.scan.folders[0], files }], 200);
  expect(splits.length).toBeGreaterThan(20);
  expect(idsOf(await textRows(readSplits(hiveSource, request, plan, splits.toReversed())))).toEqual(left);
});

test("a streaming writer's file is read up to its last flush, and only for its committed writes", async () => {
  await hive.sql(`create table streamed (id int, name string) ${ACID}`);
  const [done, lost, open] = [
    await foreignWrite(hive, 'streamed'),
    await foreignWrite(hive, 'streamed'),
    await foreignWrite(hive, 'streamed'),
  ];
  const flushed = await eventFile([done, lost, open].map(({ writeId }, i) => [writeId, 0, { id: i + 1 }]));
  const path = `${await hive.folder('streamed')}/delta_${done.id}_${open.id}/bucket_00000`;
  const lengths = Buffer.alloc(16);
  lengths.writeBigInt64BE(BigInt(flushed.length), 8);
  await put(path, Buffer.concat([flushed, Buffer.from('half of the next stripe')]));
  await put(`${path}_flush_length`, lengths);
  await Promise.all([done.commit(), lost.abort()]);
  expect(await ids('streamed')).toEqual([1]);
  await open.commit();
  expect(await ids('streamed')).toEqual([1, 3]);
  // Hive itself fails on a length that is half written.
  await put(`${path}_flush_length`, Buffer.concat([lengths, Buffer.alloc(3)]));
  expect(idsOf(await hive.readDirect('streamed'))).toEqual([1, 3]);
  await put(`${path}_flush_length`, '');
  await expect(hive.readDirect('streamed')).rejects.toThrow('holds no length');
});

test('every type, from insert-only Parquet and from ORC, and columns that changed later', async () => {
  await hive.all(
    `create table typed (id int, c char(4), v varchar(5), t timestamp, d date, n decimal(38,18), f float, i tinyint, l bigint, o boolean,
      b binary, m map<string,array<char(2)>>, s struct<x:int,y:string>) stored as parquet ${INSERT_ONLY}`,
    `insert into typed select 1, 'é', 'x', timestamp '1500-01-01 01:02:03.123456789', date '1001-02-03',
      99999999999999999999.999999999999999999BD, 0.1, -3, 9223372036854775807, true, unhex('ff'),
      map('a', array(cast('z' as char(2)))), named_struct('x', 1, 'y', 'why')`,
    `create table changed ${ACID} as select * from typed`,
    'alter table typed add columns (later string)',
    'alter table changed change i renamed bigint',
    'alter table changed change s s struct<x:bigint,y:string,z:int>',
    'alter table changed add columns (later string)',
  );
  const unfinished = await foreignWrite(hive, 'typed');
  await put(`${await hive.folder('typed')}/delta_${unfinished.id}_${unfinished.id}_0000/000000_0`, 'not Parquet yet');
  const [[row], [changed]] = [await hive.agreed('typed'), await hive.agreed('changed')];
  expect(row.slice(1, 6)).toEqual([
    'é   ',
    'x',
    '1500-01-01 01:02:03.123456789',
    '1001-02-03',
    '99999999999999999999.999999999999999999',
  ]);
  expect(changed).toEqual([...row.slice(0, -2), '{"x":1,"y":"why","z":null}', null]);
  const where = "renamed = -3 and later is null and c = 'é   ' and l > 0";
  expect(await hive.readDirect('changed', { where, columns: ['later', 'renamed'] })).toEqual([[null, '-3']]);

  await hive.sql('alter table changed change f f string');
  await expect(hive.readDirect('changed')).rejects.toThrow(
    /Column "f" holds float where the table has string.*readMode: fetch/,
  );
});

test('an external table: partitions anywhere, pruned before their files are listed, and no missing file goes unnoticed', async () => {
  const root = `${hive.connection.staging}/outside`;
  await put(`${root}/elsewhere/nested/a.orc`, await orcFile(people(1)));
  await put(`${root}/elsewhere/_temporary/b.orc`, await orcFile(people(9)));
  await put(`${root}/t/day=2024-01-02/tag=a%2Fb%25/c.orc`, await orcFile(people(2)));
  await put(
    `${root}/t/day=2024-01-03/tag=x/d.orc`,
    await orcFile(table({ name: 'string', id: 'int' }, [['name 3', 3]])),
  );
  await hive.all(
    `create external table outside (id int, name string) partitioned by (day date, tag string) stored as orc location 'file://${root}/t'`,
    `alter table outside add partition (day='2024-01-01', tag='x') location 'file://${root}/elsewhere' partition (day='2024-01-02', tag='a/b%')`,
  );
  expect(await hive.agreed('outside')).toEqual([
    ['1', 'name 1', '2024-01-01', 'x'],
    ['2', 'name 2', '2024-01-02', 'a/b%'],
  ]);
  await hive.sql("alter table outside add partition (day='2024-01-03', tag='x')");
  const byName = { settings: { 'orc.force.positional.evolution': false } };
  expect(idsOf(await hive.readDirect('outside', {}, byName))).toEqual([1, 2, 3]);
  await expect(hive.readDirect('outside')).rejects.toThrow('Column "id" holds string');

  const watched = await relay(`${hive.direct.metastore}/`);
  onTestFinished(watched.close);
  const where = "tag = 'x' and day < '2024-01-03'";
  const options = { table: 'outside', readMode: 'direct' };
  expect(await readRows({ ...hive.direct, metastore: watched.url }, options, { where, columns: ['day'] })).toEqual([
    ['2024-01-01'],
  ]);
  expect(['get_partition_names_ps', 'day=2024-01-01', 'day=2024-01-03', 'open_txns'].map(watched.calls)).toEqual([
    1, 1, 0, 0,
  ]);

  const planned = await hive.openDirect('outside', { where });
  rmSync(`${root}/elsewhere`, { recursive: true });
  expect(await failure(textRows(planned.batches))).toMatchObject({
    kind: 'Restart',
    message: expect.stringContaining('a.orc'),
  });
  await expect(hive.readDirect('outside')).rejects.toThrow(`This worker finds no folder ${root}/elsewhere`);
});

test('a read sees the moment at which it began, holds its table, and restarts if its transaction is gone', async () => {
  await hive.writeDirect('held', people(1));
  const [first, second] = [await hive.openDirect('held'), await hive.openDirect('held')];
  await hive.writeDirect('held', people(2));
  expect((await hive.sql('show locks held')).filter((lock) => lock.includes('SHARED_READ'))).toHaveLength(2);
  expect(idsOf(await textRows(first.batches))).toEqual([1]);

  const [{ transaction }] = await hive.transactions();
  await hive.metastore((client) => abort(client, transaction));
  expect(await failure(textRows(second.batches))).toMatchObject({
    kind: 'Restart',
    message: expect.stringContaining('was aborted'),
  });

  await expect(hive.readDirect('held', { columns: ['nme'] })).rejects.toThrow('Did you mean "name"?');
  const cancel = new AbortController();
  const cancelled = await hive.openDirect('held', { signal: cancel.signal });
  cancel.abort(new Error('Stop'));
  await expect(textRows(cancelled.batches)).rejects.toThrow('Stop');
  expect(await hive.transactions()).toEqual([]);
});

test('a script reads two tables at one moment, and fails if a late read has lost its files', async () => {
  await hive.writeDirect('orders', people(1));
  await hive.writeDirect('items', people(1));
  const session = hiveSession(hive.direct);
  onTestFinished(() => session.close());
  const idsIn = async (rows) => [...(await (await rows).toTable()).getChild('id')].sort();
  const moment = session.snapshot(['orders', 'items']);
  expect(await idsIn(moment.table('orders'))).toEqual([1]);
  for (const name of ['orders', 'items']) {
    await session.write(await session.table(name, { readMode: 'direct' }), {
      table: name,
      mode: 'append',
      writeMode: 'direct',
    });
  }
  expect(await idsIn(moment.table('items'))).toEqual([1]);
  expect(await idsIn(session.snapshot(['orders', 'items']).table('items'))).toEqual([1, 1]);
  await expect(moment.table('held')).rejects.toThrow('snapshot does not list');

  await hive.compact('items', 'major');
  await expect
    .poll(async () => existsSync(`${await hive.folder('items')}/delta_0000001_0000001_0000`), patiently)
    .toBe(false);
  expect(await failure(idsIn(moment.table('items')))).toMatchObject({
    kind: 'Permanent',
    message: expect.stringContaining('shared snapshot'),
  });
  expect(await hive.transactions()).toEqual([]);
});
