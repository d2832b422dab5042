/** The writer as users see it: Arrow in, and a file or its bytes out. */
import { fileURLToPath } from 'node:url';
import type { RecordBatch, Table } from 'apache-arrow';
import { LadingError } from '../../core/errors.ts';
import { fromArrow, fromArrowSchema } from '../../data/arrow/index.ts';
import { castBatch } from '../../data/cast/index.ts';
import { parseSchema } from '../../data/types/type-text.ts';
import { requireField, type Schema } from '../../data/types/types.ts';
import { OrcWriter, type OrcWriterOptions } from '../../formats/orc/index.ts';
import { LocalStore } from '../../storage/local-store.ts';

export type ArrowRows = Table | RecordBatch | Iterable<RecordBatch> | AsyncIterable<RecordBatch>;

export interface WriteOptions extends Omit<OrcWriterOptions, 'onStripe'> {
  /** Types for some columns, such as `{ code: 'varchar(3)' }`. A value that does not fit is an error. Default: Arrow's. */
  readonly types?: Readonly<Record<string, string>> | undefined;
}

/** By shape, since the caller's `apache-arrow` may be another copy. */
function batchesOf(rows: ArrowRows): Iterable<RecordBatch> | AsyncIterable<RecordBatch> {
  if ('batches' in rows) return rows.batches;
  return 'numRows' in rows ? [rows] : rows;
}

function withTypes(schema: Schema, types: Schema): Schema {
  const declared = new Map(types.map(({ name, type }) => [requireField(schema, name), type]));
  return schema.map(({ name, type }, i) => ({ name, type: declared.get(i) ?? type }));
}

/** The bytes of an ORC file, a stripe at a time. The first batch gives the columns; later ones are matched by name. */
export async function* encodeOrc(
  rows: ArrowRows,
  { types = {}, ...options }: WriteOptions = {},
): AsyncIterable<Uint8Array> {
  const start = (found: Schema): { schema: Schema; writer: OrcWriter } => {
    const schema = withTypes(found, parseSchema(types));
    return { schema, writer: new OrcWriter(schema, options) };
  };
  let file = 'batches' in rows ? start(fromArrowSchema(rows.schema)) : undefined;
  for await (const recordBatch of batchesOf(rows)) {
    if (!recordBatch?.schema?.fields) {
      throw new LadingError('Invalid', 'Rows are given as Arrow record batches. For objects, use `tableFromJSON`.');
    }
    const batch = fromArrow(recordBatch);
    file ??= start(batch.schema);
    if (batch.schema.length !== file.schema.length) {
      const counts = `A batch has ${batch.schema.length} columns, but the first had ${file.schema.length}`;
      throw new LadingError('Invalid', `${counts}. Give all batches the same columns.`);
    }
    yield* await file.writer.write(castBatch(batch, file.schema, { firstRow: file.writer.rows }));
  }
  if (!file) throw new LadingError('Invalid', 'There is no batch to take the columns from. Give an empty one.');
  yield* await file.writer.close();
}

/** Writes a local file, which appears whole or not at all, and replaces one that is there. */
export async function writeOrc(path: string | URL, rows: ArrowRows, options?: WriteOptions): Promise<void> {
  await new LocalStore(path instanceof URL ? fileURLToPath(path) : path).write('', encodeOrc(rows, options));
}
