import { wordsOf } from '../../../data/cast/words.ts';
import type { TimeVector } from '../../../data/vectors/vector.ts';
import { EPOCH_SECONDS, ROUNDED_UP_NANOS, STREAM, WORD } from '../format.ts';
import { ColumnWriter, UnfitValue } from './column-writer.ts';
import { IntEncoder } from './int-encoder.ts';

const MILLION = 1_000_000;

/**
 * Rounding up gives that second the same encoding as the one after it. The C++ library gets round this with negative
 * nanoseconds, which Hive fails on; a shifted time zone would suit Hive, but the C++ library would misread it.
 */
const LAST_SECOND_OF_1969 =
  'ORC cannot hold a time from 1 to 999 milliseconds into the last second of 1969: Hive would read it a second late. ' +
  'Use Parquet, or cast the column to a string.';

/** The low three bits say how many trailing zeros, less one, were cut off. */
function foldZeros(nanos: number): number {
  if (nanos === 0 || nanos % 100 !== 0) return nanos * 8;
  let rest = (nanos / 100) | 0;
  let zeros = 1;
  for (; zeros < 7 && rest % 10 === 0; zeros++) rest = (rest / 10) | 0;
  return rest * 8 + zeros;
}

/** Writes in UTC, so that a wall clock reads the same everywhere. */
export class TimestampWriter extends ColumnWriter<TimeVector> {
  readonly #seconds = this.stream(STREAM.data, new IntEncoder('signed'));
  readonly #nanos = this.stream(STREAM.secondary, new IntEncoder('unsigned'));

  protected writeValues(vector: TimeVector): void {
    const words = wordsOf(vector.micros);
    let min = Number.POSITIVE_INFINITY;
    let max = Number.NEGATIVE_INFINITY;
    for (let row = 0; row < vector.length; row++) {
      // Long division by a million, a word at a time, keeps each step within 53 bits.
      const high = Math.floor(words[row * 2 + 1] / MILLION);
      const rest = (words[row * 2 + 1] - high * MILLION) * WORD + (words[row * 2] >>> 0);
      const low = Math.floor(rest / MILLION);
      const seconds = high * WORD + low;
      const nanos = ((rest - low * MILLION) * 1000 + (vector.nanos ? vector.nanos[row] : 0)) | 0;
      const roundsUp = seconds < 0 && nanos >= ROUNDED_UP_NANOS;
      if (roundsUp && seconds === -1) throw new UnfitValue(this.column, row, LAST_SECOND_OF_1969);
      this.#seconds.addNumber(seconds - EPOCH_SECONDS + (roundsUp ? 1 : 0));
      this.#nanos.addNumber(foldZeros(nanos));
      min = Math.min(min, seconds * 1000 + Math.floor(nanos / MILLION));
      max = Math.max(max, seconds * 1000 + Math.ceil(nanos / MILLION));
    }
    // At the far ends of the range, a double holds only every second millisecond.
    this.summary.include(Number.isSafeInteger(min) ? min : min - 2, Number.isSafeInteger(max) ? max : max + 2);
  }
}
