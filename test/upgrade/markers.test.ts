/** Commit markers and checkpoints in format 1, put into each server by hand. These samples never change. */
import { createHash } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { clientOf } from '../../src/clients/hbase/client/client.ts';
import { writeOptions } from '../../src/clients/hbase/options.ts';
import { hbaseSink } from '../../src/clients/hbase/sink.ts';
import { withContext } from '../../src/engine/direct/call.ts';
import { catalogOf, signal, TestHBase } from '../clients/hbase/support.ts';
import { directWarehouse, people } from '../clients/hive/direct-support.ts';
import { database, ids } from '../clients/kusto/support.ts';
import { table } from '../support/rows.ts';
import { server } from '../support/servers.ts';

const hive = directWarehouse();

/** What a write's `key: sample` is stored as. */
const KEY = '85caa8f1e5359d3ff5f5a0b56ba421ae';
const CHECKPOINT = { id: 'c'.repeat(32), sequence: 7, value: 'position' };
const sha256 = (text, digits) => createHash('sha256').update(text).digest('hex').slice(0, digits);
const checkpointIn = (sink, options, connection) =>
  withContext({}, (context) => sink.readCheckpoint({ options, connection, context }, CHECKPOINT.id));

test("Hive's ledger, for staged and direct writes", async () => {
  const ledger = `${hive.connection.ledgerDatabase}.${hive.database}_t_${sha256(`${hive.database}.t`, 12)}`;
  const stored = `stored as orc tblproperties ('transactional'='true', 'transactional_properties'='insert_only', 'lading.ledger'='1')`;
  await hive.all(
    "create table t (id int, name string) stored as orc tblproperties ('transactional'='true', 'lading.id'='x')",
    `create database ${hive.connection.ledgerDatabase}`,
    `create table ${ledger}_lock_v1 (n bigint) ${stored}`,
    `create table ${ledger}_commits_v1 (table_id string, commit_key string, committed_at bigint, checkpoint_id string,
      checkpoint_sequence bigint, checkpoint_value string) ${stored}`,
  );
  const tableId = sha256(`${(await hive.describe('t')).createTime} x`, 16);
  await hive.sql(
    `insert into ${ledger}_commits_v1 values ('${tableId}', '${KEY}', ${Date.now()}, '${CHECKPOINT.id}', 7, 'position')`,
  );
  for (const writeMode of ['staged', 'direct']) {
    const options = { mode: 'append', writeMode };
    expect(await hive.write('t', people(1), options, { key: 'sample' })).toMatchObject({ outcome: 'committed' });
    const [sink, parsed] = hive.step('t', options);
    expect(await checkpointIn(sink, parsed, hive.connection)).toEqual(CHECKPOINT);
  }
});

test("HBase's commit table", async () => {
  const hbase = new TestHBase({ site: (await server('hbase')).site });
  onTestFinished(() => hbase.dropTables());
  const name = hbase.newName();
  const catalog = catalogOf(name, { key: 'string' }, { a: 'string' });
  const rows = table({ key: 'string', a: 'string' }, [['k', 'v']]);
  await hbase.write(catalog, rows);
  const { enabledAtMs } = await (await clientOf(hbase.connection)).layout(name, signal);
  const entry = `{"version":1,"enabledAtMs":${enabledAtMs},"newestRegion":0`;
  await hbase.putRaw('lading:commits', `${name}/${KEY}`, 'commit:entry', Buffer.from(`${entry}}`));
  const checkpoint = Buffer.from(`${entry},"sequence":7,"value":"position"}`);
  await hbase.putRaw('lading:commits', `${name}/${CHECKPOINT.id}`, 'checkpoint:entry', checkpoint);
  expect(await hbase.write(catalog, rows, {}, { key: 'sample' })).toMatchObject({ outcome: 'committed' });
  const options = writeOptions.parse({ connection: 'hbase', catalog });
  expect(await checkpointIn(hbaseSink, options, hbase.connection)).toEqual(CHECKPOINT);
});

test.each(['ledger', 'extent tags'])("Kusto's %s", async (place) => {
  const { kql, write, checkpoint } = await database();
  const columns =
    'Event:string, Key:string, Writer:string, Guard:string, CheckpointId:string, Sequence:long, Part:long, Parts:long, Value:string';
  const record = (cells) => kql(`.append ['lading_commits_T'] <| datatable(${columns}) [${cells}]`);
  await kql('.create table T (id:long)');
  await kql(`.create table lading_commits_T (${columns})`);
  await record(`"begin", "${KEY}", "w", "", "${CHECKPOINT.id}", long(7), long(0), long(1), "position"`);
  if (place === 'ledger') await record(`"commit", "${KEY}", "w", "", "", long(0), long(0), long(0), ""`);
  else await kql(`.append ['T'] with (tags="[\\"lading:1:commit:${KEY}:w\\"]") <| datatable(id:long) [long(1)]`);
  expect(await checkpoint(CHECKPOINT.id)).toEqual(CHECKPOINT);
  expect(await write(ids(2), {}, { key: 'sample' })).toMatchObject({ outcome: 'committed' });
});
