/** Dates and times as exact text, in the proleptic Gregorian calendar, for any year and with no `Date`. */

export const NANOS_PER_SECOND = 1_000_000_000n;
export const NANOS_PER_DAY = 86_400n * NANOS_PER_SECOND;

const DAYS_PER_ERA = 146_097;
/** From 0000-03-01 to 1970-01-01. Years that start in March end with the leap day. */
const EPOCH_DAY = 719_468;

export function floorDiv(value: bigint, divisor: bigint): bigint {
  const quotient = value / divisor;
  return value % divisor < 0n ? quotient - 1n : quotient;
}

/** Days since 1970 of a date whose month and day are in range. */
export function daysFromCivil(year: number, month: number, day: number): number {
  const marchYear = month <= 2 ? year - 1 : year;
  const era = Math.floor(marchYear / 400);
  const yearOfEra = marchYear - era * 400;
  const dayOfYear = Math.floor((153 * ((month + 9) % 12) + 2) / 5) + day - 1;
  const dayOfEra = yearOfEra * 365 + (yearOfEra >> 2) - Math.floor(yearOfEra / 100) + dayOfYear;
  return era * DAYS_PER_ERA + dayOfEra - EPOCH_DAY;
}

export function civilFromDays(days: number): { year: number; month: number; day: number } {
  const era = Math.floor((days + EPOCH_DAY) / DAYS_PER_ERA);
  const dayOfEra = days + EPOCH_DAY - era * DAYS_PER_ERA;
  const leapDays = Math.floor(dayOfEra / 1460) - Math.floor(dayOfEra / 36_524) + Math.floor(dayOfEra / 146_096);
  const yearOfEra = Math.floor((dayOfEra - leapDays) / 365);
  const dayOfYear = dayOfEra - (yearOfEra * 365 + (yearOfEra >> 2) - Math.floor(yearOfEra / 100));
  const marchMonth = Math.floor((5 * dayOfYear + 2) / 153);
  const month = ((marchMonth + 2) % 12) + 1;
  const day = dayOfYear - Math.floor((153 * marchMonth + 2) / 5) + 1;
  return { year: era * 400 + yearOfEra + (month <= 2 ? 1 : 0), month, day };
}

export function daysInMonth(year: number, month: number): number {
  if (month === 2) return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
  return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
}

function pad(value: number | bigint, width = 2): string {
  return String(value).padStart(width, '0');
}

/** `2024-01-31`. */
export function formatDate(days: number): string {
  const { year, month, day } = civilFromDays(days);
  return `${year < 0 ? '-' : ''}${pad(Math.abs(year), 4)}-${pad(month)}-${pad(day)}`;
}

export function parseDate(text: string): number | undefined {
  const match = /^([+-]?\d{4,6})-(\d\d)-(\d\d)$/.exec(text);
  if (!match) return undefined;
  const [year, month, day] = [Number(match[1]), Number(match[2]), Number(match[3])];
  if (month < 1 || month > 12 || day < 1 || day > daysInMonth(year, month)) return undefined;
  return daysFromCivil(year, month, day);
}

/** `12:00:00.5`, for a time of day or a duration, which may have a sign and any number of hours. */
export function formatClock(nanos: bigint): string {
  if (nanos < 0n) return `-${formatClock(-nanos)}`;
  const seconds = nanos / NANOS_PER_SECOND;
  const fraction = nanos % NANOS_PER_SECOND;
  const tail = fraction === 0n ? '' : `.${pad(fraction, 9).replace(/0+$/, '')}`;
  return `${pad(seconds / 3600n)}:${pad((seconds / 60n) % 60n)}:${pad(seconds % 60n)}${tail}`;
}

export function parseClock(text: string): bigint | undefined {
  const match = /^(-?)(\d{1,10}):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9})0*)?)?$/.exec(text);
  if (!match) return undefined;
  const [, sign, hours, minutes, seconds = '0', fraction = ''] = match;
  const whole = BigInt(Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
  const nanos = whole * NANOS_PER_SECOND + BigInt(fraction.padEnd(9, '0'));
  return sign ? -nanos : nanos;
}

/** `2024-01-31 12:00:00.5`, from nanoseconds since 1970. */
export function formatTimestamp(nanos: bigint): string {
  const days = floorDiv(nanos, NANOS_PER_DAY);
  return `${formatDate(Number(days))} ${formatClock(nanos - days * NANOS_PER_DAY)}`;
}

/** Nanoseconds since 1970. Takes a bare date, `T` for the space, and `Z` or an offset, which it turns into UTC. */
export function parseTimestamp(text: string): bigint | undefined {
  const match = /^([+-]?\d+-\d\d-\d\d)(?:[ T](\d\d:[\d:.]+) ?(?:Z|([+-])(\d\d)(?::?([0-5]\d))?)?)?$/.exec(text);
  if (!match) return undefined;
  const [, date, clock = '00:00', sign, offsetHours = '0', offsetMinutes = '0'] = match;
  const days = parseDate(date);
  const time = parseClock(clock);
  if (days === undefined || time === undefined || time >= NANOS_PER_DAY) return undefined;
  const offset = BigInt(Number(offsetHours) * 3600 + Number(offsetMinutes) * 60) * NANOS_PER_SECOND;
  return BigInt(days) * NANOS_PER_DAY + time + (sign === '-' ? offset : -offset);
}
