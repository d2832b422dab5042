import { copyBytes } from '../../../data/vectors/bytes-builder.ts';
import { bytesOf } from '../../../data/vectors/views.ts';
import type { Decompress } from '../../compression/codecs.ts';
import { corrupt } from '../format.ts';

export interface Codec {
  readonly decompress: Decompress;
  readonly blockSize: number;
}

/** What can jump to a row group by the numbers in the row index. */
export interface Seekable {
  /** How many of those numbers it takes. */
  readonly positionCount: number;
  seek(positions: readonly number[]): void;
}

const HEADER_BYTES = 3;
const EMPTY = new Uint8Array(0);
/** The most that a footer or a row index may take once it is decompressed. */
const MAX_RECORD_BYTES = 128 << 20;

function endsEarly(): Error {
  return corrupt('a stream ends before its last value');
}

/** One stream, decompressed a block at a time. Callers `need` some bytes and then read from `at` themselves. */
export class InStream implements Seekable {
  bytes: Uint8Array;
  at = 0;
  readonly positionCount: number;
  readonly #stored: Uint8Array;
  readonly #codec: Codec | undefined;
  /** Where the last block that was loaded starts in `#stored` and in `bytes`, and where the next one starts. */
  #block = -1;
  #blockAt = 0;
  #next: number;

  constructor(stored: Uint8Array, codec: Codec | undefined) {
    this.#stored = bytesOf(stored);
    this.#codec = codec;
    this.bytes = codec ? EMPTY : this.#stored;
    this.#next = codec ? 0 : stored.length;
    this.positionCount = codec ? 2 : 1;
  }

  byte(): number {
    if (this.at >= this.bytes.length) this.need(1);
    return this.bytes[this.at++];
  }

  /** Makes `count` bytes lie side by side from `at`. For small counts. */
  need(count: number): void {
    if (!this.fill(count)) throw endsEarly();
  }

  /** As `need`, but false if the stream has fewer. */
  fill(count: number): boolean {
    while (this.bytes.length - this.at < count) {
      if (this.#next >= this.#stored.length) return false;
      const rest = this.bytes.subarray(this.at);
      const block = this.#load();
      this.bytes = rest.length === 0 ? block : bytesOf(Buffer.concat([rest, block]));
      this.#blockAt = rest.length;
      this.at = 0;
    }
    return true;
  }

  /** Fails unless the stream could still hold `count` bytes. Called before memory is taken on a file's word. */
  expect(count: number): void {
    let most = this.bytes.length - this.at;
    for (let block = this.#next; most < count; ) {
      const header = this.#header(block);
      most += header & 1 ? header >>> 1 : (this.#codec?.blockSize ?? 0);
      block += HEADER_BYTES + (header >>> 1);
    }
  }

  /** The next `count` bytes, in a buffer of their own. */
  take(count: number): Uint8Array {
    this.expect(count);
    const taken = bytesOf(Buffer.allocUnsafeSlow(count));
    for (let filled = 0; filled < count; ) {
      this.need(1);
      const size = Math.min(count - filled, this.bytes.length - this.at);
      copyBytes(this.bytes, this.at, this.at + size, taken, filled);
      this.at += size;
      filled += size;
    }
    return taken;
  }

  /** The whole of a stream that holds one record. */
  whole(): Uint8Array {
    const blocks = [this.bytes];
    for (let size = 0; this.#next < this.#stored.length; ) {
      const block = this.#load();
      blocks.push(block);
      size += block.length;
      if (size > MAX_RECORD_BYTES) throw corrupt(`a footer or index takes over ${MAX_RECORD_BYTES >> 20} MB`);
    }
    return Buffer.concat(blocks);
  }

  seek([start, offset]: readonly number[]): void {
    if (this.#codec && start !== this.#block) {
      this.#next = start;
      this.#block = -1;
      this.#blockAt = 0;
      this.bytes = start === this.#stored.length ? EMPTY : this.#load();
    }
    const at = this.#codec ? this.#blockAt + offset : start;
    if (at > this.bytes.length) throw corrupt('the row index points outside a stream');
    this.at = at;
  }

  #header(at: number): number {
    const stored = this.#stored;
    const header = stored[at] | (stored[at + 1] << 8) | (stored[at + 2] << 16);
    if (at + HEADER_BYTES + (header >>> 1) > stored.length) throw endsEarly();
    return header;
  }

  #load(): Uint8Array {
    const header = this.#header(this.#next);
    this.#block = this.#next;
    this.#next += HEADER_BYTES + (header >>> 1);
    const body = this.#stored.subarray(this.#block + HEADER_BYTES, this.#next);
    if (header & 1 || !this.#codec) return body;
    let block: Uint8Array;
    try {
      block = this.#codec.decompress(body, this.#codec.blockSize);
    } catch (error) {
      throw corrupt('a block cannot be decompressed', error);
    }
    if (block.length > this.#codec.blockSize) throw corrupt('a block is larger than the stated block size');
    return bytesOf(block);
  }
}
