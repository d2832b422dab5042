import { LadingError } from '../../core/errors.ts';
import { Misfit } from '../../data/cast/parts.ts';
import { ASCII } from '../text/ascii.ts';
import { MAX_ROW_BYTES, type Parsed, type Piece, rowTooLong } from '../text/pieces.ts';
import { JsonCursor, JsonFault } from './cursor.ts';

/** Finds the objects that are a file's rows: one to a line, spread over lines, or in an array. */
export class JsonRecords implements Parsed {
  bytes: Buffer = Buffer.alloc(0);
  starts: number[] = [];
  ends: number[] = [];
  lines: number[] = [];
  consumed = 0;
  nextLine = 1;
  inArray = false;

  parse({ bytes, size, final, line }: Piece): this {
    Object.assign(this, { bytes, starts: [], ends: [], lines: [] });
    const cursor = new JsonCursor(bytes, size);
    for (;;) {
      const byte = cursor.peek();
      this.consumed = cursor.at;
      this.nextLine = line + cursor.lines;
      if (cursor.at >= size) break;
      if (byte === ASCII.openBrace) {
        if (!this.#record(cursor, final, line)) break;
      } else if (byte === (this.inArray ? ASCII.closeBracket : ASCII.openBracket)) {
        this.inArray = !this.inArray;
        cursor.at++;
      } else if (byte === ASCII.comma) cursor.at++;
      else {
        const fix =
          'Each row must be one, on a line of its own or in one array, with no comments or other text between.';
        throw new LadingError('BadData', `Line ${this.nextLine} has something that is not a JSON object. ${fix}`);
      }
    }
    if (final && this.inArray)
      throw new LadingError('BadData', 'It ends before its array is closed, so it is cut short. Get the whole file.');
    return this;
  }

  /** Names the line of a fault in the content of a row. */
  locate(error: unknown, row: number): unknown {
    if (!(error instanceof Misfit)) return error;
    return new LadingError(
      'BadData',
      `The row on line ${this.lines[row]} cannot be read: ${error.message}. Correct it.`,
    );
  }

  #record(cursor: JsonCursor, final: boolean, firstLine: number): boolean {
    const start = cursor.at;
    try {
      cursor.value();
    } catch (error) {
      if (!(error instanceof JsonFault)) throw error;
      if (cursor.at >= cursor.size && !final) return false;
      const line = firstLine + cursor.lines;
      const where = line === this.nextLine ? '' : ` on line ${line}`;
      const cause =
        cursor.at >= cursor.size ? 'the file ends within it, so it is cut short' : `${error.message}${where}`;
      throw new LadingError('BadData', `The row on line ${this.nextLine} is not valid JSON: ${cause}. Correct it.`);
    }
    if (cursor.at - start > MAX_ROW_BYTES) throw rowTooLong(this.nextLine);
    this.starts.push(start);
    this.ends.push(cursor.at);
    this.lines.push(this.nextLine);
    return true;
  }
}
