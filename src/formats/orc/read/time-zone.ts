/** The offset from UTC of the zone in which a stripe was written, from the rules that Node carries. */
import { LadingError } from '../../../core/errors.ts';

/** Seconds east of UTC, at an instant in seconds since 1970. */
export type ZoneOffset = (seconds: number) => number;

/** No zone changes its offset twice within this, so a span with one offset at both ends has it throughout. */
const SPAN_SECONDS = 4 * 86_400;
const MAX_CACHED_SPANS = 100_000;
const MAX_DATE_SECONDS = 8.6e12;
const YEAR_1900 = -2_208_988_800;
const WINTER_AND_SUMMER_2037 = [2_115_590_400, 2_131_228_800];

const FIXED = /^(?:GMT|UTC?|Z|Etc\/(?:UTC|GMT))?(?:([-+\u2212])(\d\d?):?(\d\d)?(?::(\d\d))?)?$/;
/** Java has always read these as fixed offsets, whatever newer zone rules make of them. */
const JAVA_FIXED = new Map([
  ['EST', 'GMT-05:00'],
  ['MST', 'GMT-07:00'],
  ['HST', 'GMT-10:00'],
]);

function fixedOffset(name: string): number | undefined {
  const match = FIXED.exec(name);
  if (!match || (name.startsWith('Etc/') && match[1])) return undefined;
  const [, sign = '+', hours = '0', minutes = '0', seconds = '0'] = match;
  return (sign === '+' ? 1 : -1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

function lookUp(timeZone: string): ZoneOffset {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  } catch (cause) {
    const name = JSON.stringify(timeZone.slice(0, 60));
    const message = `It was written in the time zone ${name}, which Node does not know. Update Node, or write it in UTC.`;
    throw new LadingError('BadData', message, { cause });
  }
  return (seconds) => {
    const text = format.format(Math.max(-MAX_DATE_SECONDS, Math.min(seconds, MAX_DATE_SECONDS)) * 1000);
    const offset = fixedOffset(text.slice(text.indexOf('GMT')));
    if (offset === undefined) throw new Error(`Node gave an offset of ${timeZone} in an unknown form`);
    return offset;
  };
}

/** Asking Intl takes microseconds, so each span of days is asked about once. */
function cached(offsetAt: ZoneOffset): ZoneOffset {
  const spans = new Map<number, { before: number; changeAt: number; after: number }>();
  return (seconds) => {
    const key = Math.floor(seconds / SPAN_SECONDS);
    let span = spans.get(key);
    if (!span) {
      let [low, high] = [key * SPAN_SECONDS, (key + 1) * SPAN_SECONDS];
      const [before, after] = [offsetAt(low), offsetAt(high)];
      while (before !== after && high - low > 1) {
        const middle = Math.floor((low + high) / 2);
        if (offsetAt(middle) === before) low = middle;
        else high = middle;
      }
      if (spans.size >= MAX_CACHED_SPANS) spans.clear();
      span = { before, changeAt: high, after };
      spans.set(key, span);
    }
    return seconds < span.changeAt ? span.before : span.after;
  };
}

const zones = new Map<string, ZoneOffset>();

/** Undefined for UTC. Java knows no rules before 1900, and takes the zone's present standard offset there. */
export function zoneOffset(name: string, writtenByJava: boolean): ZoneOffset | undefined {
  const fixed = fixedOffset(JAVA_FIXED.get(name) ?? name);
  if (fixed !== undefined) return fixed === 0 ? undefined : () => fixed;
  const offsetAt = zones.get(name) ?? cached(lookUp(name));
  zones.set(name, offsetAt);
  if (!writtenByJava) return offsetAt;
  const standard = Math.min(...WINTER_AND_SUMMER_2037.map(offsetAt));
  return (seconds) => (seconds < YEAR_1900 ? standard : offsetAt(seconds));
}
