/** The instants at which a schedule is due. Scheduled, manual and backfilled runs all take their interval from these. */
import { toMs } from '../../core/duration.ts';
import { LadingError } from '../../core/errors.ts';
import type { Schedule } from '../pipeline-schema.ts';
import { type Cron, firesOn, parseCron } from './cron.ts';
import { DAY_MS, instantOf, instantsOn, wallClock } from './zone.ts';

export type Calendar = { readonly zone: string } & ({ readonly cron: Cron } | { readonly everyMs: number });

const HOUR_MS = 3_600_000;
/** 29 February can be eight years away. */
const MOST_DAYS = 9 * 366;

const ALL_MONTHS = Array.from({ length: 12 }, (_, i) => i + 1);

/** With no schedule, a pipeline's intervals are the days of UTC. An interval of whole hours that divides a day follows the zone's clock. */
export async function calendarOf(schedule: Schedule | undefined): Promise<Calendar> {
  const zone = schedule?.timezone ?? 'UTC';
  if (schedule?.cron !== undefined) return { zone, cron: await parseCron(schedule.cron) };
  const everyMs = toMs(schedule?.every ?? DAY_MS);
  if (everyMs < 1000 || everyMs % 1000 !== 0) {
    throw new LadingError('Invalid', 'An interval is a whole number of seconds. Write it with a unit, like 30s or 6h.');
  }
  if (zone === 'UTC' || everyMs % HOUR_MS !== 0 || DAY_MS % everyMs !== 0) return { zone, everyMs };
  const hours = Array.from({ length: DAY_MS / everyMs }, (_, i) => (i * everyMs) / HOUR_MS);
  return { zone, cron: { minutes: [0], hours, months: ALL_MONTHS } };
}

/**
 * As in classic cron, a line for every hour follows real time across daylight saving. Any other fires once for each
 * wall clock that it names: late for one that clocks skip, and at the first of two that they repeat.
 */
function ticksOn(zone: string, cron: Cron, day: number): number[] {
  if (!firesOn(cron, day)) return [];
  const instants = instantsOn(zone, day);
  const walls = cron.hours.flatMap((hour) => cron.minutes.map((minute) => day + hour * HOUR_MS + minute * 60_000));
  const ticks =
    cron.hours.length === 24
      ? walls.flatMap(instants)
      : walls.map((wall) => instants(wall)[0] ?? instantOf(zone, wall));
  return [...new Set(ticks)].sort((a, b) => a - b);
}

function dayOf(zone: string, ms: number): number {
  return Math.floor(wallClock(zone, ms) / DAY_MS) * DAY_MS;
}

/** The last tick at or before `ms`. */
export function tickAtOrBefore(calendar: Calendar, ms: number): number {
  if ('everyMs' in calendar) return Math.floor(ms / calendar.everyMs) * calendar.everyMs;
  const today = dayOf(calendar.zone, ms);
  for (let back = 0; back < MOST_DAYS; back++) {
    const tick = ticksOn(calendar.zone, calendar.cron, today - back * DAY_MS).findLast((one) => one <= ms);
    if (tick !== undefined) return tick;
  }
  throw new LadingError('Invalid', 'This cron line never fires. Check its day and month.');
}

/** The ticks from `fromMs` to `toMs`, both included, in order. */
export function* ticksBetween(calendar: Calendar, fromMs: number, toMs: number): Iterable<number> {
  if ('everyMs' in calendar) {
    const { everyMs } = calendar;
    for (let tick = Math.ceil(fromMs / everyMs) * everyMs; tick <= toMs; tick += everyMs) yield tick;
    return;
  }
  let last = fromMs - 1;
  for (let day = dayOf(calendar.zone, fromMs) - DAY_MS; day <= dayOf(calendar.zone, toMs); day += DAY_MS) {
    for (const tick of ticksOn(calendar.zone, calendar.cron, day)) {
      if (tick <= last || tick > toMs) continue;
      last = tick;
      yield tick;
    }
  }
}

/** Whether `ms` is no tick, but shows the wall clock of one that has passed. Temporal fires at both. */
export function repeatsTick(calendar: Calendar, ms: number): boolean {
  if ('everyMs' in calendar || tickAtOrBefore(calendar, ms) === ms) return false;
  const first = instantOf(calendar.zone, wallClock(calendar.zone, ms));
  return first < ms && tickAtOrBefore(calendar, first) === first;
}

/** The ticks between two instants whose wall clock is skipped as summer time begins. Temporal fires at none of them. */
export function skippedTicks(calendar: Calendar, fromMs: number, toMs: number): number[] {
  if ('everyMs' in calendar) return [];
  const { zone, cron } = calendar;
  const ticks: number[] = [];
  for (let day = dayOf(zone, fromMs); day < toMs; day += DAY_MS) {
    if (wallClock(zone, day + 2 * DAY_MS) - wallClock(zone, day - DAY_MS) <= 3 * DAY_MS) continue;
    for (const tick of ticksOn(zone, cron, day)) {
      const wall = new Date(wallClock(zone, tick));
      if (!cron.hours.includes(wall.getUTCHours()) || !cron.minutes.includes(wall.getUTCMinutes())) ticks.push(tick);
    }
  }
  return ticks;
}

export async function checkSchedule(schedule: Schedule): Promise<void> {
  tickAtOrBefore(await calendarOf(schedule), Date.now());
}
