import { existsSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { warehouse } from '../clients/hive/write-support.ts';
import { lading, project, startLading, until } from '../support/cli.ts';
import { owned, temporalEnv, unique } from './support.ts';

const hive = warehouse();

const config = () => ({ connections: { hive: { type: 'hive', ...hive.connection } } });
const save = (table, more = {}) => ({
  uses: 'hive.write',
  from: 'rows',
  connection: 'hive',
  table: `${hive.database}.${table}`,
  mode: 'append',
  ...more,
});

test('a worker that is killed while Hive commits its write leaves one copy, with exact times in any zone', async () => {
  const times = ['0001-01-01 00:00:00', '2024-03-10 02:30:00.123456789', '9999-12-31 23:59:59.999999999'];
  const pipeline = {
    name: 'p',
    steps: { rows: { uses: 'file.read', path: 'in.csv' }, save: save('killed', { heartbeatTimeout: '5s' }) },
  };
  const cwd = project({ 'lading.yaml': config(), 'p.json': pipeline, 'in.csv': `seen\n${times.join('\n')}\n` });
  const args = ['run', 'p.json', '--id', unique('killed'), '--json', '--worker'];
  const options = { cwd, env: { ...(await temporalEnv()), TZ: 'America/New_York' } };

  await hive.sql("create table killed (seen timestamp) stored as orc tblproperties ('transactional'='true')");
  const first = owned(startLading(args, options));
  const locked = async () =>
    (await hive.sql('show locks killed')).some((lock) => lock.includes('killed') && lock.includes('ACQUIRED'));
  await until('the insert holds its lock', async () => {
    expect(first.child.exitCode, first.output()).toBeNull();
    return locked();
  });
  first.child.kill('SIGKILL');
  expect((await first.done).code).toBeNull();

  const { json } = await lading(args, options);
  expect(json).toMatchObject({
    status: 'completed',
    steps: { save: { rows: 3, attempts: expect.toSatisfy((count) => count > 1) } },
  });
  expect(await hive.rows('killed')).toEqual(times.map((time) => [time]));
  expect(existsSync(hive.connection.staging) ? readdirSync(hive.connection.staging) : []).toEqual([]);
});

test('a missing table fails at once with no Java stack, and a dry run and a check prove the connection', async () => {
  await hive.sql("create table typed (id date) stored as orc tblproperties ('transactional'='true')");
  const cwd = project({
    'lading.yaml': config(),
    'missing.json': {
      name: 'p',
      steps: { rows: { uses: 'hive.read', connection: 'hive', table: `${hive.database}.nothing` } },
    },
    'mismatch.json': { name: 'p', steps: { rows: { uses: 'sql', query: 'select [1] as id' }, save: save('typed') } },
  });
  const options = { cwd, env: await temporalEnv() };
  const [missing, dry, check] = await Promise.all([
    lading(['run', 'missing.json', '--json', '--worker'], options),
    lading(['run', 'mismatch.json', '--dry-run', '--json'], options),
    lading(['check'], options),
  ]);
  expect(missing).toMatchObject({
    code: 1,
    json: { steps: { rows: { attempts: 1, error: expect.stringContaining('nothing') } } },
  });
  expect(missing.stderr).not.toMatch(/org\.apache|\n\s+at /);
  expect(dry).toMatchObject({
    code: 1,
    json: { steps: { save: { error: expect.stringMatching(/"id".*array<int>.*date/) } } },
  });
  expect(check).toMatchObject({ code: 0, stdout: expect.stringMatching(/ok +staging: .*ok +hive: /s) });
});

test('a write and a merge cannot share the one watermark of a table', async () => {
  await hive.sql("create table shared (id bigint) stored as orc tblproperties ('transactional'='true')");
  const { mode: _, ...merge } = save('shared', { uses: 'hive.merge', from: 'odd', on: ['id'], needs: 'save' });
  const steps = {
    rows: { uses: 'file.read', path: 'in.csv', incremental: { column: 'id' } },
    even: { uses: 'sql', query: 'from rows where id % 2 = 0' },
    odd: { uses: 'sql', query: 'from rows where id % 2 = 1' },
    save: save('shared', { from: 'even' }),
    merge,
  };
  const cwd = project({ 'lading.yaml': config(), 'p.json': { name: 'p', steps }, 'in.csv': 'id\n1\n2\n' });
  const { json } = await lading(['run', 'p.json', '--json', '--worker'], { cwd, env: await temporalEnv() });
  expect([await hive.rows('shared'), json.error]).toEqual([[], expect.stringContaining('same incremental rows')]);
});
