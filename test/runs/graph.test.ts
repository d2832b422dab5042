import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Field, Int32, Schema, Table } from 'apache-arrow';
import { expect, test } from 'vitest';
import { LadingError } from '../../src/core/errors.ts';
import { newRunId } from '../../src/core/ids.ts';
import { lading, project, until, writeFiles } from '../support/cli.ts';
import { hanging, historyOf, linesOf, stagedRuns, unique, useSharedTemporal, workplace } from './support.ts';

useSharedTemporal();

const read = { uses: 'file.read', path: 'in.csv' };
const write = (from, path, more = {}) => ({ uses: 'file.write', from, path, ...more });
const quickly = { attempts: 3, delay: 10 };

test('steps show by name, splits are activities, and no row reaches history', async () => {
  const files = Object.fromEntries(
    Array.from({ length: 70 }, (_, i) => [`in/${i}.csv`, `id,note\n${i},ROW-MARK-${i}\n`]),
  );
  const { client, start, folder } = await workplace(files);
  const run = await start({
    name: 'fan *out*',
    steps: {
      many: { uses: 'file.read', path: 'in', splitBytes: 1 },
      few: { uses: 'file.read', path: 'in/[0-2].csv', splitBytes: 1 },
      both: { uses: 'sql', query: 'select * from many union all select * from few' },
      save: write('both', 'out.csv'),
    },
  });
  expect(await run.result()).toMatchObject({
    status: 'completed',
    steps: {
      many: { rows: 70, splits: { done: 70, total: 70 } },
      few: { rows: 3 },
      save: { status: 'completed', rows: 73, attempts: 1 },
    },
  });
  expect(linesOf(folder, 'out.csv')).toHaveLength(73);
  expect(stagedRuns(folder)).toEqual([]);

  const events = await historyOf(client, run.id);
  const summaries = events.flatMap(({ userMetadata }) =>
    userMetadata?.summary ? [JSON.parse(userMetadata.summary.data)] : [],
  );
  expect(summaries).toEqual(
    expect.arrayContaining([
      'fan \\*out\\*: file.read → sql → file.write',
      'few: read 3 of 3',
      'many: read 1 to 70 of 70',
      'both',
      'save',
    ]),
  );
  expect(JSON.stringify(events)).toContain('out.csv');
  expect(JSON.stringify(events)).not.toContain('ROW-MARK');
});

test('independent steps run at once, and retries go by the class of the error', async () => {
  const calls = { flaky: 0, refused: 0, down: 0 };
  let arrived = 0;
  const failing = (name, kind, times) => async () => {
    if (++calls[name] <= times) throw new LadingError(kind, `${name} says no.`);
  };
  const tasks = {
    meet: async () => {
      arrived++;
      await until('the other step runs', () => arrived === 2);
    },
    flaky: failing('flaky', 'Transient', 2),
    refused: failing('refused', 'Permanent', 9),
    down: failing('down', 'Transient', 9),
    slow: hanging().task,
  };
  const { run } = await workplace({}, { tasks });
  const task = (activity, more = {}) => ({ uses: 'task', activity, retry: quickly, ...more });
  const one = (step) => run({ name: 'p', steps: { step, after: task('meet', { needs: 'step' }) } });

  expect(await run({ name: 'p', steps: { a: task('meet'), b: task('meet'), c: task('flaky') } })).toMatchObject({
    status: 'completed',
    steps: { c: { attempts: 3 } },
  });
  expect(await one(task('refused'))).toMatchObject({
    status: 'failed',
    error: 'Step "step" failed: refused says no.',
    steps: { step: { status: 'failed', attempts: 1 }, after: { status: 'skipped' } },
  });
  expect(await one(task('down'))).toMatchObject({ status: 'failed', steps: { step: { attempts: 3 } } });
  expect(calls).toEqual({ flaky: 3, refused: 1, down: 3 });
  expect((await one(task('slow', { retry: 1, timeout: '1s' }))).error).toMatch(/ran out of time.*"timeout"/);
});

test('a cancellation or a failure stops the running steps, writes nothing and clears staging', async () => {
  const [first, second] = [hanging(), hanging()];
  const fail = () => second.started.then(() => Promise.reject(new LadingError('Permanent', 'No.')));
  const { start, folder } = await workplace(
    { 'in.csv': 'id\n1\n' },
    { tasks: { first: first.task, second: second.task, fail } },
  );
  const steps = (activity) => ({
    rows: read,
    wait: { uses: 'task', activity, from: 'rows' },
    save: write('wait', 'out.csv'),
  });

  const run = await start({ name: 'p', steps: steps('first') });
  await first.started;
  expect(stagedRuns(folder)).toHaveLength(1);
  expect((await run.status()).steps).toMatchObject({
    rows: { status: 'completed' },
    wait: { status: 'running' },
    save: { status: 'pending' },
  });
  await run.cancel();
  expect(await run.result()).toMatchObject({
    status: 'cancelled',
    steps: { wait: { status: 'cancelled' }, save: { status: 'skipped' } },
  });

  const failed = await (
    await start({ name: 'p', steps: { ...steps('second'), other: { uses: 'task', activity: 'fail' } } })
  ).result();
  expect(failed).toMatchObject({
    status: 'failed',
    steps: { other: { status: 'failed' }, wait: { status: 'cancelled' } },
  });
  expect([stagedRuns(folder), existsSync(join(folder, 'out.csv'))]).toEqual([[], false]);
});

test('a retry redoes only what was not committed, also after a termination, and the sweeper spares a live run', async () => {
  const [first, live] = [hanging(), hanging()];
  let calls = 0;
  const tasks = { once: (call) => (++calls === 1 ? first.task(call) : undefined), live: live.task };
  // The system's temporary folder may hold leftovers of its own.
  const files = { 'in.csv': 'id\n1\n', 'lading.yaml': { temp: 'temp', worker: { threads: 1 } } };
  const { client, start, run, folder } = await workplace(files, { tasks });
  const appended = write('rows', 'a', { mode: 'append', format: 'csv' });

  const id = unique('retry');
  const pipeline = {
    name: 'p',
    steps: {
      rows: read,
      a: appended,
      late: { uses: 'file.read', path: 'late.csv', needs: 'a' },
      b: write('late', 'b.csv'),
    },
  };
  expect((await run(pipeline, { id })).error).toMatch(/Step "late" failed: .*late\.csv/);
  writeFiles(folder, { 'late.csv': 'id\n2\n' });
  expect((await run(pipeline, { id })).status).toBe('failed');
  expect(await (await client.runs.retry(id)).result()).toMatchObject({
    status: 'completed',
    steps: { rows: { status: 'skipped' }, a: { rows: 1 }, b: { rows: 1 } },
  });
  expect([linesOf(folder, 'a'), linesOf(folder, 'b.csv')]).toEqual([['1'], ['2']]);
  await expect(client.runs.retry(id)).rejects.toThrow('nothing to retry');

  const doomed = await start({
    name: 'p',
    steps: { rows: read, a: appended, wait: { uses: 'task', activity: 'once', needs: 'a' } },
  });
  const alive = await start({ name: 'p', steps: { wait: { uses: 'task', activity: 'live' } } });
  await Promise.all([first.started, live.started]);
  await (await client.temporal()).workflow.getHandle(doomed.id).terminate();
  writeFiles(folder, { '.lading/staging/runs/not-a-run/file': 'x' });
  const removed = [expect.stringMatching(/^files: /), expect.stringMatching(/^staging: /)];
  expect(await client.sweep({ dryRun: true })).toMatchObject({ removed, failures: [] });
  expect(stagedRuns(folder)).toHaveLength(3);
  expect((await client.sweep()).removedCount).toBe(2);
  expect(stagedRuns(folder)).toHaveLength(2);
  await alive.cancel();
  await alive.result();
  expect(stagedRuns(folder)).toEqual(['not-a-run']);

  expect((await (await client.runs.retry(doomed.id)).result()).steps.a).toMatchObject({
    status: 'completed',
    outcome: 'committed',
  });
  expect(linesOf(folder, 'a')).toEqual(['1', '1']);
});

test('wide timestamps and long numbers pass through staging, and SQL refuses what it cannot hold', async () => {
  const rows = [
    '9223372036854775807,0001-01-01 00:00:00',
    '2,2024-03-10 02:30:00.123456789',
    '3,9999-12-31 23:59:59.999999999',
  ];
  const { run, folder } = await workplace({ 'in.csv': `id,at\n${rows.join('\n')}\n` });
  expect(
    (
      await run({
        name: 'p',
        steps: {
          rows: read,
          orc: write('rows', 'a.orc'),
          back: { uses: 'file.read', path: 'a.orc', needs: 'orc' },
          csv: write('back', 'out.csv'),
        },
      })
    ).status,
  ).toBe('completed');
  expect(linesOf(folder, 'out.csv')).toEqual(rows.toSorted());
  const { error } = await run({ name: 'p', steps: { rows: read, all: { uses: 'sql', query: 'select * from rows' } } });
  expect(error).toMatch(/"at".*timestampPrecision/);
});

test('a misspelt column in a query gets the nearest name, though the read was narrowed for it', async () => {
  const { run } = await workplace({ 'in.csv': 'id,amount\n1,2\n' });
  expect(
    (await run({ name: 'p', steps: { rows: read, q: { uses: 'sql', query: 'select id, amont from rows' } } })).error,
  ).toMatch(/amount/);
});

test('a mended pipeline that is an object keeps the folder of the run that it retries', async () => {
  const { run, client, folder } = await workplace({ 'in.csv': 'id\n1\n' });
  const from = (path) => ({ name: 'p', steps: { rows: { ...read, path }, save: write('rows', 'out.csv') } });
  const id = unique('mended');
  expect((await run(from('misspelt.csv'), { id })).status).toBe('failed');
  expect((await (await client.runs.retry(id, from('in.csv'))).result()).error).toBeUndefined();
  expect(linesOf(folder, 'out.csv')).toEqual(['1']);
});

test("a template is filled under a key of the user's that is named like an option with code", async () => {
  const given: unknown[] = [];
  const { run } = await workplace({}, { tasks: { note: async ({ options }) => void given.push(options) } });
  const note = { uses: 'task', activity: 'note', with: { path: '{{day}}', rules: [{ sql: '{{day}}' }] } };
  await run({ name: 'p', params: { day: 'Monday' }, steps: { note } });
  expect(given).toEqual([{ path: 'Monday', rules: [{ sql: 'Monday' }] }]);
});

test("a task's empty table keeps its own columns", async () => {
  const none = () => new Table(new Schema([new Field('total', new Int32(), true)]));
  const { run, folder } = await workplace({ 'in.csv': 'id\n1\n' }, { tasks: { none } });
  const steps = { rows: read, none: { uses: 'task', activity: 'none', from: 'rows' }, save: write('none', 'out.csv') };
  expect((await run({ name: 'p', steps })).error).toBeUndefined();
  expect(readFileSync(join(folder, 'out.csv'), 'utf8')).toBe('total\n');
});

test('a run whose record a power cut has emptied is swept by its age', async () => {
  const [old, fresh] = [0, Date.now()].map((ms) => newRunId(ms, 0.5));
  const { client, folder } = await workplace(
    Object.fromEntries([old, fresh].map((id) => [`.lading/staging/runs/${id}/run.json`, ''])),
  );
  expect((await client.sweep()).failures).toEqual([]);
  expect(stagedRuns(folder)).toEqual([fresh]);
});

test('a watcher is told the name of the step that is retried', async () => {
  const down = () => {
    throw new LadingError('Transient', 'Not yet.');
  };
  const { start } = await workplace({}, { tasks: { down } });
  const run = await start({ name: 'p', steps: { ask: { uses: 'task', activity: 'down' } } });
  let retried: string[] = [];
  for await (const { retrying = {} } of run.watch(50)) {
    retried = Object.keys(retrying);
    if (retried.length > 0) break;
  }
  await run.cancel();
  await run.result();
  expect(retried).toEqual(['ask']);
});

test("a sweep with a low age leaves another program's temporary folder, and takes one that is a week old", async () => {
  const temp = project();
  const folderOf = (ageMs) => `lading-${newRunId(Date.now() - ageMs, 0.5)}${'0'.repeat(16)}`;
  const [live, stale] = [folderOf(60_000), folderOf(8 * 86_400_000)];
  writeFiles(temp, { [`${live}/part`]: '', [`${stale}/part`]: '' });
  const { code } = await lading(['sweep', '--older-than', '1ms'], { cwd: project(), env: { TMPDIR: temp } });
  expect([code, readdirSync(temp).filter((name) => [live, stale].includes(name))]).toEqual([0, [live]]);
});
