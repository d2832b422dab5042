import { LadingError } from './errors.ts';

/** Text such as `90s`, `1h 30m` or `2 days`, or a number of milliseconds. */
export type Duration = string | number;

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(ms|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 604_800_000],
];

/** The milliseconds in a duration, or undefined if it is not one. */
export function parseDuration(duration: Duration): number | undefined {
  if (typeof duration === 'number') return Number.isFinite(duration) && duration >= 0 ? duration : undefined;
  let total: number | undefined;
  const rest = duration.replace(/(\d{1,15}(?:\.\d{1,9})?)\s*([a-z]+)/gi, (term, amount: string, unit: string) => {
    const ms = UNITS.find(([pattern]) => pattern.test(unit.toLowerCase()))?.[1];
    if (ms === undefined) return term;
    total = (total ?? 0) + Math.round(Number(amount) * ms);
    return '';
  });
  return rest.trim() === '' ? total : undefined;
}

export function toMs(duration: Duration): number {
  const ms = parseDuration(duration);
  if (ms === undefined) {
    throw new LadingError('Invalid', `"${duration}" is not a duration. Write it like 30s, 10m, 2h or 7d.`);
  }
  return ms;
}
