import { LadingError } from '../../core/errors.ts';
import { type BytesVector, newBits, setBit } from './vector.ts';

/** The most that 32-bit offsets reach. */
export const MAX_BYTES = 2 ** 31 - 1;
/** Below this, a loop beats making a view to copy from. */
const SHORT_COPY = 48;

export function tooManyBytes(): LadingError {
  return new LadingError('BadData', 'One batch of a column holds over 2 GB. Use smaller values.');
}

/** Copies `from[start..end]` to `to` at `at`. */
export function copyBytes(from: Uint8Array, start: number, end: number, to: Uint8Array, at: number): void {
  if (end - start > SHORT_COPY) to.set(from.subarray(start, end), at);
  else for (let i = start, j = at; i < end; i++, j++) to[j] = from[i];
}

/** Collects strings or binary values into one vector, with no object for each value. */
export class BytesBuilder {
  #bytes: Buffer;
  #offsets: Int32Array;
  readonly #nullRows: number[] = [];
  #length = 0;
  #size = 0;

  constructor(expectedRows = 1024, expectedBytes = expectedRows * 8) {
    this.#offsets = new Int32Array(expectedRows + 1);
    this.#bytes = Buffer.alloc(Math.min(expectedBytes, MAX_BYTES));
  }

  get length(): number {
    return this.#length;
  }

  get byteLength(): number {
    return this.#size;
  }

  append(from: Uint8Array, start = 0, end = from.length): void {
    this.#reserve(end - start);
    copyBytes(from, start, end, this.#bytes, this.#size);
    this.#endRow(end - start);
  }

  appendText(text: string): void {
    this.#reserve(text.length * 3);
    this.#endRow(this.#bytes.write(text, this.#size));
  }

  appendNull(): void {
    this.#nullRows.push(this.#length);
    this.#endRow(0);
  }

  /** The builder must not be used afterwards. */
  finish(): BytesVector {
    const length = this.#length;
    let validity: Uint8Array | undefined;
    if (this.#nullRows.length > 0) {
      validity = newBits(length);
      for (let row = 0, next = 0; row < length; row++) {
        if (next < this.#nullRows.length && this.#nullRows[next] === row) next++;
        else setBit(validity, row);
      }
    }
    const bytes = new Uint8Array(this.#bytes.buffer, this.#bytes.byteOffset, this.#size);
    return { layout: 'bytes', length, validity, offsets: this.#offsets.subarray(0, length + 1), bytes };
  }

  #reserve(more: number): void {
    const needed = this.#size + more;
    if (needed <= this.#bytes.length) return;
    if (needed > MAX_BYTES) throw tooManyBytes();
    const grown = Buffer.alloc(Math.min(Math.max(needed, this.#bytes.length * 2), MAX_BYTES));
    this.#bytes.copy(grown, 0, 0, this.#size);
    this.#bytes = grown;
  }

  #endRow(size: number): void {
    if (this.#length + 1 === this.#offsets.length) {
      const grown = new Int32Array(this.#offsets.length * 2);
      grown.set(this.#offsets);
      this.#offsets = grown;
    }
    this.#size += size;
    this.#offsets[++this.#length] = this.#size;
  }
}
