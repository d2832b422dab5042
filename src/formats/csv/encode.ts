import type { DataType, Schema } from '../../data/types/types.ts';
import { type Batches, isValid, type Vector } from '../../data/vectors/vector.ts';
import { ASCII, byteSet, spanEquals } from '../text/ascii.ts';
import { type CellWriter, cellWriter, type SpanWriter, spanWriter } from '../text/cell-writer.ts';
import { TextBuffer } from '../text/text-buffer.ts';

export interface CsvEncodeOptions {
  /** Default: a comma. */
  readonly delimiter?: string | undefined;
  /** Default: true. */
  readonly header?: boolean | undefined;
  /** Written for NULL. Default: nothing, while an empty string is `""`. */
  readonly nullValue?: string | undefined;
  /** Put `'` before text that a spreadsheet would run as a formula. */
  readonly escapeFormulas?: boolean | undefined;
  /** Start with a byte-order mark. */
  readonly bom?: boolean | undefined;
  /** Called at the end, if there were any, with the number of rows that came out as nothing but delimiters. */
  readonly onEmptyRows?: ((count: number) => void) | undefined;
}

const CHUNK_BYTES = 1 << 20;
const FORMULA_START = byteSet('=+-@\t\r');
/** What numbers, dates and booleans are written with. */
const SCALAR_CHARACTER = /[\w .:+-]/;

/** Quotes a field only where a reader could take it for something else. */
function fieldWriter(out: TextBuffer, columns: number, options: CsvEncodeOptions, isText: boolean): SpanWriter {
  // With one column there is no delimiter to see, so a reader could mistake any of the usual ones for it.
  const special = byteSet(`"\r\n${options.delimiter ?? ','}${columns === 1 ? ',;|\t' : ''}`);
  const marker = Buffer.from(options.nullValue ?? '');
  const escapeFormulas = isText && options.escapeFormulas === true;
  return (bytes, start, end) => {
    out.reserve((end - start) * 2 + 3);
    const target = out.bytes;
    let size = out.size;
    const formula = escapeFormulas && end > start && FORMULA_START[bytes[start]] === 1;
    // 0xef starts a byte-order mark.
    const fragile =
      end === start || bytes[start] <= ASCII.space || bytes[start] === 0xef || bytes[end - 1] <= ASCII.space;
    if (!formula && !fragile && !spanEquals(bytes, start, end, marker)) {
      let at = start;
      while (at < end && special[bytes[at]] === 0) target[size++] = bytes[at++];
      if (at === end) {
        out.size = size;
        return;
      }
      size = out.size;
    }
    target[size++] = ASCII.quote;
    if (formula) target[size++] = ASCII.apostrophe;
    for (let at = start; at < end; at++) {
      if (bytes[at] === ASCII.quote) target[size++] = ASCII.quote;
      target[size++] = bytes[at];
    }
    target[size++] = ASCII.quote;
    out.size = size;
  };
}

function columnWriter(
  out: TextBuffer,
  vector: Vector,
  type: DataType,
  columns: number,
  options: CsvEncodeOptions,
): CellWriter {
  const isBytes = vector.layout === 'bytes' || vector.layout === 'dictionary';
  if (isBytes && type.kind !== 'binary') {
    return spanWriter(vector, fieldWriter(out, columns, options, type.kind === 'string'));
  }
  const mayClash = SCALAR_CHARACTER.test(options.delimiter ?? ',') || /^[\w .:+-]+$/.test(options.nullValue ?? '');
  if (!isBytes && vector.layout !== 'list' && vector.layout !== 'struct' && !mayClash) {
    return cellWriter(out, vector, type);
  }
  const cell = new TextBuffer();
  const writeCell = cellWriter(cell, vector, type);
  const writeField = fieldWriter(out, columns, options, false);
  return (row) => {
    cell.size = 0;
    writeCell(row);
    writeField(cell.bytes, 0, cell.size);
  };
}

/** RFC 4180 CSV in UTF-8 with LF line ends. Values are in the text of `formatValue`. */
export async function* encodeCsv(
  schema: Schema,
  batches: Batches,
  options: CsvEncodeOptions = {},
): AsyncIterable<Uint8Array> {
  const out = new TextBuffer();
  const delimiter = (options.delimiter ?? ',').charCodeAt(0);
  const marker = Buffer.from(options.nullValue ?? '');
  const last = schema.length - 1;
  if (options.bom) out.text('\ufeff');
  if (options.header ?? true) {
    // A name with one of the usual delimiters in it is quoted, so that a reader finds the right one.
    const writeName = fieldWriter(out, 1, options, true);
    for (const [column, { name }] of schema.entries()) {
      writeName(Buffer.from(name), 0, Buffer.byteLength(name));
      out.byte(column === last ? ASCII.lineFeed : delimiter);
    }
  }
  let emptyRows = 0;
  for await (const { columns, length } of batches) {
    const writers = columns.map((vector, i) => columnWriter(out, vector, schema[i].type, schema.length, options));
    for (let row = 0; row < length; row++) {
      const start = out.size;
      for (let column = 0; column <= last; column++) {
        if (isValid(columns[column], row)) writers[column](row);
        else out.copy(marker);
        out.byte(column === last ? ASCII.lineFeed : delimiter);
      }
      if (out.size - start === schema.length) emptyRows++;
      if (out.size >= CHUNK_BYTES) yield out.take();
    }
  }
  if (out.size > 0) yield out.take();
  if (emptyRows > 0) options.onEmptyRows?.(emptyRows);
}
