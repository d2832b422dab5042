/** Feeds a text file to a parser in pieces of valid UTF-8, so that memory follows the longest row. */
import { isUtf8 } from 'node:buffer';
import { LadingError } from '../../core/errors.ts';
import { ASCII } from './ascii.ts';
import { notUtf8, toUtf8, UTF8 } from './encoding.ts';

export interface TextFile {
  /** Whether `open` takes offsets. A compressed file is read whole. */
  readonly seekable: boolean;
  open(start?: number, end?: number): AsyncIterable<Uint8Array>;
}

/** Whole rows of a file. With no `end`, to the end of the file. */
export interface TextRange {
  readonly start: number;
  readonly end?: number;
  /** The number of its first line, from 1. */
  readonly line: number;
}

export const WHOLE_FILE: TextRange = { start: 0, line: 1 };

export interface Piece {
  /** `size` bytes and then a line feed, which ends scanning loops. The parser may change the rows that it consumes. */
  readonly bytes: Buffer;
  readonly size: number;
  /** Whether the input ends here. Otherwise the parser leaves an unfinished row for the next piece. */
  readonly final: boolean;
  readonly line: number;
}

export interface Parsed {
  readonly consumed: number;
  /** The line on which the rest starts. */
  readonly nextLine: number;
}

export const MAX_ROW_BYTES = 64 << 20;
const PIECE_BYTES = 1 << 20;

export function rowTooLong(line: number): LadingError {
  const fix = 'Look there for a quote or bracket that is never closed.';
  return new LadingError('BadData', `The row on line ${line} is over 64 MB, which is the limit. ${fix}`);
}

function checkUtf8({ bytes, size, final, line }: Piece): void {
  let end = size;
  // The last character may go on in the next piece.
  while (!final && end > 0 && end > size - 4 && bytes[end - 1] >= 0x80) if (bytes[--end] >= 0xc0) break;
  if (isUtf8(bytes.subarray(0, end))) return;
  for (let start = 0, at = line; ; at++) {
    const stop = bytes.indexOf(ASCII.lineFeed, start);
    if (!isUtf8(bytes.subarray(start, stop))) throw notUtf8(at);
    start = stop + 1;
  }
}

/** Yields what `parse` makes of each piece, and the offset of the rest, which holds for the file if it is UTF-8. */
export async function* parsePieces<T extends Parsed>(
  file: TextFile,
  encoding: string,
  range: TextRange,
  parse: (piece: Piece) => T,
): AsyncIterable<{ readonly parsed: T; readonly offset: number }> {
  let waiting: Uint8Array[] = [];
  let size = 0;
  let wanted = PIECE_BYTES;
  let { start: offset, line } = range;
  const next = (final: boolean): { parsed: T; offset: number } => {
    let bytes = Buffer.concat([...waiting, Uint8Array.of(ASCII.lineFeed)]);
    if (offset === 0 && bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) {
      [bytes, offset] = [bytes.subarray(3), 3];
    }
    const piece = { bytes, size: bytes.length - 1, final, line };
    if (encoding === UTF8) checkUtf8(piece);
    const parsed = parse(piece);
    waiting = [bytes.subarray(parsed.consumed, piece.size)];
    size = waiting[0].length;
    offset += parsed.consumed;
    line = parsed.nextLine;
    if (size > MAX_ROW_BYTES) throw rowTooLong(line);
    // Doubling keeps the work linear when a long row is parsed again and again.
    wanted = Math.min(Math.max(PIECE_BYTES, size * 2), MAX_ROW_BYTES + 1);
    return { parsed, offset };
  };
  for await (const chunk of toUtf8(file.open(range.start, range.end), encoding)) {
    for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
      const part = chunk.subarray(at, at + PIECE_BYTES);
      waiting.push(part);
      size += part.length;
      if (size >= wanted) yield next(false);
    }
  }
  yield next(true);
}

/** Divides a file at the row boundaries that a scan passes. */
export class RangeCutter {
  readonly #ranges: TextRange[] = [];
  readonly #bytes: number;
  #open = WHOLE_FILE;

  constructor(file: TextFile, encoding: string, splitBytes: number) {
    this.#bytes = file.seekable && encoding === UTF8 ? splitBytes : Number.POSITIVE_INFINITY;
  }

  pass(offset: number, line: number): void {
    if (offset - this.#open.start < this.#bytes) return;
    this.#ranges.push({ ...this.#open, end: offset });
    this.#open = { start: offset, line };
  }

  finish(size: number): TextRange[] {
    return this.#ranges.length > 0 && this.#open.start === size ? this.#ranges : [...this.#ranges, this.#open];
  }
}
