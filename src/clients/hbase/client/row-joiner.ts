import { LadingError } from '../../../core/errors.ts';
import { keyAt, type Rows } from './cells.ts';
import { showKey } from './keys.ts';

const MAX_ROW_BYTES = 1 << 30;

/** Collects the pieces of one row that came in several replies. */
export class RowJoiner {
  #pieces: Buffer[] = [];
  #cells = 0;
  #bytes = 0;

  holds(key: Buffer): boolean {
    return this.#pieces.length > 0 && keyAt(this.#pieces[0], 0).equals(key);
  }

  add(cells: Buffer, count: number): void {
    this.#pieces.push(cells);
    this.#cells += count;
    this.#bytes += cells.length;
    if (this.#bytes > MAX_ROW_BYTES) {
      const message = `Row ${showKey(keyAt(cells, 0))} is larger than 1 GB. Read fewer columns or versions.`;
      throw new LadingError('BadData', message);
    }
  }

  /** The row so far, if there is one. The joiner is empty afterwards. */
  take(): Rows | undefined {
    if (this.#pieces.length === 0) return undefined;
    const row = { cells: Buffer.concat(this.#pieces), counts: [this.#cells] };
    this.#pieces = [];
    this.#cells = 0;
    this.#bytes = 0;
    return row;
  }
}
