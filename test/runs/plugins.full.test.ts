/** Plugins in the command, in workers and their threads, in users' workflows, and in tasks. */
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Table, vectorFromArray } from 'apache-arrow';
import { expect, test } from 'vitest';
import { hiveSession } from '../../dist/src/hive.js';
import { kustoSession } from '../../dist/src/kusto.js';
import { startWorker } from '../scale/support.ts';
import { lading, project, ROOT } from '../support/cli.ts';
import { server } from '../support/servers.ts';
import { examples, historyOf, linesOf, unique, useSharedTemporal, workplace } from './support.ts';

useSharedTemporal();

/** A feed that cannot replay, whose second split fails once. It has no import but Lading's. */
const FEED = `
  import { batchFromText, defineConnector, LadingError, z } from 'lading/connector';
  const schema = [{ name: 'line', type: { kind: 'string' } }];
  const source = {
    receive: ({ options, context }, spool) =>
      spool.write('received', options.say).then(() => new Promise((_, stop) => context.signal.addEventListener('abort', stop))),
    follow: async ({ options }, { position, spool }) =>
      position === undefined && (await spool.stat('received')) ? { options, position: 1 } : undefined,
    begin: (_, select) => select(schema).then(() => ({ state: null, splits: [1, 2], summary: '' })),
    async *read({ options, context }, _selection, _state, split) {
      if (split === 2 && (await context.scratch.write('failed', '', { ifAbsent: true })))
        throw new LadingError('Transient', 'Not yet.');
      yield batchFromText(schema, [[options.say + options.code + split]]);
    },
  };
  const options = z.object({ say: z.string(), code: z.string() });
  export default defineConnector({
    steps: { 'feed.read': { kind: 'read', description: '', options, rawKeys: ['code'], stream: 'receives', load: async () => source } },
  });`;

test("the example's plugin validates and runs from the command", async () => {
  const cwd = join(examples(), 'plugin');
  for (const flags of [[], ['--no-connections']])
    expect(await lading(['validate', 'pipeline.yaml', ...flags], { cwd })).toMatchObject({ code: 0 });
  const { json } = await lading(['run', 'pipeline.yaml', '--json'], { cwd });
  expect(json).toMatchObject({ status: 'completed', steps: { numbers: { splits: { total: 3 } } } });
  expect(linesOf(cwd, 'out/total.csv')).toEqual([`125000,${125_000 ** 2}`]);
});

test("a standing worker runs a plugin's step for a user's workflow", async () => {
  const folder = project({ 'sequence.ts': readFileSync(join(ROOT, 'examples/plugin/sequence.ts')) });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  const [taskQueue, plugins] = [unique('plugin'), [join(folder, 'sequence.ts')]];
  const args = ['--workflows', join(ROOT, 'test/runs/workflows/plugin.ts')];
  const worker = await startWorker({ temporal: { taskQueue }, plugins }, {}, { args });
  const { workflow } = await (await workplace({}, { worker: false })).client.temporal();
  expect(await workflow.execute('numbers', { taskQueue, workflowId: taskQueue })).toEqual({ rows: 3 });
  expect(linesOf(worker.folder, 'numbers.csv')).toEqual(['0', '1', '2']);
});

test('a stream receives from a plugin, retries its split, and fills templates in all but its raw keys', async () => {
  const { folder, start } = await workplace({ 'feed.js': FEED, 'lading.yaml': { plugins: ['./feed.js'] } });
  const run = await start({
    name: 'feed',
    params: { word: 'hello' },
    stream: { every: '100ms' },
    steps: {
      lines: { uses: 'feed.read', say: '{{word}}', code: '{{word}}', retry: { delay: 1 } },
      save: { uses: 'file.write', from: 'lines', path: 'out', format: 'csv', mode: 'append' },
    },
  });
  for await (const { status, steps } of run.watch())
    if (status === 'running' && steps.save?.rows) await run.stop().catch(() => undefined);
  expect(await run.result()).toMatchObject({ status: 'completed', steps: { lines: { attempts: 2 } } });
  expect(linesOf(folder, 'out')).toEqual(['hello{{word}}1', 'hello{{word}}2']);
});

test('a task and a script use a named connection, and its warnings reach the report', async () => {
  const { cluster } = await server('kusto');
  const auth = { method: 'token', token: 'MARKED' };
  const adx = { type: 'kusto', cluster, database: 'TestDb', auth: 'none' };
  const table = unique('Named').replace('-', '_');
  const keys = { table, tableCreate: 'CreateIfNotExist', key: table };
  const rows = new Table({ id: vectorFromArray([9007199254740993n, 2n]), name: vectorFromArray(['a', null]) });
  const tasks = {
    async *load({ connection }) {
      await connection('adx').write('kusto.write', rows, keys);
      yield* await kustoSession(connection('adx')).read({ table, columns: ['id'] });
    },
    leak: ({ connection }) => Promise.reject(new TypeError(connection('signed').options.auth.token)),
  };
  const { folder, client, run } = await workplace(
    { 'lading.yaml': { connections: { adx, signed: { ...adx, auth } } } },
    { tasks },
  );
  const steps = {
    load: { uses: 'task', activity: 'load' },
    save: { uses: 'file.write', from: 'load', path: 'ids.csv' },
  };
  const report = await run({ name: 'named', steps });
  expect(report.steps.load.warnings).toEqual([expect.stringMatching(/NULL/)]);
  expect(linesOf(folder, 'ids.csv')).toEqual(['2', '9007199254740993']);

  const id = unique('leak');
  expect((await run({ name: 'leak', steps: { leak: { uses: 'task', activity: 'leak' } } }, { id })).status).toBe(
    'failed',
  );
  expect(JSON.stringify(await historyOf(client, id))).not.toContain('MARKED');

  const named = await client.connection('adx');
  expect(await named.write('kusto.write', rows, keys)).toEqual({ outcome: 'committed', rows: 0 });
  await expect(named.read('hive.read', { table })).rejects.toThrow(
    'has the type kusto, which "hive.read" does not take',
  );
  expect(() => hiveSession(named)).toThrow('has the type kusto, and this needs hive');
  await expect(client.connection('adz')).rejects.toThrow('Did you mean "adx"?');
  await named.close();
});
