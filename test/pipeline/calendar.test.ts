import { expect, test } from 'vitest';
import { withRunParams } from '../../src/pipeline/schedule/run-params.ts';
import { calendarOf, repeatsTick, ticksBetween } from '../../src/pipeline/schedule/ticks.ts';

const calendar = (schedule) => calendarOf(schedule && { timezone: 'America/New_York', ...schedule });
const at = Date.parse;

async function ticks(schedule, from, to) {
  return [...ticksBetween(await calendar(schedule), at(from), at(to))].map((ms) =>
    new Date(ms).toISOString().slice(5, 16),
  );
}

async function times(schedule, now, given = {}) {
  const params = withRunParams(await calendar(schedule), given, at(now));
  return [params.run_date.value, params.interval_start.value, params.interval_end.value];
}

test('a daily time fires once on the days when clocks skip it and repeat it', async () => {
  expect(await ticks({ cron: '30 2 * * *' }, '2024-03-09T00:00Z', '2024-03-11T23:00Z')).toEqual([
    '03-09T07:30',
    '03-10T07:30',
    '03-11T06:30',
  ]);
  expect(await ticks({ cron: '30 1 * * *' }, '2024-11-02T00:00Z', '2024-11-04T23:00Z')).toEqual([
    '11-02T05:30',
    '11-03T05:30',
    '11-04T06:30',
  ]);
  const nightly = await calendar({ cron: '30 1 * * *' });
  expect(['05:30', '06:30', '06:31'].map((time) => repeatsTick(nightly, at(`2024-11-03T${time}Z`)))).toEqual([
    false,
    true,
    false,
  ]);
});

test('an hourly line follows real time', async () => {
  expect(await ticks({ cron: '0 * * * *' }, '2024-11-03T04:00Z', '2024-11-03T07:00Z')).toEqual([
    '11-03T04:00',
    '11-03T05:00',
    '11-03T06:00',
    '11-03T07:00',
  ]);
  expect(await ticks({ every: '1h' }, '2024-03-10T06:00Z', '2024-03-10T08:00Z')).toEqual([
    '03-10T06:00',
    '03-10T07:00',
    '03-10T08:00',
  ]);
});

test('either day field is enough, as in cron', async () => {
  expect(await ticks({ cron: '0 12 1 * mon', timezone: 'UTC' }, '2024-04-28T00:00Z', '2024-05-07T00:00Z')).toEqual([
    '04-29T12:00',
    '05-01T12:00',
    '05-06T12:00',
  ]);
});

test('a run at the tick, one by hand later and one for that date have the same interval, which is 23 hours in spring', async () => {
  const expected = ['2024-03-11', '2024-03-10 05:00:00', '2024-03-11 04:00:00'];
  expect(await times({ every: '1d' }, '2024-03-11T04:00Z')).toEqual(expected);
  expect(await times({ cron: '@daily' }, '2024-03-12T03:59Z')).toEqual(expected);
  expect(
    await times({ cron: '0 0 * * *' }, '2026-01-01T00:00Z', { run_date: { type: 'date', value: '2024-03-11' } }),
  ).toEqual(expected);
});

test('with no schedule, the interval is the day before in UTC', async () => {
  expect(await times(undefined, '2024-03-01T10:00Z')).toEqual([
    '2024-03-01',
    '2024-02-29 00:00:00',
    '2024-03-01 00:00:00',
  ]);
});

test('a run_date on which the schedule is not due is refused', async () => {
  await expect(
    times({ cron: '0 0 * * mon' }, '2025-01-01T00:00Z', { run_date: { type: 'date', value: '2024-03-12' } }),
  ).rejects.toThrow('not due on 2024-03-12');
});
