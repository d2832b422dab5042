/** Rows as the entry points for scripts take and give them. */
import { type Schema as ArrowSchema, RecordBatch, Table } from 'apache-arrow';
import { LadingError } from '../../core/errors.ts';
import { fromArrow, fromArrowSchema, toArrow, toArrowSchema } from '../../data/arrow/index.ts';
import { castBatch, matchColumns } from '../../data/cast/index.ts';
import type { Schema } from '../../data/types/types.ts';
import { concatBatches } from '../../data/vectors/concat.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import type { TableReader } from './tables.ts';

/** A result. Use it once: iterate it, call `toTable`, or give it to a write. Or else close it. */
export interface ResultRows extends AsyncIterable<RecordBatch> {
  /** Times are given here in microseconds. A batch with finer ones has them in nanoseconds. */
  readonly schema: ArrowSchema;
  /** All the rows, in memory. */
  toTable(): Promise<Table>;
  close(): Promise<void>;
}

export type ArrowRows = ResultRows | Table | RecordBatch | Iterable<RecordBatch> | AsyncIterable<RecordBatch>;

export interface Input {
  readonly schema: Schema;
  readonly batches: AsyncIterable<Batch>;
}

/** Lets a write take a result's own batches, with no trip through Arrow. */
const inputs = new WeakMap<object, Input>();

/** `open` holds the reader until it is used up or closed. */
export function rowsOf(reader: TableReader, open: Set<TableReader>): ResultRows {
  open.add(reader);
  let used = false;
  async function* batches(): AsyncIterable<Batch> {
    if (used || !open.has(reader))
      throw new LadingError('Invalid', 'These rows were read or closed. Run the query again.');
    used = true;
    try {
      yield* reader.batches;
    } finally {
      open.delete(reader);
    }
  }
  const rows: ResultRows = {
    schema: toArrowSchema(reader.schema),
    async *[Symbol.asyncIterator](): AsyncIterator<RecordBatch> {
      for await (const batch of batches()) yield toArrow(batch);
    },
    async toTable(): Promise<Table> {
      const all: Batch[] = [];
      for await (const batch of batches()) all.push(batch);
      return new Table(toArrow(concatBatches(reader.schema, all)));
    },
    close(): Promise<void> {
      open.delete(reader);
      return reader.close();
    },
  };
  inputs.set(rows, {
    schema: reader.schema,
    batches: { [Symbol.asyncIterator]: () => batches()[Symbol.asyncIterator]() },
  });
  return rows;
}

/** An empty table gives one empty batch, which carries its columns. */
export function* batchesIn(rows: Table | RecordBatch): Iterable<Batch> {
  if (!('batches' in rows)) yield fromArrow(rows);
  else if (rows.numRows === 0) yield concatBatches(fromArrowSchema(rows.schema), []);
  else for (const batch of rows.batches) yield fromArrow(batch);
}

async function* eachBatch(rows: ArrowRows): AsyncGenerator<Batch> {
  if (rows instanceof RecordBatch || rows instanceof Table) yield* batchesIn(rows);
  else for await (const batch of rows) yield fromArrow(batch);
}

async function* inOneSchema(batches: AsyncIterable<Batch>): AsyncGenerator<Batch> {
  let schema: Schema | undefined;
  let firstRow = 0;
  for await (const batch of batches) {
    schema ??= batch.schema;
    const [extra] = matchColumns(batch.schema, schema).extra;
    if (extra) {
      const cause = `Row ${firstRow + 1} has a column "${extra.name}", which row 1 lacks`;
      throw new LadingError('BadData', `${cause}. Give each batch the same columns.`);
    }
    yield batch.schema === schema ? batch : castBatch(batch, schema, { firstRow });
    firstRow += batch.length;
  }
}

/** All the batches, in the schema of the first. Undefined if there are none. */
export async function peek(given: AsyncIterable<Batch>): Promise<Input | undefined> {
  const source = inOneSchema(given);
  const first = await source.next();
  if (first.done) return undefined;
  async function* batches(): AsyncIterable<Batch> {
    try {
      yield first.value;
      yield* source;
    } finally {
      await source.return(undefined);
    }
  }
  return { schema: first.value.schema, batches: batches() };
}

/** The first batch gives the schema. */
export async function inputOf(rows: ArrowRows): Promise<Input> {
  const input = inputs.get(rows) ?? (await peek(eachBatch(rows)));
  if (input) return input;
  throw new LadingError('Invalid', 'There is no batch to take the columns from. Give a Table, which may be empty.');
}
