import { LadingError, messageOf } from '../../core/errors.ts';

export interface Cron {
  readonly minutes: readonly number[];
  readonly hours: readonly number[];
  readonly months: readonly number[];
  /** Undefined for any day. Where both this and `weekdays` are given, a day that matches either counts, as in cron. */
  readonly days?: readonly number[] | undefined;
  /** 0 is Sunday. */
  readonly weekdays?: readonly number[] | undefined;
}

export async function parseCron(line: string): Promise<Cron> {
  const fail = (cause: string): never => {
    throw new LadingError(
      'Invalid',
      `"${line}" is not a cron line: ${cause}. Write five fields, like "30 2 * * mon-fri".`,
    );
  };
  const text = line.trim();
  const count = text.split(/\s+/).length;
  if (!text.startsWith('@') && count !== 5) fail(`it has ${count} ${count === 1 ? 'field' : 'fields'}`);
  if (/#|\d[LW]|\b(L|W|H)\b|^@secondly/i.test(text)) fail('L, W, H, # and seconds are not supported');
  const { CronExpressionParser } = await import('cron-parser');
  try {
    const { minute, hour, dayOfMonth, month, dayOfWeek } = CronExpressionParser.parse(text).fields;
    const numbers = (values: readonly unknown[]): number[] => values.map(Number);
    return {
      minutes: numbers(minute.values),
      hours: numbers(hour.values),
      months: numbers(month.values),
      days: dayOfMonth.isWildcard ? undefined : numbers(dayOfMonth.values),
      weekdays: dayOfWeek.isWildcard ? undefined : [...new Set(numbers(dayOfWeek.values).map((day) => day % 7))],
    };
  } catch (error) {
    return fail(messageOf(error).replace(/^Constraint error, /, ''));
  }
}

/** Whether the cron line fires on a day, given as its midnight in UTC. */
export function firesOn({ months, days, weekdays }: Cron, day: number): boolean {
  const date = new Date(day);
  if (!months.includes(date.getUTCMonth() + 1)) return false;
  return (!days && !weekdays) || Boolean(days?.includes(date.getUTCDate()) || weekdays?.includes(date.getUTCDay()));
}
