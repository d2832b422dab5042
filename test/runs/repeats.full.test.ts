/** A run that repeats an earlier one neither undoes nor doubles what that one did. */

import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { COMMITS_KEPT } from '../../src/clients/files/write/settle.ts';
import { warehouse } from '../clients/hive/write-support.ts';
import { database } from '../clients/kusto/support.ts';
import { lading, project, startLading, until, writeFiles } from '../support/cli.ts';
import { server } from '../support/servers.ts';
import { asIfForgotten, linesOf, owned, temporalEnv, unique, useSharedTemporal, workplace } from './support.ts';

useSharedTemporal();
const hive = warehouse();

test('a delete is not repeated while it is unknown whether the write after it is committed', async () => {
  await hive.sql("create table cleared (id int) stored as orc tblproperties ('transactional'='true')");
  const config = (name) => {
    const admin = { type: 'hive', ...hive.connection };
    return {
      'lading.yaml': { connections: { admin, loader: { ...admin, url: admin.url.replace(/default$/, name) } } },
    };
  };
  const steps = {
    clear: { uses: 'hive.execute', connection: 'admin', statement: `delete from ${hive.database}.cleared` },
    rows: { uses: 'sql', query: 'select 1 as id' },
    save: { uses: 'hive.write', from: 'rows', connection: 'loader', table: 'cleared', mode: 'append', needs: 'clear' },
  };
  const cwd = project({ ...config(hive.database), 'p.json': { name: 'p', steps } });
  const command = async (...args) => (await lading([...args, '--json'], { cwd })).json;
  expect((await command('run', 'p.json', '--id', 'X')).status).toBe('completed');
  rmSync(join(cwd, '.lading/temporal'), { recursive: true });
  writeFiles(cwd, config('no_such_database'));
  expect((await command('run', 'p.json', '--id', 'X')).error).toMatch(/"clear" failed: It was not run.*"save"/);
  writeFiles(cwd, config(hive.database));
  expect((await command('runs', 'retry', 'X')).steps.clear.summary).toContain('Not run again');
  expect(await hive.rows('cleared')).toEqual([['1']]);
});

test.each(['on another task queue', 'the twelfth of its writes'])(
  'a statement asks a write that is %s',
  async (kind) => {
    const db = await database();
    await db.kql('.create table T (id: long)');
    const { cluster, database: name } = db.connection;
    const files = {
      'lading.yaml': { connections: { kusto: { type: 'kusto', cluster, database: name, auth: 'none' } } },
    };
    const { run, client, folder } = await workplace(files);
    const taskQueue = kind.includes('queue') ? unique('other') : undefined;
    if (taskQueue) owned(startLading(['worker', '--task-queue', taskQueue], { cwd: folder, env: await temporalEnv() }));
    const others = Array.from({ length: 11 }, (_, i) => [
      `file${i}`,
      { uses: 'file.write', from: 'rows', path: `out/${i}.csv`, needs: 'clear' },
    ]);
    const steps = {
      clear: { uses: 'kusto.execute', connection: 'kusto', command: '.clear table T data' },
      rows: { uses: 'sql', query: 'select 1::bigint as id' },
      ...Object.fromEntries(taskQueue ? [] : others),
      save: { uses: 'kusto.write', from: 'rows', connection: 'kusto', table: 'T', needs: 'clear', taskQueue },
    };
    const id = unique('named');
    expect((await run({ name: 'p', steps }, { id })).error).toBeUndefined();
    rmSync(join(folder, 'out'), { recursive: true, force: true });
    expect((await asIfForgotten(client, id)).steps.clear.summary).toContain('Not run again: "save"');
    expect(await db.ids()).toEqual([1]);
  },
);

const daily = (name, more = {}) => ({
  name,
  ...more,
  steps: {
    day: { uses: 'sql', query: 'select $run_date as day' },
    save: { uses: 'file.write', from: 'day', path: 'out', format: 'csv', mode: 'append' },
  },
});

test('a backfill skips a day that was run by hand, also once Temporal has forgotten that run', async () => {
  const cwd = project({ 'p.json': daily('p') });
  const backfill = async (to) =>
    (await lading(['backfill', 'p.json', '--from', '2024-03-01', '--to', to, '--json'], { cwd })).json;
  for (const day of ['02', '04']) await lading(['run', 'p.json', '--param', `run_date=2024-03-${day}`], { cwd });
  expect(await backfill('2024-03-02')).toMatchObject({ status: 'completed', completed: 1, skipped: 1 });
  rmSync(join(cwd, '.lading'), { recursive: true });
  expect(await backfill('2024-03-04')).toMatchObject({ status: 'completed' });
  expect(linesOf(cwd, 'out')).toEqual(['2024-03-01', '2024-03-02', '2024-03-03', '2024-03-04']);
});

test('so it does where append is the default mode, and is not written', async () => {
  const { cluster } = await server('kusto');
  const table = unique('Days').replace('-', '_');
  const save = { uses: 'kusto.write', from: 'rows', connection: 'adx', table, tableCreate: 'CreateIfNotExist' };
  const cwd = project({
    'lading.yaml': { connections: { adx: { type: 'kusto', cluster, database: 'TestDb', auth: 'none' } } },
    'p.json': { name: 'p', steps: { rows: { uses: 'sql', query: 'select $run_date::varchar as day' }, save } },
  });
  const day = new Date(Date.now() - 3 * 86_400_000).toISOString().slice(0, 10);
  await lading(['run', 'p.json', '--param', `run_date=${day}`], { cwd });
  rmSync(join(cwd, '.lading'), { recursive: true });
  expect(await lading(['backfill', 'p.json', '--from', day, '--to', day], { cwd })).toMatchObject({ code: 0 });
  expect((await lading(['query', '--connection', 'adx', '--csv', table], { cwd })).stdout).toBe(`day\n${day}\n`);
});

test('a backfill skips the day that a triggered run stood in for', async () => {
  const cwd = project({ 'p.json': daily('p', { schedule: { cron: '0 0 1 1 *' } }) });
  const dev = owned(startLading(['dev'], { cwd }));
  await until('dev is ready', () => dev.output().includes('Temporal UI: http://'));
  await lading(['schedule', 'apply', 'p.json'], { cwd });
  await lading(['schedule', 'trigger', 'p'], { cwd });
  const day = await until('the triggered run lands', () => linesOf(cwd, 'out')[0]);
  const { json } = await lading(['backfill', 'p.json', '--from', day, '--to', day, '--json'], { cwd });
  expect([json.status, json.skipped, linesOf(cwd, 'out')]).toEqual(['completed', 1, [day]]);
});

test('a backfill of appends whose keys may have been dropped says so, and needs a flag', async () => {
  const { client, folder, run } = await workplace();
  const pipeline = daily(unique('old'));
  await run(pipeline, { params: { run_date: '2024-01-01' } });
  // So many appends would push that day's key out of the folder's log before its turn came.
  const from = new Date(Date.UTC(2024, 0, -COMMITS_KEPT)).toISOString().slice(0, 10);
  const range = { from, to: '2024-01-01', baseDir: folder };
  const renamed = { ...pipeline, name: unique('old') };
  expect(await (await client.backfill(renamed, range)).result()).toMatchObject({
    status: 'failed',
    completed: 0,
    error: expect.stringMatching(/"save" appends.*a second time.*--allow-repeats/),
  });
  expect(linesOf(folder, 'out')).toEqual(['2024-01-01']);
  const allowed = await client.backfill(renamed, { ...range, allowRepeats: true });
  await until('its first day lands', () => linesOf(folder, 'out').includes(from));
  await allowed.cancel();
  await allowed.result();
});

test('the same id with other parameters gives the old result, and a warning', async () => {
  const { run, folder } = await workplace();
  const warnings = [];
  const listener = ({ message }) => warnings.push(message);
  process.on('warning', listener);
  onTestFinished(() => void process.off('warning', listener));
  const id = unique('same');
  for (const day of ['01', '01', '02']) await run(daily('p'), { id, params: { run_date: `2024-03-${day}` } });
  expect([linesOf(folder, 'out'), warnings]).toEqual([
    ['2024-03-01'],
    [expect.stringContaining('another value of "run_date"')],
  ]);
});

test('a date template names a folder and a Hive partition', async () => {
  await hive.sql(
    "create table dated (id int) partitioned by (day string) stored as orc tblproperties ('transactional'='true')",
  );
  const { run, folder } = await workplace({
    'lading.yaml': { connections: { hive: { type: 'hive', ...hive.connection } } },
  });
  const steps = {
    rows: { uses: 'sql', query: 'select 1 as id' },
    file: { uses: 'file.write', from: 'rows', path: 'out/day={{run_date - 1 | yyyyMMdd}}' },
    table: {
      uses: 'hive.write',
      from: 'rows',
      connection: 'hive',
      table: `${hive.database}.dated`,
      mode: 'append',
      partition: { day: '{{run_date - 1}}' },
    },
  };
  await run({ name: 'p', steps }, { params: { run_date: '2024-03-01' } });
  expect([readdirSync(join(folder, 'out')), await hive.rows('dated')]).toEqual([
    ['day=20240229'],
    [['1', '2024-02-29']],
  ]);
});

test.each([
  ['lake', 'lake', {}],
  ['lake/*.csv', 'lake', {}],
  ['one.csv', 'one.csv', {}],
  ['lake/k=a', 'lake', { partitionBy: 'k', partitionOverwrite: 'dynamic' }],
])('a run that reads %s does not overwrite what another appended meanwhile', async (from, path, more) => {
  const target = { uses: 'file.write', from: 'rows', path, format: 'csv', ...more };
  const add = (id) =>
    run({
      name: 'add',
      steps: { rows: { uses: 'sql', query: `select ${id} as id, 'a' as k` }, save: { ...target, mode: 'append' } },
    });
  let races = 1;
  const race = async () => void (races-- > 0 && (await add(2)));
  const { run, client, folder } = await workplace({}, { tasks: { race } });
  await add(1);
  const steps = {
    old: { uses: 'file.read', path: from },
    rows: { uses: 'sql', query: "select id * 10 as id, 'a' as k from old" },
    race: { uses: 'task', activity: 'race', needs: 'rows' },
    save: { ...target, mode: 'overwrite', needs: 'race' },
    again: { ...target, mode: 'overwrite', needs: 'save' },
  };
  const id = unique('rewrite');
  const ids = () => linesOf(folder, from.replace('/*.csv', '')).map((line) => line.split(',')[0]);
  expect([(await run({ name: 'p', steps }, { id })).error, ids()]).toEqual([
    expect.stringContaining('remove it unread'),
    ['1', '2'],
  ]);
  expect([(await (await client.runs.retry(id)).result()).error, ids()]).toEqual([undefined, ['10', '20']]);
});
