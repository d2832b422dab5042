/** A fast copy of short runs of bytes. */
import { viewOf } from '../../../data/vectors/views.ts';

/** The room that `copyPadded` needs after what it writes. */
export const PADDING = 3;
/** Above this, making two views for a native copy pays. */
const SHORT_COPY = 128;

/** Bytes with a view that reads four at a time. */
export class Source {
  readonly bytes: Uint8Array;
  readonly #view: DataView;
  readonly #safeEnd: number;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
    this.#view = viewOf(bytes);
    this.#safeEnd = bytes.length - PADDING;
  }

  /** Copies `start..end`, and may spoil the `PADDING` bytes after them. Cells are short, so this is most of the work. */
  copyPadded(start: number, end: number, to: DataView, at: number): void {
    if (end - start > SHORT_COPY || end > this.#safeEnd) {
      new Uint8Array(to.buffer, to.byteOffset + at).set(this.bytes.subarray(start, end));
      return;
    }
    const from = this.#view;
    for (let i = start, j = at; i < end; i += 4, j += 4) to.setInt32(j, from.getInt32(i, true), true);
  }
}
