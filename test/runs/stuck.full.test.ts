/** Runs that could wait for ever, or leave things behind. */
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { container, database } from '../clients/kusto/support.ts';
import { script } from '../sandbox/script.ts';
import { lading, project, startLading, until, writeFiles } from '../support/cli.ts';
import { historyOf, linesOf, owned, stagedRuns, temporalEnv, unique, useSharedTemporal, workplace } from './support.ts';

useSharedTemporal();

const kustoOf = ({ connection: { cluster, database, storage } }, more = {}) => ({
  type: 'kusto',
  cluster,
  database,
  auth: 'none',
  storage,
  ...more,
});

test('Ctrl-C during a small Kusto write leaves no blob and no table', async () => {
  const box = await container();
  const db = await database({ storage: box.withKey });
  const steps = {
    ids: { uses: 'sql', query: 'select range as id from range(1000)' },
    save: { uses: 'kusto.write', from: 'ids', connection: 'kusto', table: 'T', tableCreate: 'CreateIfNotExist' },
  };
  const cwd = project({ 'lading.yaml': { connections: { kusto: kustoOf(db) } }, 'p.json': { name: 'p', steps } });
  await db.faults({ on: '^ingest', do: 'hold' });
  const command = owned(startLading(['run', 'p.json', '--worker', '--json'], { cwd, env: await temporalEnv() }));
  await db.held();
  expect(await box.blobs()).toHaveLength(1);
  command.child.kill('SIGINT');
  expect((await command.done).json.status).toBe('cancelled');
  expect([await box.blobs(), await db.leftovers(), stagedRuns(cwd)]).toEqual([[], [], []]);
  await db.faults();
});

test('what a frozen command stages after another has finished its run is swept', async () => {
  const tasks = `import { existsSync, writeFileSync } from 'node:fs';
    export async function* freeze({ batches }) {
      const all = [];
      for await (const batch of batches) all.push(batch);
      if (!existsSync('frozen')) {
        writeFileSync('frozen', '');
        process.kill(process.pid, 'SIGSTOP');
      }
      yield* all;
    }`;
  const steps = {
    rows: { uses: 'sql', query: 'select 1 as id' },
    same: { uses: 'task', activity: 'freeze', from: 'rows', heartbeatTimeout: '2s' },
  };
  const cwd = project({ 'lading.yaml': { tasks: 'tasks.mjs' }, 'tasks.mjs': tasks, 'p.json': { name: 'p', steps } });
  const [args, options] = [['run', 'p.json', '--worker', '--id', unique('frozen')], { cwd, env: await temporalEnv() }];
  const first = owned(startLading(args, options));
  await until('it freezes', () => existsSync(join(cwd, 'frozen')));
  expect([(await lading(args, options)).code, stagedRuns(cwd)]).toEqual([0, []]);
  first.child.kill('SIGCONT');
  await first.done;
  expect(stagedRuns(cwd)).toHaveLength(1);
  await lading(['sweep'], options);
  expect(stagedRuns(cwd)).toEqual([]);
});

test('while lading dev is up, it does a run that a script starts and leaves, unless it may not reach its files', async () => {
  const [cwd, outside] = [project({ 'lading.yaml': {} }), project()];
  const dev = owned(startLading(['dev'], { cwd }));
  await until('dev is ready', () => dev.output().includes('Temporal UI: http://'));
  const pipeline = (path) =>
    JSON.stringify({
      name: 'p',
      steps: {
        one: { uses: 'sql', query: 'select 1 as n' },
        save: { uses: 'file.write', from: 'one', path, taskQueue: 'elsewhere' },
      },
    });
  const code = `const client = await lib.connect();
    console.log((await (await client.start(${pipeline(join(outside, 'out.csv'))})).result()).status);
    await client.start(${pipeline('out.csv')});
    await client.close();`;
  expect(await script('src/index.js', code, cwd).done).toMatchObject({ code: 0, stdout: 'completed\n' });
  expect(await until('the run lands', () => linesOf(cwd, 'out.csv')[0])).toBe('1');
});

test('a misspelt task fails at once with the nearest name, and a task that throws gives its file and line', async () => {
  const tasks = `interface Unused {\n  a: number;\n}\n\nexport async function enrich(): Promise<void> {\n  JSON.parse('{');\n}\n`;
  const { run, folder } = await workplace({ 'lading.yaml': { tasks: 'tasks.ts' }, 'tasks.ts': tasks });
  const step = async (activity) => (await run({ name: 'p', steps: { own: { uses: 'task', activity } } })).steps.own;
  expect(await step('enrcih')).toMatchObject({
    attempts: 1,
    error: 'This worker has no task "enrcih". Did you mean "enrich"?',
  });
  writeFiles(folder, { 'p.json': { name: 'p', steps: { own: { uses: 'task', activity: 'enrich' } } } });
  const { json } = await lading(['run', 'p.json', '--json', '--worker'], { cwd: folder, env: await temporalEnv() });
  expect(json.steps.own).toMatchObject({
    attempts: 1,
    error: expect.stringMatching(/^SyntaxError: .*\(at .*tasks\.ts:6\)$/),
  });
});

test('steps that wait for a connection leave the worker to other steps', async () => {
  const db = await database();
  const config = { worker: { concurrency: 2 }, connections: { kusto: kustoOf(db, { maxConcurrency: 1 }) } };
  const { start, run } = await workplace({ 'lading.yaml': config });
  await db.faults({ on: 'print slow', do: 'hold' });
  const reads = Array.from({ length: 6 }, (_, i) => [
    `read${i}`,
    { uses: 'kusto.read', connection: 'kusto', query: `print slow = ${i}` },
  ]);
  const slow = await start({ name: 'p', steps: Object.fromEntries(reads) });
  await db.held();
  expect((await run({ name: 'p', steps: { one: { uses: 'sql', query: 'select 1' } } })).status).toBe('completed');
  expect(await db.sent(/print slow/)).toHaveLength(1);
  await db.faults();
  expect((await slow.result()).status).toBe('completed');
});

test('a clean-up goes on while other work holds every slot', async () => {
  const db = await database();
  let [held, open] = [0, false];
  const hold = async () => {
    held++;
    await until('the test ends', () => open);
  };
  const config = { worker: { concurrency: 1 }, connections: { kusto: kustoOf(db) } };
  const { start, client, folder } = await workplace({ 'lading.yaml': config }, { tasks: { hold } });
  const steps = {
    ids: { uses: 'sql', query: 'select 1 as id' },
    save: { uses: 'kusto.write', from: 'ids', connection: 'kusto', table: 'T', tableCreate: 'CreateIfNotExist' },
  };
  await db.faults({ on: '^\\.move', do: 'hold' });
  const write = await start({ name: 'p', steps });
  await db.held();
  const busy = await start({ name: 'p', steps: { hold: { uses: 'task', activity: 'hold' } } });
  await until('the task is queued', async () =>
    JSON.stringify(await historyOf(client, busy.id)).includes('activityTaskScheduled'),
  );
  await db.faults();
  await until('the write has cleaned up', async () => (await write.status()).steps.save?.status === 'completed');
  await until('the task has the slot', () => held === 1);
  expect(await db.leftovers()).toEqual([]);
  open = true;
  expect([(await write.result()).status, (await busy.result()).status]).toEqual(['completed', 'completed']);
  expect(readdirSync(join(folder, '.lading/staging/runs'))).toEqual([]);
});

test('SQL that outgrows its memory fails its step, and the worker goes on', async () => {
  const { run } = await workplace({ 'in.csv': `id\n${'1\n'.repeat(2048)}` });
  const only = (step) => run({ name: 'p', steps: { step } });
  for (const step of [
    { uses: 'sql', query: 'select sum(length(repeat(range::varchar, 1500000))) from range(2048)' },
    { uses: 'file.read', path: 'in.csv', where: 'length(repeat(uuid()::varchar, 100000 * id)) > 0' },
  ])
    expect((await only(step)).steps.step).toMatchObject({
      attempts: 1,
      error: expect.stringContaining('"sql.memoryLimit"'),
    });
  expect((await only({ uses: 'sql', query: 'select 1' })).status).toBe('completed');
});
