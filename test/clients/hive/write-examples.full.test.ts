/** The Hive examples, through the command. */
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { lading, project, ROOT } from '../../support/cli.ts';
import { table } from '../../support/rows.ts';
import { warehouse } from './write-support.ts';

const hive = warehouse();

beforeAll(async () => {
  const columns = {
    clientid: 'string',
    market: 'string',
    devicemake: 'string',
    state: 'string',
    querydwelltime: 'double',
  };
  const visits = [
    ['1', 'en-US', 'LG', 'Colorado', 1.5],
    ['2', 'en-US', 'LG', 'Colorado', 2.5],
    ['3', 'de-DE', 'HTC', 'Colorado', null],
    ['4', 'de-DE', 'LG', 'Utah', 9],
  ];
  await hive.write('hivesampletable', table(columns, visits));
});

/** Runs an example by its name, or else a pipeline, in a time zone that skips 02:30 on 10 March 2024. */
async function run(pipeline, ...args) {
  const url = hive.connection.url.replace(/default$/, hive.database);
  const cwd = project({
    'lading.yaml': { connections: { hive: { type: 'hive', ...hive.connection, url } } },
    'own.yaml': pipeline,
  });
  const file = typeof pipeline === 'string' ? join(ROOT, 'examples', pipeline) : 'own.yaml';
  const { json } = await lading(['run', file, '--json', ...args], { cwd, env: { TZ: 'America/New_York' } });
  expect(json.status, JSON.stringify(json)).toBe('completed');
}

test('read, transform and write', async () => {
  await run('hive-transform.yaml');
  expect(await hive.rows('device_visits')).toEqual([
    ['HTC', '1', null],
    ['LG', '2', '2.5'],
  ]);
});

test('overwrite a partition', async () => {
  const stale = table({ clientid: 'string', devicemake: 'string', market: 'string' }, [
    ['8', 'x', 'de-DE'],
    ['9', 'x', 'fr-FR'],
  ]);
  await hive.write('visits_by_market', stale, { partitionBy: 'market' });
  await run('hive-partition-overwrite.yaml', '--param', 'market=de-DE');
  expect(await hive.rows('visits_by_market')).toEqual([
    ['3', 'HTC', 'de-DE'],
    ['4', 'LG', 'de-DE'],
    ['9', 'x', 'fr-FR'],
  ]);
});

test('merge', async () => {
  const before = [
    [1, 'Ada', 'Golden'],
    [3, 'Cy', 'Vail'],
    [4, 'Di', 'Ouray'],
  ];
  await hive.write('customers', table({ id: 'int', name: 'string', city: 'string' }, before));
  await run('hive-merge.yaml');
  expect(await hive.rows('customers')).toEqual([
    ['1', 'Ada', 'Aspen'],
    ['2', 'Bo', 'Boulder'],
    ['4', 'Di', 'Ouray'],
  ]);
});

test("a copy keeps timestamps whatever the worker's time zone", async () => {
  const times = [['0001-01-01 00:00:00'], ['2024-03-10 02:30:00.123456789'], ['9999-12-31 23:59:59.999999999']];
  await hive.write('times', table({ at: 'timestamp' }, times));
  const read = { uses: 'hive.read', connection: 'hive', table: 'times' };
  await run({
    name: 'copy',
    steps: { read, save: { uses: 'hive.write', from: 'read', connection: 'hive', table: 'times_copy' } },
  });
  expect(await hive.rows('times_copy')).toEqual(times);
});
