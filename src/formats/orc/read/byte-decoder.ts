/** Decoders of run-length encoded bytes, and of bits packed into them. */
import { corrupt, MAX_RUN, REVERSED } from '../format.ts';
import type { InStream, Seekable } from './in-stream.ts';

const MIN_REPEAT = 3;
/** Two bytes give at most 130. */
const MAX_RATIO = 65;

export class ByteDecoder implements Seekable {
  readonly positionCount: number;
  readonly #stream: InStream;
  #left = 0;
  /** The byte that the run repeats, or -1 in a run of literals. */
  #repeated = -1;

  constructor(stream: InStream) {
    this.#stream = stream;
    this.positionCount = stream.positionCount + 1;
  }

  read(count: number): Uint8Array {
    const stream = this.#stream;
    stream.expect((count - this.#left) / MAX_RATIO);
    const values = new Uint8Array(count);
    for (let at = 0; at < count; ) {
      if (this.#left === 0) {
        const header = stream.byte();
        this.#left = header < 0x80 ? header + MIN_REPEAT : 0x100 - header;
        this.#repeated = header < 0x80 ? stream.byte() : -1;
      }
      const end = Math.min(count, at + this.#left);
      this.#left -= end - at;
      if (this.#repeated >= 0) while (at < end) values[at++] = this.#repeated;
      else while (at < end) values[at++] = stream.byte();
    }
    return values;
  }

  seek(positions: readonly number[]): void {
    const skipped = positions[this.positionCount - 1];
    if (skipped > MAX_RUN) throw corrupt('the row index points outside a run');
    this.#stream.seek(positions);
    this.#left = 0;
    this.read(skipped);
  }
}

export class BitDecoder implements Seekable {
  readonly positionCount: number;
  readonly #bytes: ByteDecoder;
  /** The bits left over from the last byte, lowest first. */
  #rest = 0;
  #restCount = 0;

  constructor(stream: InStream) {
    this.#bytes = new ByteDecoder(stream);
    this.positionCount = this.#bytes.positionCount + 1;
  }

  /** The next `count` bits as an Arrow bitmap. */
  read(count: number): Uint8Array {
    const bytes = this.#bytes.read(Math.max(0, (count - this.#restCount + 7) >> 3));
    const bits = new Uint8Array((count + 7) >>> 3);
    let rest = this.#rest;
    let restCount = this.#restCount;
    for (let i = 0; i < bits.length; i++) {
      if (i < bytes.length) {
        rest |= REVERSED[bytes[i]] << restCount;
        restCount += 8;
      }
      const taken = Math.min(8, count - i * 8);
      bits[i] = rest & ((1 << taken) - 1);
      rest >>>= taken;
      restCount -= taken;
    }
    this.#rest = rest;
    this.#restCount = restCount;
    return bits;
  }

  seek(positions: readonly number[]): void {
    const skipped = positions[this.positionCount - 1];
    if (skipped > 8) throw corrupt('the row index points outside a byte');
    this.#bytes.seek(positions);
    this.#rest = this.#restCount = 0;
    this.read(skipped);
  }
}
