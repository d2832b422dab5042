/** Streams, incremental loads and statements through the real command, into each system. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { warehouse } from '../clients/hive/write-support.ts';
import { lading, project, startLading, until, writeFiles } from '../support/cli.ts';
import { server } from '../support/servers.ts';
import { examples, linesOf, owned, sender, temporalEnv, unique } from './support.ts';

const hive = warehouse();

async function config() {
  const url = hive.connection.url.replace('/default', `/${hive.database}`);
  const kusto = { type: 'kusto', cluster: (await server('kusto')).cluster, database: 'TestDb', auth: 'none' };
  return {
    connections: {
      hive: { type: 'hive', ...hive.connection, url },
      kusto,
      hbase: { type: 'hbase', site: (await server('hbase')).site },
    },
  };
}

async function query(cwd, connection, text) {
  const { stdout } = await lading(['query', '--connection', connection, text, '--format', 'csv'], { cwd });
  return stdout.split('\n').slice(1, -1).sort();
}

test('of foo, HiveSpark and bar, only HiveSpark reaches stream_table', async () => {
  const { port, next } = await sender();
  const cwd = examples({ 'lading.yaml': await config() });
  const stream = owned(startLading(['run', 'stream-socket.yaml', '--param', `port=${port}`, '--json'], { cwd }));
  (await next()).write('foo\nHiveSpark\nbar\n');
  await until('the batch is committed', () => stream.output().includes('save: completed'));
  stream.child.kill('SIGINT');
  expect(await stream.done).toMatchObject({ code: 0, json: { steps: { save: { rows: 1 } } } });
  expect(await hive.rows('stream_table')).toEqual([['HiveSpark']]);
});

test('new files are streamed into Kusto, each once', async () => {
  const table = unique('Streamed').replace('-', '_');
  const cwd = examples({
    'lading.yaml': await config(),
    'inbox/a.jsonl': '{"device":"a","reading":9007199254740993}\n',
  });
  writeFiles(cwd, {
    'stream-kusto.yaml': readFileSync(join(cwd, 'stream-kusto.yaml'), 'utf8').replace('StreamedReadings', table),
  });
  const stream = owned(startLading(['run', 'stream-kusto.yaml', '--json'], { cwd }));
  await until('the first batch is committed', () => stream.output().includes('ingest: completed'));
  writeFiles(cwd, { 'inbox/b.jsonl': '{"device":"b","reading":2}\n' });
  stream.child.kill('SIGINT');
  expect(await stream.done).toMatchObject({ code: 0, json: { steps: { ingest: { rows: 2 } } } });
  expect(await query(cwd, 'kusto', table)).toEqual(['a,9007199254740993', 'b,2']);
});

test('an incremental load goes from files to HBase, Kusto, a Hive merge and files again, and each hop takes only what is new', async () => {
  const name = unique('hop').replace('-', '_');
  const columns = { id: { cf: 'rowkey', col: 'key', type: 'string' }, version: { cf: 'f', col: 'v', type: 'bigint' } };
  const catalog = { table: { namespace: 'default', name }, rowkey: 'key', columns };
  const incremental = { column: 'version', key: ['id'] };
  await hive.sql(
    `create table ${name} (id string, version bigint) stored as orc tblproperties ('transactional'='true')`,
  );
  const steps = {
    file: { uses: 'file.read', path: 'in.csv', incremental },
    to_hbase: { uses: 'hbase.write', from: 'file', connection: 'hbase', catalog, newTable: 3 },
    hbase: { uses: 'hbase.read', connection: 'hbase', catalog, incremental, needs: 'to_hbase' },
    to_kusto: { uses: 'kusto.write', from: 'hbase', connection: 'kusto', table: name, tableCreate: 'CreateIfNotExist' },
    kusto: { uses: 'kusto.read', connection: 'kusto', table: name, incremental, needs: 'to_kusto' },
    to_hive: { uses: 'hive.merge', from: 'kusto', connection: 'hive', table: name, on: ['id'] },
    hive: { uses: 'hive.read', connection: 'hive', table: name, incremental, needs: 'to_hive' },
    to_file: { uses: 'file.write', from: 'hive', path: 'out', format: 'csv' },
  };
  const cwd = project({ 'lading.yaml': await config(), 'p.json': { name, steps } });
  const load = async (rows) => {
    writeFiles(cwd, { 'in.csv': `id,version\n${rows}` });
    const { json } = await lading(['run', 'p.json', '--json', '--worker'], { cwd, env: await temporalEnv() });
    return json.error ?? ['to_hbase', 'to_kusto', 'to_hive', 'to_file'].map((step) => json.steps[step].rows);
  };
  expect(await load('a,1\nb,2\n')).toEqual([2, 2, 2, 2]);
  expect(await load('a,3\nb,2\nc,2\n')).toEqual([2, 2, 2, 2]);
  expect(await load('a,3\nb,2\nc,2\n')).toEqual([0, 0, 0, 0]);
  expect(await hive.rows(name)).toEqual([
    ['a', '3'],
    ['b', '2'],
    ['c', '2'],
  ]);
  expect(linesOf(cwd, 'out')).toEqual(['a,1', 'a,3', 'b,2', 'c,2']);

  const watermarks = async (action) =>
    (await lading(['watermark', action, 'p.json', '--json'], { cwd })).json.map(({ value }) => value);
  expect(await watermarks('reset')).toEqual(['3', '3', '3', '3']);
  expect(await watermarks('show')).toEqual([null, null, null, null]);
  expect(await hive.rows(name)).toHaveLength(3);
});

test('a statement that is unsafe to repeat is not sent again after its worker is killed', async () => {
  await hive.sql("create table once (id int) stored as orc tblproperties ('transactional'='true')");
  const insert = {
    uses: 'hive.execute',
    connection: 'hive',
    statement: 'insert into once values (1)',
    heartbeatTimeout: '5s',
  };
  const cwd = project({ 'lading.yaml': await config(), 'p.json': { name: 'p', steps: { insert } } });
  const args = ['run', 'p.json', '--id', 'once', '--json'];
  const first = owned(startLading(args, { cwd }));
  await until('the insert holds its lock', async () =>
    (await hive.sql('show locks once')).some((lock) => lock.includes('once')),
  );
  first.child.kill('SIGKILL');
  await first.done;
  expect(await lading(args, { cwd })).toMatchObject({
    code: 1,
    json: { error: expect.stringMatching(/not safe to repeat.*repeatable/) },
  });
});
