import { LadingError } from '../../../core/errors.ts';
import { FIRST_GREGORIAN_DAY, fromHybridDay } from '../../../data/time/hybrid-calendar.ts';
import { corrupt, EPOCH_SECONDS, ROUNDED_UP_NANOS, STREAM, WORD, WRITER } from '../format.ts';
import type { ColumnStreams, ReadValues } from './column-streams.ts';
import { zoneOffset } from './time-zone.ts';

const MILLION = 1_000_000;
const BILLION = 1_000_000_000;
const DAY_SECONDS = 86_400;
/** What the low three bits of stored nanoseconds stand for. */
const FOLDED_ZEROS = [1, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];

function fromHybridSeconds(seconds: number): number {
  const day = Math.floor(seconds / DAY_SECONDS);
  return seconds + (fromHybridDay(day) - day) * DAY_SECONDS;
}

/** A plain timestamp comes out as the wall clock that its writer saw, and a zoned one as the instant in UTC. */
export function timestampValues(streams: ColumnStreams, zoned: boolean): ReadValues {
  const secondsData = streams.ints(STREAM.data, 'signed');
  const nanosData = streams.ints(STREAM.secondary, 'unsigned');
  const { footer, tail } = streams.stripe;
  const offsetAt = zoned ? undefined : zoneOffset(footer.timeZone ?? 'UTC', tail.writer === WRITER.java);
  const epoch = EPOCH_SECONDS - (offsetAt?.(EPOCH_SECONDS - offsetAt(EPOCH_SECONDS)) ?? 0);
  const julianBefore = tail.hybrid ? FIRST_GREGORIAN_DAY * DAY_SECONDS : Number.NEGATIVE_INFINITY;

  return (length) => {
    const storedSeconds = secondsData.readNumbers(length);
    const storedNanos = nanosData.readNumbers(length);
    const words = new Int32Array(length * 2);
    let remainders: Uint16Array | undefined;
    for (let row = 0; row < length; row++) {
      let seconds = storedSeconds[row] + epoch;
      const digits = Math.floor(storedNanos[row] / 8);
      const signedNanos = digits * FOLDED_ZEROS[(storedNanos[row] - digits * 8) & 7];
      if (Math.abs(signedNanos) >= BILLION) throw corrupt('a timestamp has over a second of nanoseconds');
      // Arrow's C++ writer stores a time before 1970 with negative nanoseconds.
      const nanos = (signedNanos < 0 ? signedNanos + BILLION : signedNanos) | 0;
      if (signedNanos < 0 || (seconds < 0 && nanos >= ROUNDED_UP_NANOS)) seconds--;
      if (offsetAt) seconds += offsetAt(seconds);
      if (seconds < julianBefore) seconds = fromHybridSeconds(seconds);

      // Multiplying a word at a time keeps each step within 53 bits.
      const micros = (nanos / 1000) | 0;
      const secondsHigh = Math.floor(seconds / WORD);
      const low = (seconds - secondsHigh * WORD) * MILLION + micros;
      const carry = Math.floor(low / WORD);
      const high = secondsHigh * MILLION + carry;
      if ((high | 0) !== high) throw new LadingError('BadData', 'A timestamp lies over 292,000 years from 1970.');
      words[row * 2] = low - carry * WORD;
      words[row * 2 + 1] = high;
      if (nanos !== micros * 1000) {
        remainders ??= new Uint16Array(length);
        remainders[row] = nanos - micros * 1000;
      }
    }
    return { layout: 'time', length, validity: undefined, micros: new BigInt64Array(words.buffer), nanos: remainders };
  };
}
