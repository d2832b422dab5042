import { corrupt, MAX_RUN, WORD } from '../format.ts';
import type { InStream, Seekable } from './in-stream.ts';
import { IntRun } from './int-run.ts';

/** Four bytes give at most 512 values. */
const MAX_RATIO = 128;
const MAX_OFFSET = 2 ** 31 - 1;

/** Reads a stream of run-length encoded integers into typed arrays. */
export class IntDecoder implements Seekable {
  readonly positionCount: number;
  readonly #stream: InStream;
  readonly #run: IntRun;
  readonly #version: 1 | 2;
  #used = 0;

  constructor(stream: InStream, sign: 'signed' | 'unsigned', version: 1 | 2) {
    this.#stream = stream;
    this.#run = new IntRun(stream, sign === 'signed');
    this.#version = version;
    this.positionCount = stream.positionCount + 1;
  }

  /** Values that must fit in 32 bits, after `gap` unused slots. */
  readInts(count: number, gap = 0): Int32Array {
    this.#expect(count);
    const values = new Int32Array(gap + count);
    const { low, high } = this.#run;
    for (let at = gap; at < values.length; ) {
      const size = this.#next(values.length - at);
      const end = this.#used;
      if (this.#run.wide) {
        let stray = 0;
        for (let i = end - size; i < end; i++) stray |= high[i] ^ (low[i] >> 31);
        if (stray !== 0) throw corrupt('a number is too large for its type');
      }
      if (size === MAX_RUN) values.set(low, at);
      else for (let i = end - size, to = at; i < end; i++, to++) values[to] = low[i];
      at += size;
    }
    return values;
  }

  /** Lengths, summed up into `count + 1` offsets. */
  readOffsets(count: number): Int32Array {
    const offsets = this.readInts(count, 1);
    let total = 0;
    // A negative length, or the first sum to pass 31 bits, sets the sign bit.
    let signs = 0;
    for (let i = 1; i <= count; i++) {
      total = (total + offsets[i]) | 0;
      signs |= total | offsets[i];
      offsets[i] = total;
    }
    if (signs < 0) throw corrupt(`the lengths in one batch add up to more than ${MAX_OFFSET}`);
    return offsets;
  }

  readLongs(count: number): BigInt64Array {
    this.#expect(count);
    const words = new Int32Array(count * 2);
    const { low, high } = this.#run;
    for (let at = 0; at < words.length; ) {
      const size = this.#next((words.length - at) >>> 1);
      const end = this.#used;
      const { wide } = this.#run;
      for (let i = end - size; i < end; i++, at += 2) {
        words[at] = low[i];
        words[at + 1] = wide ? high[i] : low[i] >> 31;
      }
    }
    return new BigInt64Array(words.buffer);
  }

  /** Exact up to 53 bits. The caller must refuse larger values. */
  readNumbers(count: number): Float64Array {
    this.#expect(count);
    const values = new Float64Array(count);
    const { low, high } = this.#run;
    for (let at = 0; at < count; ) {
      const size = this.#next(count - at);
      const end = this.#used;
      const { wide } = this.#run;
      for (let i = end - size; i < end; i++) values[at++] = wide ? high[i] * WORD + (low[i] >>> 0) : low[i];
    }
    return values;
  }

  seek(positions: readonly number[]): void {
    this.#stream.seek(positions);
    this.#used = this.#run.count;
    for (let left = positions[this.positionCount - 1]; left > 0; ) left -= this.#next(left);
  }

  #expect(count: number): void {
    this.#stream.expect((count - MAX_RUN) / MAX_RATIO);
  }

  /** Moves past up to `wanted` values of the run, decoding a new one if it is used up, and gives their number. */
  #next(wanted: number): number {
    const run = this.#run;
    if (this.#used === run.count) {
      if (this.#version === 1) run.readV1();
      else run.readV2();
      this.#used = 0;
    }
    const size = Math.min(wanted, run.count - this.#used);
    this.#used += size;
    return size;
  }
}
