import { LadingError } from '../../core/errors.ts';
import { ASCII, spanEquals } from '../text/ascii.ts';
import { type Cells, NULL_CELL } from '../text/cells.ts';
import type { Parsed, Piece } from '../text/pieces.ts';
import type { CsvOptions } from './sniff.ts';
import { type CsvSyntax, CsvTokenizer } from './tokenizer.ts';

export interface Tally {
  count: number;
  firstLine: number;
}

function note(tally: Tally, line: number): void {
  if (tally.count++ === 0) tally.firstLine = line;
}

/** The data rows of each piece of a table `width` columns wide: empty rows are left out, and ragged ones dealt with. */
export class CsvRows implements Parsed {
  readonly empty: Tally = { count: 0, firstLine: 0 };
  readonly short: Tally = { count: 0, firstLine: 0 };
  readonly long: Tally = { count: 0, firstLine: 0 };
  length = 0;
  consumed = 0;
  nextLine = 1;

  readonly #found: CsvTokenizer;
  readonly #width: number;
  readonly #options: CsvOptions;
  readonly #markers: readonly Buffer[];
  #kept = new Int32Array(0);

  constructor(syntax: CsvSyntax, width: number, options: CsvOptions) {
    this.#found = new CsvTokenizer(syntax);
    this.#width = width;
    this.#options = options;
    this.#markers = (options.nullValue ?? []).map((marker) => Buffer.from(marker));
  }

  parse(piece: Piece): this {
    const found = this.#found.tokenize(piece);
    this.#kept = new Int32Array(found.rows);
    this.length = 0;
    for (let row = 0; row < found.rows; row++) if (this.#keeps(row)) this.#kept[this.length++] = row;
    if (found.fault) throw found.fault;
    this.consumed = found.consumed;
    this.nextLine = found.nextLine;
    return this;
  }

  line(row: number): number {
    return this.#found.lines[this.#kept[row]];
  }

  /** Only for a cell that is not NULL. */
  isQuoted(row: number, column: number): boolean {
    return this.#found.quoted[this.#found.rowStarts[this.#kept[row]] + column] !== 0;
  }

  cells(column: number): Cells {
    const found = this.#found;
    const starts = new Int32Array(this.length).fill(NULL_CELL);
    const ends = new Int32Array(this.length);
    for (let i = 0; i < this.length; i++) {
      const row = this.#kept[i];
      const field = found.rowStarts[row] + column;
      if (field >= found.rowStarts[row + 1] || this.#isNull(field)) continue;
      starts[i] = found.starts[field];
      ends[i] = found.ends[field];
    }
    return { bytes: found.bytes, starts, ends };
  }

  #isNull(field: number): boolean {
    const { bytes, starts, ends, quoted } = this.#found;
    if (quoted[field] !== 0) return false;
    if (starts[field] === ends[field]) return true;
    for (let i = 0; i < this.#markers.length; i++) {
      if (spanEquals(bytes, starts[field], ends[field], this.#markers[i])) return true;
    }
    return false;
  }

  /** Whether the row has only spaces from this column on. */
  #isBlank(row: number, column: number): boolean {
    const { bytes, starts, ends, quoted, rowStarts } = this.#found;
    for (let field = rowStarts[row] + column; field < rowStarts[row + 1]; field++) {
      if (quoted[field] !== 0 && column === 0) return false;
      for (let at = starts[field]; at < ends[field]; at++) if (bytes[at] !== ASCII.space) return false;
    }
    return true;
  }

  #keeps(row: number): boolean {
    const width = this.#found.width(row);
    const line = this.#found.lines[row];
    if (this.#isBlank(row, 0)) {
      const isBlankLine = width === 1 && this.#width > 1;
      if (!isBlankLine && !this.#options.keepEmptyRows) note(this.empty, line);
      return !isBlankLine && this.#options.keepEmptyRows === true;
    }
    if (width === this.#width || (width > this.#width && this.#isBlank(row, this.#width))) return true;
    const { raggedRows = 'pad' } = this.#options;
    if (raggedRows === 'error' || (raggedRows === 'pad' && width > this.#width)) {
      const ragged = width > this.#width ? 'truncate to drop the extra fields' : 'pad to fill it with NULL';
      const fix = `Correct the row, set delimiter or skipRows if the header is not the right one, or set raggedRows: ${ragged}.`;
      throw new LadingError(
        'BadData',
        `The row on line ${line} has ${width} fields, but the table has ${this.#width} columns. ${fix}`,
      );
    }
    note(width > this.#width ? this.long : this.short, line);
    return true;
  }
}
