import { LadingError } from '../../../../core/errors.ts';
import { formatType } from '../../../../data/types/type-text.ts';
import type { Schema } from '../../../../data/types/types.ts';
import { BATCH_BYTES, type Batch } from '../../../../data/vectors/vector.ts';
import { damaged } from '../../../../net/thrift/protocol.ts';
import { isNested } from '../../type-map.ts';
import type { Operation } from '../operation.ts';
import type { ResultColumn } from './columns.ts';
import { decodeColumn } from './decode.ts';
import type { RowSet } from './row-set.ts';

export interface StreamOptions {
  readonly schema?: Schema | undefined;
  /** Default: as many rows as fill a batch, going by the rows so far. */
  readonly fetchSize?: number | undefined;
}

/** Few, in case the rows are huge. */
const FIRST_FETCH = 200;
/** By default Hive gives no more, and logs a warning each time that it is asked for more. */
const MAX_FETCH = 10_000;

function nextFetchSize({ length, byteLength }: RowSet): number {
  if (length === 0) return FIRST_FETCH;
  return Math.max(Math.min(Math.floor((BATCH_BYTES * length) / byteLength), MAX_FETCH), 1);
}

/** Text is read as whatever was expected. Other values must be of the expected type, or the table has changed. */
function checkSchema(columns: readonly ResultColumn[], schema: Schema): void {
  const fits = (column: ResultColumn, { type }: Schema[number]): boolean =>
    column.nested
      ? isNested(type)
      : column.type.kind === 'string' || type.kind === 'null' || formatType(column.type) === formatType(type);
  if (columns.length === schema.length && columns.every((column, i) => fits(column, schema[i]))) return;
  throw new LadingError(
    'Restart',
    'The columns that Hive returned are not those that it described. The table may have changed.',
  );
}

async function* fetchAll(operation: Operation, schema: Schema, fetchSize: number | undefined): AsyncGenerator<Batch> {
  try {
    if (schema.length === 0) return;
    let next = operation.fetch(fetchSize ?? FIRST_FETCH);
    for (let firstRow = 0; ; ) {
      const rowSet = await next;
      // A short batch is not the end, since the server caps the size.
      if (rowSet.length === 0 && !rowSet.hasMoreRows) return;
      next = operation.fetch(fetchSize ?? nextFetchSize(rowSet));
      // Its failure is met at the next `await`, or not at all if the caller stops first.
      next.catch(() => {});
      if (rowSet.length === 0) continue;
      // Lets the request go out, so that the server makes the next batch while this one is decoded.
      await new Promise(setImmediate);
      if (rowSet.columns.length !== schema.length) throw damaged('it has the wrong number of columns');
      const columns = schema.map((field, i) => decodeColumn(rowSet.columns[i], field, firstRow));
      firstRow += rowSet.length;
      yield { schema, length: rowSet.length, columns };
    }
  } finally {
    await operation.close();
  }
}

/** The rows of a finished operation. It is closed when they end, or when the caller stops. */
export function streamBatches(
  operation: Operation,
  columns: readonly ResultColumn[],
  options: StreamOptions,
): { schema: Schema; batches: AsyncIterable<Batch> } {
  if (options.schema) checkSchema(columns, options.schema);
  const schema = options.schema ?? columns.map(({ name, type }) => ({ name, type }));
  return { schema, batches: fetchAll(operation, schema, options.fetchSize) };
}
