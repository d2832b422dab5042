import { floorDiv, NANOS_PER_SECOND } from '../../../../data/time/calendar.ts';

const DAY_MS = 86_400_000;
const formats = new Map<string, Intl.DateTimeFormat>();

/** The seconds in `Z`, `UTC`, `+05:30` or `GMT-04:56:02`. */
function fixedOffset(zone: string): number | undefined {
  const match = /^(?:Z|(?:Etc\/)?(?:UTC|GMT)|(?:UTC|GMT|UT)?([+\-\u2212])(\d\d):(\d\d)(?::(\d\d))?)$/.exec(zone);
  if (!match) return undefined;
  const [, sign, hours = 0, minutes = 0, seconds = 0] = match;
  return (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * (sign === '+' ? 1 : -1);
}

function offsetAt(ms: number, timeZone: string): number | undefined {
  try {
    const format = formats.get(timeZone) ?? new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
    formats.set(timeZone, format);
    return fixedOffset(format.format(ms).split(' ').at(-1) ?? '');
  } catch {
    return undefined;
  }
}

/** The instants at which a zone's clocks show `wall`: two when they go back, and none in a gap or an unknown zone. */
export function instantsAt(wall: bigint, zone: string): bigint[] {
  const instant = (offset: number): bigint => wall - BigInt(offset) * NANOS_PER_SECOND;
  const fixed = fixedOffset(zone);
  if (fixed !== undefined) return [instant(fixed)];
  const ms = Number(floorDiv(wall, 1_000_000n));
  const nearby = new Set([offsetAt(ms - DAY_MS, zone), offsetAt(ms + DAY_MS, zone)]);
  return [...nearby].flatMap((offset) =>
    offset !== undefined && offsetAt(ms - offset * 1000, zone) === offset ? instant(offset) : [],
  );
}
