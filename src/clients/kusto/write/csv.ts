/** Rows go to Kusto as CSV, which it documents for all ten types in every write mode. Parquet has no timespan. */

import { LadingError } from '../../../core/errors.ts';
import type { Loss } from '../../../core/fields.ts';
import { castVector } from '../../../data/cast/index.ts';
import type { DataType } from '../../../data/types/types.ts';
import { repeat } from '../../../data/vectors/select.ts';
import { type Batch, type Batches, isValid } from '../../../data/vectors/vector.ts';
import { ASCII } from '../../../formats/text/ascii.ts';
import type { CellWriter } from '../../../formats/text/cell-writer.ts';
import { TextBuffer } from '../../../formats/text/text-buffer.ts';
import { carrierType } from '../type-map.ts';
import { fieldWriter, Unfit } from './fields.ts';
import type { LaidColumn, Layout } from './layout.ts';

/** Whole rows. */
export interface CsvChunk {
  readonly bytes: Uint8Array;
  readonly rows: number;
}

export interface CsvOptions {
  readonly layout: Layout;
  readonly firstRow: number;
  readonly allowLoss: readonly Loss[];
  /** A chunk ends with the row that reaches this size. */
  readonly chunkBytes: number;
  /** Gets the name of each string column in which a NULL was written as empty. Without it, such a NULL is an error. */
  readonly emptied: Set<string> | undefined;
}

const STRING: DataType = { kind: 'string' };
const MAX_ROW_BYTES = 64 << 20;

function columnWriter(
  out: TextBuffer,
  batch: Batch,
  column: LaidColumn,
  firstRow: number,
  options: CsvOptions,
): CellWriter {
  const { name, type, source, constant } = column;
  const { allowLoss, emptied } = options;
  if (source === undefined && constant === undefined) return () => undefined;
  const given = source === undefined ? repeat(STRING, constant ?? null, batch.length) : batch.columns[source];
  const from = source === undefined ? STRING : batch.schema[source].type;
  const carrier = carrierType(from, type);
  const vector = castVector(given, from, carrier, { column: name, allowLoss, firstRow });
  const write = fieldWriter(out, vector, carrier, type, allowLoss);
  if (vector.validity === undefined) return write;
  let noted = type !== 'string';
  return (row) => {
    if (isValid(vector, row)) return write(row);
    if (noted) return;
    if (emptied === undefined) throw new Unfit('it is NULL, and Kusto has no NULL string. Set nullStrings: empty');
    emptied.add(name);
    noted = true;
  };
}

/** `number` counts from 1, for errors. */
function writeRow(out: TextBuffer, writers: readonly CellWriter[], row: number, number: number, layout: Layout): void {
  const start = out.size;
  let column = 0;
  try {
    for (; column < writers.length; column++) {
      writers[column](row);
      out.byte(ASCII.comma);
    }
  } catch (error) {
    if (!(error instanceof Unfit)) throw error;
    throw new LadingError('BadData', `Column "${layout[column].name}", row ${number}: ${error.message}.`);
  }
  out.size--;
  // Kusto skips an empty line.
  if (out.size === start) out.ascii('""');
  out.byte(ASCII.lineFeed);
  if (out.size - start > MAX_ROW_BYTES) {
    throw new LadingError('BadData', `Row ${number} is over Kusto's limit of 64 MB. Split it.`);
  }
}

export async function* encodeRows(batches: Batches, options: CsvOptions): AsyncGenerator<CsvChunk> {
  const { layout, chunkBytes } = options;
  const out = new TextBuffer();
  let { firstRow } = options;
  let rows = 0;
  for await (const batch of batches) {
    const writers = layout.map((column) => columnWriter(out, batch, column, firstRow, options));
    for (let row = 0; row < batch.length; row++) {
      writeRow(out, writers, row, firstRow + row + 1, layout);
      rows++;
      if (out.size < chunkBytes) continue;
      yield { bytes: out.take(), rows };
      rows = 0;
    }
    firstRow += batch.length;
  }
  if (rows > 0) yield { bytes: out.take(), rows };
}
