import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { freePort } from '../../src/system/index.ts';
import { lading, project, startLading, until, writeFiles } from '../support/cli.ts';
import { linesOf, owned, temporalEnv, unique, useSharedTemporal, workplace } from './support.ts';

useSharedTemporal();

const TASKS = `import { existsSync, writeFileSync } from 'node:fs';
  import { setTimeout } from 'node:timers/promises';
  export async function gate({ signal }) {
    writeFileSync('waiting', '');
    while (!existsSync('open')) await setTimeout(50, undefined, { signal });
    writeFileSync('finished', '');
  }
  export function leak() { throw new TypeError('cannot sign in with ' + process.env.WAREHOUSE_PASSWORD); }`;

const copy = (from, to = 'data/out.csv', more = {}) => ({
  name: 'p',
  steps: {
    rows: { uses: 'file.read', path: from, format: 'csv' },
    save: { uses: 'file.write', from: 'rows', path: to, format: 'csv', mode: 'overwrite', ...more },
  },
});

async function standing(files, config = {}, args = []) {
  const taskQueue = unique('queue');
  const place = await workplace(
    {
      ...files,
      'tasks.mjs': TASKS,
      'lading.yaml': { tasks: 'tasks.mjs', temporal: { taskQueue, searchAttributes: true }, ...config },
    },
    { worker: false },
  );
  const env = { ...(await temporalEnv()), WAREHOUSE_PASSWORD: 'MARKED-SECRET' };
  const worker = owned(startLading(['worker', ...args], { cwd: place.folder, env }));
  await until('the worker is ready', () => worker.output().includes('Worker is ready'));
  return { ...place, worker, env };
}

test('a worker takes runs, logs JSON with no secret, serves metrics and health, and drains on SIGTERM', async () => {
  const [metrics, health] = [await freePort(), await freePort()];
  const connections = {
    warehouse: { type: 'hive', url: 'jdbc:hive2://127.0.0.1:1', password: '${WAREHOUSE_PASSWORD}' },
  };
  const name = unique('p');
  const files = { 'data/in.csv': 'id\n1\n2\n', 'p.json': { ...copy('data/in.csv'), name } };
  const { folder, worker, client, run, start, env } = await standing(files, { connections }, [
    '--metrics',
    String(metrics),
    '--health',
    String(health),
  ]);
  const get = (port, path) => fetch(`http://127.0.0.1:${port}/${path}`);

  const { json } = await lading(['run', 'p.json', '--json'], { cwd: folder, env });
  expect(json.status).toBe('completed');
  expect(await (await get(metrics, 'metrics')).text()).toMatch(/^lading_rows\{.*step="save".*\} 2$/m);
  expect((await get(health, 'health')).status).toBe(200);
  const temporal = await client.temporal();
  await until(
    'its search attributes are indexed',
    async () => (await temporal.workflow.count(`LadingPipeline = "${name}" and LadingRunDate > "2024"`)).count === 1,
  );
  expect((await run({ name: 'p', steps: { leak: { uses: 'task', activity: 'leak' } } })).error).toContain(
    'cannot sign in with ***',
  );

  const gated = await start({ name: 'p', steps: { gate: { uses: 'task', activity: 'gate' } } });
  await until('the task runs', () => existsSync(join(folder, 'waiting')));
  worker.child.kill('SIGTERM');
  await until('it reports that it drains', async () => (await get(health, 'health')).status === 503);
  writeFiles(folder, { open: '' });
  const { code, stderr } = await worker.done;
  expect([code, existsSync(join(folder, 'finished'))]).toEqual([0, true]);
  const logs = stderr
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(logs).toContainEqual(
    expect.objectContaining({ level: 'warn', activityType: 'leak', error: expect.stringContaining('***') }),
  );
  expect(stderr).not.toContain('MARKED-SECRET');
  await temporal.workflow.getHandle(gated.id).terminate();
});

test('a standing worker keeps pipelines inside its roots, and away from its own files', async () => {
  const outside = project({ 'secret.csv': 'id\n7\n' });
  const { folder, run, client } = await standing({ 'data/in.csv': 'id\n1\n', '.env': 'KEY=1\n' });
  symlinkSync(outside, join(folder, 'link'));
  symlinkSync(join(outside, 'secret.csv'), join(folder, 'linked.csv'));
  const refused = [
    ...[
      join(outside, 'secret.csv'),
      'link/secret.csv',
      'linked.csv',
      'link*.csv',
      'lading.yaml',
      'lading.y*',
      '.env',
      '.lading/staging',
    ].map((path) => copy(path)),
    ...[join(outside, 'new.csv'), 'link/new.csv', 'tasks.mjs', 'node_modules/x'].map((path) =>
      copy('data/in.csv', path),
    ),
  ];
  for (const pipeline of refused)
    expect((await run(pipeline)).error, JSON.stringify(pipeline.steps)).toMatch(/may not use/);
  expect((await run(copy('secret.csv'), { baseDir: outside })).error).toMatch(/may not use/);
  expect(
    (
      await run({ name: 'p', steps: { q: { uses: 'sql', query: "select * from read_text('lading.yaml')" } } }).catch(
        (error) => ({ error: error.message }),
      )
    ).error,
  ).toBeDefined();
  expect(existsSync(join(outside, 'new.csv'))).toBe(false);
  expect((await run(copy('data/*.csv'))).status).toBe('completed');
  expect(linesOf(folder, 'data/out.csv')).toEqual(['1']);
  await client.close();
});

test.each([['worker'], ['run', 'p.json']])('%s names a namespace that the server does not have', async (...args) => {
  const cwd = project({ 'p.json': copy('in.csv') });
  const env = { ...(await temporalEnv()), TEMPORAL_NAMESPACE: 'nowhere' };
  expect(await lading(args, { cwd, env })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('has no namespace "nowhere". Check TEMPORAL_NAMESPACE.'),
  });
});

test('a server that cannot be reached is named', async () => {
  const cwd = project({ 'p.json': copy('in.csv') });
  const address = `127.0.0.1:${await freePort()}`;
  expect(await lading(['worker'], { cwd, env: { TEMPORAL_ADDRESS: address } })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`Cannot reach Temporal at ${address}`),
  });
});

test('a client that could not reach its server tries again at its next call', async () => {
  const { client } = await workplace();
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('TEMPORAL_ADDRESS', `127.0.0.1:${await freePort()}`);
  await expect(client.temporal()).rejects.toMatchObject({ kind: 'Transient' });
  vi.unstubAllEnvs();
  const report = await client.run({ name: 'p', steps: { one: { uses: 'sql', query: 'select 1' } } });
  expect(report.status).toBe('completed');
});
