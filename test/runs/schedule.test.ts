import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scheduleSpec } from '../../src/clients/temporal/schedule-spec.ts';
import { LadingError } from '../../src/core/errors.ts';
import { calendarOf, ticksBetween } from '../../src/pipeline/schedule/ticks.ts';
import { lading, project, startLading, until } from '../support/cli.ts';
import { examples, linesOf, owned, temporalEnv, unique, useSharedTemporal, workplace } from './support.ts';

useSharedTemporal();

const times = (name, schedule, more = {}) => ({
  name,
  schedule,
  steps: {
    times: { uses: 'sql', query: 'select $run_date as day, $interval_start as first, $interval_end as last' },
    ...more,
    save: { uses: 'file.write', from: 'times', path: 'out', format: 'csv', mode: 'append', needs: Object.keys(more) },
  },
});

test('on the embedded server, a schedule is applied, fires, pauses, is triggered, updated and deleted', async () => {
  const cwd = project({
    'p.json': times('ticker', { every: '2s' }),
    'yearly.json': times('ticker', { cron: '0 0 1 1 *' }),
  });
  const dev = owned(startLading(['dev'], { cwd }));
  const schedule = (...args) => lading(['schedule', ...args], { cwd });
  await until('dev is ready', () => dev.output().includes('Temporal UI: http://'));
  expect((await schedule('apply', 'p.json')).code).toBe(0);
  await until('it has fired twice', () => linesOf(cwd, 'out').length >= 2);
  await schedule('pause', 'ticker');
  const [one, two] = linesOf(cwd, 'out').map((line) => line.split(','));
  expect(two[1]).toBe(one[2]);
  expect(Date.parse(`${one[2]}Z`) - Date.parse(`${one[1]}Z`)).toBe(2000);

  expect((await schedule('update', 'yearly.json', '--json')).json).toMatchObject({
    paused: true,
    missed: 0,
    next: expect.arrayContaining([expect.stringMatching(/-01-01T00:00/)]),
  });
  await schedule('resume', 'ticker');
  await schedule('trigger', 'ticker');
  await until('the triggered run lands', () =>
    linesOf(cwd, 'out').some((line) => /^\d{4}-01-01,\d{4}-01-01 00:00:00,/.test(line)),
  );
  expect((await lading(['sweep', '--cron', '0 3 * * *'], { cwd })).stdout).toContain('lading-sweep');
  await until(
    'both are listed',
    async () => (await schedule('list', '--json')).json.map(({ name }) => name).join() === 'lading-sweep,ticker',
  );
  await schedule('delete', 'ticker');
  expect(await schedule('pause', 'ticker')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('no schedule "ticker"'),
  });
  dev.child.kill('SIGINT');
  expect((await dev.done).code).toBe(0);
});

test.each([
  ['30 2 * * *', '2024-03-09', '2024-03-12', 0],
  ['30 1 * * *', '2024-11-02', '2024-11-05', 1],
  ['15 * * * *', '2024-11-03', '2024-11-04', 0],
  ['15 * * * *', '2024-03-10', '2024-03-11', 0],
  ['0 12 1 * mon', '2024-04-20', '2024-05-10', 0],
])('Temporal fires "%s" at each tick from %s to %s', async (cron, from, to, repeats) => {
  const client = await (await workplace()).client.temporal();
  const calendar = await calendarOf({ cron, timezone: 'America/New_York', overlap: 'queue' });
  const [start, end] = [from, to].map(Date.parse);
  const action = { type: 'startWorkflow', workflowType: 'none', taskQueue: 'none' };
  const handle = await client.schedule.create({
    scheduleId: unique('spec'),
    spec: scheduleSpec(calendar, start),
    action,
    state: { paused: true },
  });
  onTestFinished(() => handle.delete());
  const range = { startTime: { seconds: start / 1000 }, endTime: { seconds: end / 1000 } };
  const { startTime } = await client.workflowService.listScheduleMatchingTimes({
    namespace: 'default',
    scheduleId: handle.scheduleId,
    ...range,
  });
  const [fired, ticks] = [
    startTime.map(({ seconds }) => Number(seconds) * 1000),
    [...ticksBetween(calendar, start, end)],
  ];
  expect(fired).toEqual(expect.arrayContaining(ticks));
  expect(fired).toHaveLength(ticks.length + repeats);
});

test('scheduled and backfilled runs share their intervals across daylight saving, and a slow run costs no other', async () => {
  const [name, taskQueue] = [unique('nightly'), unique('queue')];
  const pipeline = times(name, { cron: '30 1 * * *', timezone: 'America/New_York' });
  const { client, folder } = await workplace({ 'p.json': pipeline }, { taskQueue });
  owned(startLading(['worker', '--task-queue', taskQueue], { cwd: folder, env: await temporalEnv() }));
  await client.schedules.apply(join(folder, 'p.json'));
  onTestFinished(() => client.schedules.delete(name));
  // Temporal fires these at once, under the schedule's own overlap policy, and 01:30 twice on the 3rd.
  const handle = (await client.temporal()).schedule.getHandle(name);
  await handle.backfill({ start: new Date('2024-11-03T00:00Z'), end: new Date('2024-11-05T00:00Z') });
  await until(
    'all three have ended',
    async () => (await client.runs.list({ pipeline: name, status: 'completed' })).length === 3,
  );

  const backfill = await client.backfill(join(folder, 'p.json'), { from: '2024-11-02', to: '2024-11-05' });
  expect(await backfill.result()).toMatchObject({ status: 'completed', completed: 2, skipped: 2 });
  expect(linesOf(folder, 'out')).toEqual([
    '2024-11-02,2024-11-01 05:30:00,2024-11-02 05:30:00',
    '2024-11-03,2024-11-02 05:30:00,2024-11-03 05:30:00',
    '2024-11-04,2024-11-03 05:30:00,2024-11-04 06:30:00',
    '2024-11-05,2024-11-04 06:30:00,2024-11-05 06:30:00',
  ]);
});

test('a backfill keeps its cap and order, goes on past a failure, and resumes', async () => {
  const seen: string[] = [];
  let [running, most, broken] = [0, 0, true];
  const watch = async ({ params }) => {
    most = Math.max(most, ++running);
    await until('two have run at once', () => most >= 2).finally(() => running--);
    seen.push(params.run_date);
    if (broken && params.run_date === '2024-01-03') throw new LadingError('Permanent', 'No.');
  };
  const { client, folder } = await workplace({}, { tasks: { watch } });
  const pipeline = times(unique('backfill'), undefined, { watch: { uses: 'task', activity: 'watch' } });
  const options = { baseDir: folder, from: '2024-01-01', to: '2024-01-05', concurrency: 2, order: 'newest' };
  expect(await (await client.backfill(pipeline, options)).result()).toMatchObject({
    status: 'failed',
    completed: 4,
    failed: 1,
    failedRuns: [`${pipeline.name}-2024-01-03T00:00:00Z`],
  });
  expect([most, seen.slice(0, 2).sort()]).toEqual([2, ['2024-01-04', '2024-01-05']]);
  expect((await client.planBackfill(pipeline, options)).map(({ status }) => status)).toEqual([
    'completed',
    'completed',
    'failed',
    'completed',
    'completed',
  ]);

  broken = false;
  expect(await (await client.backfill(pipeline, options)).result()).toMatchObject({
    status: 'completed',
    completed: 1,
    skipped: 4,
  });
  expect(linesOf(folder, 'out')).toHaveLength(5);
  await (await client.backfill(pipeline, { ...options, from: '2024-01-05', rerun: true })).result();
  expect(linesOf(folder, 'out')).toHaveLength(6);
});

test('the daily example is backfilled from the command line, and a bad range exits 2', async () => {
  const cwd = examples();
  const backfill = (from, to, ...more) =>
    lading(['backfill', 'daily.yaml', '--from', from, '--to', to, ...more], { cwd });
  expect(await backfill('2024-03-04', '2024-03-02')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('after its end'),
  });
  expect(await backfill('2024-02-30', '2024-03-02')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('2024-02-30'),
  });
  expect(readdirSync(cwd)).not.toContain('.lading');
  expect(await backfill('2024-03-02', '2024-03-03', '--json')).toMatchObject({ code: 0, json: { completed: 2 } });
  expect(linesOf(cwd, 'out/rejected/2024-03-03.csv')).toEqual([
    '1004,Dmitri,lost,7.25,2024-03-02 16:30:00,accepted status',
  ]);
  expect((await backfill('2024-03-03', '2024-03-04', '--dry-run', '--json')).json.map(({ action }) => action)).toEqual([
    'skip',
    'run',
  ]);
});
