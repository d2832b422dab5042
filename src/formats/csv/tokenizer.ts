import { LadingError } from '../../core/errors.ts';
import { ASCII, byteSet } from '../text/ascii.ts';
import { MAX_ROW_BYTES, type Parsed, type Piece, rowTooLong } from '../text/pieces.ts';

export interface CsvSyntax {
  readonly delimiter: string;
  /** Each of these three may be empty, for none. */
  readonly quote: string;
  readonly escape: string;
  readonly comment: string;
  /** Which spaces around a field are not part of it. */
  readonly spaces: 'keep' | 'afterDelimiter' | 'trim';
  /** Lines before this one are passed over unread. */
  readonly firstLine: number;
}

const MOST_FIELDS = 100_000;
const NONE = -1;
const [BARE, QUOTED, ESCAPED] = [0, 1, 2];
/** What `#row` answers when the piece ends within the row, or the row is malformed. */
const UNFINISHED = -1;

function byteOf(character: string): number {
  return character === '' ? NONE : character.charCodeAt(0);
}

function doubled(array: Int32Array): Int32Array<ArrayBuffer> {
  const grown = new Int32Array(array.length * 2);
  grown.set(array);
  return grown;
}

/**
 * Finds the fields of the whole rows in a piece. Row `r` has the fields `rowStarts[r]` up to `rowStarts[r + 1]`, and
 * field `f` is `bytes[starts[f]..ends[f]]`, with its quoting undone. All of it holds until the next piece.
 */
export class CsvTokenizer implements Parsed {
  bytes: Buffer = Buffer.alloc(0);
  rows = 0;
  rowStarts = new Int32Array(256);
  lines = new Int32Array(256);
  starts = new Int32Array(1024);
  ends = new Int32Array(1024);
  /** Not 0 for a field that was in quotes. */
  quoted = new Int32Array(1024);
  consumed = 0;
  nextLine = 1;
  /** What is wrong with the row after the last. */
  fault: LadingError | undefined;

  readonly #syntax: CsvSyntax;
  readonly #delimiter: number;
  readonly #quote: number;
  readonly #escape: number;
  readonly #fieldStops: Uint8Array;
  readonly #quotedStops: Uint8Array;
  #size = 0;
  #final = false;
  #line = 1;

  constructor(syntax: CsvSyntax) {
    this.#syntax = syntax;
    this.#delimiter = byteOf(syntax.delimiter);
    this.#quote = byteOf(syntax.quote);
    this.#escape = syntax.escape === syntax.quote ? NONE : byteOf(syntax.escape);
    this.#fieldStops = byteSet(`\r\n${syntax.delimiter}`);
    this.#quotedStops = byteSet(`\r\n${syntax.quote}${syntax.escape}`);
  }

  tokenize({ bytes, size, final, line }: Piece, mostRows = Number.POSITIVE_INFINITY): this {
    this.bytes = bytes;
    this.#size = size;
    this.#final = final;
    this.#line = line;
    this.nextLine = line;
    this.rows = 0;
    this.consumed = 0;
    const comment = byteOf(this.#syntax.comment);
    while (this.consumed < size && this.rows < mostRows) {
      const at = this.consumed;
      const next = this.#line < this.#syntax.firstLine || bytes[at] === comment ? this.#skipLine(at) : this.#row(at);
      if (next === UNFINISHED) break;
      if (next - at > MAX_ROW_BYTES) throw rowTooLong(this.nextLine);
      this.consumed = next;
      this.nextLine = this.#line;
    }
    return this;
  }

  width(row: number): number {
    return this.rowStarts[row + 1] - this.rowStarts[row];
  }

  #skipLine(start: number): number {
    let at = start;
    while (this.bytes[at] !== ASCII.lineFeed && this.bytes[at] !== ASCII.carriageReturn) at++;
    return this.#endLine(at);
  }

  /** Passes the line end at `at`. */
  #endLine(at: number): number {
    const isReturn = this.bytes[at] === ASCII.carriageReturn;
    if (!this.#final && at + (isReturn ? 1 : 0) >= this.#size) return UNFINISHED;
    this.#line++;
    return Math.min(at + (isReturn && this.bytes[at + 1] === ASCII.lineFeed ? 2 : 1), this.#size);
  }

  #row(from: number): number {
    const { bytes } = this;
    const stops = this.#fieldStops;
    const { spaces } = this.#syntax;
    const first = this.rowStarts[this.rows];
    let field = first;
    let at = from;
    let escaped = false;
    for (; ; at++) {
      if (field === this.starts.length) this.#growFields();
      if (field - first === MOST_FIELDS) return this.#fail(`has over ${MOST_FIELDS} fields. Check delimiter.`);
      if (bytes[at] === ASCII.space && spaces !== 'keep' && stops[ASCII.space] === 0) {
        if (spaces === 'trim') while (bytes[at] === ASCII.space) at++;
        else if (field > first) at++;
      }
      if (bytes[at] === this.#quote) {
        at = this.#quotedField(at + 1, field);
        if (at === UNFINISHED) return at;
        escaped ||= this.quoted[field] === ESCAPED;
      } else {
        const start = at;
        while (stops[bytes[at]] === 0) at++;
        let end = at;
        if (spaces === 'trim') while (end > start && bytes[end - 1] === ASCII.space) end--;
        this.starts[field] = start;
        this.ends[field] = end;
        this.quoted[field] = BARE;
      }
      field++;
      if (bytes[at] !== this.#delimiter) break;
    }
    const next = this.#endLine(at);
    if (next === UNFINISHED) return next;
    if (escaped) for (let i = first; i < field; i++) if (this.quoted[i] === ESCAPED) this.#unescape(i);
    if (this.rows + 2 > this.rowStarts.length)
      [this.rowStarts, this.lines] = [doubled(this.rowStarts), doubled(this.lines)];
    this.lines[this.rows] = this.nextLine;
    this.rowStarts[++this.rows] = field;
    return next;
  }

  /** Reads from just after the opening quote to the delimiter or line end that follows the closing one. */
  #quotedField(start: number, field: number): number {
    const { bytes } = this;
    const stops = this.#quotedStops;
    const quote = this.#quote;
    let kind = QUOTED;
    let at = start;
    for (; ; at++) {
      while (stops[bytes[at]] === 0) at++;
      if (at >= this.#size) {
        return this.#final
          ? this.#fail(
              'has a quote that is never closed. The file may be cut short. If its quotes are plain text, set quote: "".',
            )
          : UNFINISHED;
      }
      const byte = bytes[at];
      if (this.#isEscape(at)) {
        kind = ESCAPED;
        at++;
      } else if (byte === quote) break;
      else if (byte === ASCII.lineFeed || (byte === ASCII.carriageReturn && bytes[at + 1] !== ASCII.lineFeed))
        this.#line++;
    }
    this.starts[field] = start;
    this.ends[field] = at++;
    this.quoted[field] = kind;
    while (bytes[at] === ASCII.space && this.#delimiter !== ASCII.space) at++;
    if (this.#fieldStops[bytes[at]] === 1) return at;
    return this.#fail(
      'has text after a closing quote. Check delimiter, set escape: \\ if quotes are written \\", or quote: "" if they are plain text.',
    );
  }

  #isEscape(at: number): boolean {
    const byte = this.bytes[at];
    const next = this.bytes[at + 1];
    return byte === this.#escape ? next === this.#quote || next === byte : byte === this.#quote && next === byte;
  }

  #unescape(field: number): void {
    let to = this.starts[field];
    for (let at = to; at < this.ends[field]; at++) {
      if (this.#isEscape(at)) at++;
      this.bytes[to++] = this.bytes[at];
    }
    this.ends[field] = to;
  }

  #growFields(): void {
    [this.starts, this.ends, this.quoted] = [doubled(this.starts), doubled(this.ends), doubled(this.quoted)];
  }

  #fail(cause: string): number {
    this.fault = new LadingError('BadData', `The row on line ${this.nextLine} ${cause}`);
    return UNFINISHED;
  }
}
