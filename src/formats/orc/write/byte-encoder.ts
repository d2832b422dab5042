/** Run-length encoding of bytes, and of bits packed into bytes. */
import { REVERSED } from '../format.ts';
import { type Encoder, OutStream } from './out-stream.ts';

const MIN_REPEAT = 3;
const MAX_REPEAT = 130;
const MAX_LITERALS = 128;

export class ByteEncoder implements Encoder {
  readonly out = new OutStream();
  /** The bytes of the open row group. */
  readonly pending = new OutStream();

  get size(): number {
    return this.out.size + this.pending.size;
  }

  mark(...positions: number[]): void {
    this.finish();
    this.out.mark(0, ...positions);
  }

  finish(): void {
    const { bytes, size } = this.pending;
    let literalsFrom = 0;
    for (let start = 0; start < size; ) {
      let end = start + 1;
      while (end < size && end - start < MAX_REPEAT && bytes[end] === bytes[start]) end++;
      if (end - start >= MIN_REPEAT) {
        this.#literals(literalsFrom, start);
        const out = this.out.reserve(2);
        out[this.out.size++] = end - start - MIN_REPEAT;
        out[this.out.size++] = bytes[start];
        literalsFrom = end;
      }
      start = end;
    }
    this.#literals(literalsFrom, size);
    this.pending.size = 0;
  }

  #literals(start: number, end: number): void {
    for (let at = start; at < end; at += MAX_LITERALS) {
      const count = Math.min(end - at, MAX_LITERALS);
      this.out.reserve(1)[this.out.size++] = -count;
      this.out.append(this.pending.bytes, at, at + count);
    }
  }
}

export class BitEncoder implements Encoder {
  readonly #bytes = new ByteEncoder();
  readonly out = this.#bytes.out;
  /** The bits that do not fill a byte yet, lowest first. */
  #rest = 0;
  #restCount = 0;

  get size(): number {
    return this.#bytes.size;
  }

  /** Adds an Arrow bitmap, or with none, `count` set bits. */
  add(bits: Uint8Array | undefined, count: number): void {
    const { pending } = this.#bytes;
    const out = pending.reserve((count >>> 3) + 1);
    for (let at = 0; at < count; at += 8) {
      const taken = Math.min(8, count - at);
      this.#rest |= ((bits ? bits[at >>> 3] : 0xff) & ((1 << taken) - 1)) << this.#restCount;
      this.#restCount += taken;
      if (this.#restCount >= 8) {
        out[pending.size++] = REVERSED[this.#rest & 0xff];
        this.#rest >>>= 8;
        this.#restCount -= 8;
      }
    }
  }

  mark(): void {
    this.#bytes.mark(this.#restCount);
  }

  finish(): void {
    if (this.#restCount > 0) this.add(new Uint8Array(1), 8 - this.#restCount);
    this.#bytes.finish();
  }
}
