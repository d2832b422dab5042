import { LadingError } from '../../core/errors.ts';
import { toParam } from '../../core/param-values.ts';
import type { Params } from '../../core/params.ts';
import { type Calendar, tickAtOrBefore } from './ticks.ts';
import { DAY_MS, dateIn, instantOf } from './zone.ts';

/** The time that a run stands for: the `run_time` or `run_date` that it was given, or else `nowMs`. */
function logicalTime(calendar: Calendar, given: Params, nowMs: number): number {
  if (given.run_time?.value) return Date.parse(`${given.run_time.value.replace(' ', 'T')}Z`);
  const date = given.run_date?.value;
  if (!date) return nowMs;
  const tick = tickAtOrBefore(calendar, instantOf(calendar.zone, Date.parse(date) + DAY_MS) - 1);
  if (dateIn(calendar.zone, tick) === date) return tick;
  throw new LadingError(
    'Invalid',
    `The schedule is not due on ${date}. Give a run_date on which it is, or a run_time.`,
  );
}

/** `given` with the four parameters that every run has. The interval is the last whole one up to `run_time`. */
export function withRunParams(calendar: Calendar, given: Params, nowMs: number): Params {
  const time = logicalTime(calendar, given, nowMs);
  const end = tickAtOrBefore(calendar, time);
  return {
    run_time: toParam('run_time', new Date(time)),
    run_date: toParam('run_date', dateIn(calendar.zone, end), 'date'),
    interval_start: toParam('interval_start', new Date(tickAtOrBefore(calendar, end - 1))),
    interval_end: toParam('interval_end', new Date(end)),
    ...given,
  };
}
