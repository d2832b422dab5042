import { copyBytes } from '../../../data/vectors/bytes-builder.ts';

/** What turns a column's values into the bytes of one stream. */
export interface Encoder {
  readonly out: OutStream;
  /** The bytes held so far. */
  readonly size: number;
  /** Records where the next value will be, for the row index. */
  mark(): void;
  /** Moves all that is held back to `out`. */
  finish(): void;
}

/** The bytes of one stream of a stripe, before compression. Callers `reserve` and then write at `size` themselves. */
export class OutStream implements Encoder {
  bytes = new Uint8Array(0);
  size = 0;
  /** For each row group: the offset here, then the encoder's own positions. */
  readonly marks: number[][] = [];

  get out(): OutStream {
    return this;
  }

  reserve(more: number): Uint8Array {
    if (this.size + more > this.bytes.length) {
      const grown = new Uint8Array(Math.max(this.size + more, this.bytes.length * 2));
      grown.set(this.written());
      this.bytes = grown;
    }
    return this.bytes;
  }

  append(from: Uint8Array, start = 0, end = from.length): void {
    copyBytes(from, start, end, this.reserve(end - start), this.size);
    this.size += end - start;
  }

  written(): Uint8Array {
    return this.bytes.subarray(0, this.size);
  }

  mark(...positions: number[]): void {
    this.marks.push([this.size, ...positions]);
  }

  finish(): void {}
}
