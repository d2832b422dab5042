import type { CalendarSpec, ScheduleSpec } from '@temporalio/client';
import { type Calendar, skippedTicks } from '../../pipeline/schedule/ticks.ts';
import { DAY_MS, wallClock } from '../../pipeline/schedule/zone.ts';

const WEEKDAYS = ['SUNDAY', 'MONDAY', 'TUESDAY', 'WEDNESDAY', 'THURSDAY', 'FRIDAY', 'SATURDAY'] as const;
const MONTHS = [
  'JANUARY',
  'FEBRUARY',
  'MARCH',
  'APRIL',
  'MAY',
  'JUNE',
  'JULY',
  'AUGUST',
  'SEPTEMBER',
  'OCTOBER',
  'NOVEMBER',
  'DECEMBER',
] as const;

/** How far ahead the ticks that summer time skips are added. Applying the schedule again renews them. */
const YEARS_AHEAD = 20;

function onceAt(wall: number): CalendarSpec {
  const date = new Date(wall);
  const day = { year: date.getUTCFullYear(), month: MONTHS[date.getUTCMonth()], dayOfMonth: date.getUTCDate() };
  return {
    ...day,
    hour: date.getUTCHours(),
    minute: date.getUTCMinutes(),
    comment: 'In place of a time that summer time skips',
  };
}

/** A Temporal schedule that fires at a calendar's ticks. Temporal wants both day fields to match, so each gets its own entry. */
export function scheduleSpec(calendar: Calendar, nowMs: number): ScheduleSpec {
  const timezone = calendar.zone;
  if ('everyMs' in calendar) return { intervals: [{ every: calendar.everyMs }], timezone };
  const { minutes, hours, months, days, weekdays } = calendar.cron;
  const base: CalendarSpec = {
    minute: [...minutes],
    hour: [...hours],
    month: months.map((month) => MONTHS[month - 1]),
  };
  const byDay = [
    ...(days ? [{ ...base, dayOfMonth: [...days] }] : []),
    ...(weekdays ? [{ ...base, dayOfWeek: weekdays.map((day) => WEEKDAYS[day]) }] : []),
  ];
  const skipped = skippedTicks(calendar, nowMs, nowMs + YEARS_AHEAD * 366 * DAY_MS).map((tick) =>
    onceAt(wallClock(timezone, tick)),
  );
  return { calendars: [...(byDay.length > 0 ? byDay : [base]), ...skipped], timezone };
}
