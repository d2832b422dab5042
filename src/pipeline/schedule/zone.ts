/** Wall clocks in a time zone. A wall clock is held as the milliseconds that it would be in UTC. */

export const DAY_MS = 86_400_000;

const formats = new Map<string, Intl.DateTimeFormat>();

function offsetAt(zone: string, ms: number): number {
  if (zone === 'UTC') return 0;
  const format = formats.get(zone) ?? new Intl.DateTimeFormat('en', { timeZone: zone, timeZoneName: 'longOffset' });
  formats.set(zone, format);
  const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(format.format(ms)) ?? [];
  return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

export function wallClock(zone: string, ms: number): number {
  return ms + offsetAt(zone, ms);
}

/** `2024-01-31`: the date in the zone at that instant. */
export function dateIn(zone: string, ms: number): string {
  return new Date(wallClock(zone, ms)).toISOString().slice(0, 10);
}

/** A function from a wall clock on `day` to the instants that show it: none when clocks skip it, two when they repeat it. */
export function instantsOn(zone: string, day: number): (wall: number) => number[] {
  const offsets = [...new Set([offsetAt(zone, day - DAY_MS), offsetAt(zone, day + 2 * DAY_MS)])];
  if (offsets.length === 1) return (wall) => [wall - offsets[0]];
  return (wall) => offsets.map((offset) => wall - offset).filter((ms) => wallClock(zone, ms) === wall);
}

/** The first instant that shows a wall clock. One that clocks skip is read with the offset from before they did. */
export function instantOf(zone: string, wall: number): number {
  const day = Math.floor(wall / DAY_MS) * DAY_MS;
  return instantsOn(zone, day)(wall)[0] ?? wall - offsetAt(zone, day - DAY_MS);
}
