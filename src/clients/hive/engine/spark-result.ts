/** Reads the Parquet files that Spark wrote a result to. */
import pLimit from 'p-limit';
import { LadingError, located } from '../../../core/errors.ts';
import { formatType, sameType } from '../../../data/types/type-text.ts';
import type { DataType, Field, Schema } from '../../../data/types/types.ts';
import type { Batch, Vector } from '../../../data/vectors/vector.ts';
import { openParquet, type ParquetFile } from '../../../formats/parquet/index.ts';
import { byteSource, isNotFound, type Store, type StoreEntry } from '../../../storage/store.ts';

/** Some row groups of one file. */
export interface SparkSplit {
  readonly path: string;
  readonly size: number;
  readonly rowGroups: readonly number[];
  readonly rows: number;
}

const SPLIT_BYTES = 32 << 20;
const FOOTERS_AT_ONCE = 8;

export function openFile(store: Store, path: string, size: number, signal: AbortSignal): Promise<ParquetFile> {
  return openParquet(byteSource(store, path, size, { signal }));
}

async function splitFile(store: Store, { path, size }: StoreEntry, signal: AbortSignal): Promise<SparkSplit[]> {
  const groups: { rowGroups: number[]; rows: number; bytes: number }[] = [];
  for (const [index, { rows, bytes }] of (await openFile(store, path, size, signal)).rowGroups.entries()) {
    if ((groups.at(-1)?.bytes ?? SPLIT_BYTES) >= SPLIT_BYTES) groups.push({ rowGroups: [], rows: 0, bytes: 0 });
    const group = groups[groups.length - 1];
    group.rowGroups.push(index);
    group.rows += rows;
    group.bytes += bytes;
  }
  return groups.map(({ rowGroups, rows }) => ({ path, size, rowGroups, rows }));
}

/** In the order of the tasks that wrote them, which for a sorted result is the order of its rows. */
export async function splitResult(store: Store, folder: string, signal: AbortSignal): Promise<SparkSplit[]> {
  const files = (await store.list(folder, { signal }))
    .filter(({ path }) => /\/part-[^/]*$/.test(path))
    .sort((a, b) => a.path.localeCompare(b.path, 'en', { numeric: true }));
  // Spark writes a file even for no rows. Without this check, a place that is not shared would read as empty.
  if (files.length === 0) {
    const fix = "Set the connection's staging to a place that the workers and all of Spark reach under one name.";
    throw new LadingError(
      'Permanent',
      `Spark wrote to ${store.address(folder)}, but this worker finds no file. ${fix}`,
    );
  }
  return (await pLimit(FOOTERS_AT_ONCE).map(files, (file) => splitFile(store, file, signal))).flat();
}

/** Spark stores an interval as a bare count of microseconds. */
function restore(vector: Vector, stored: DataType, { name, type }: Field): Vector {
  const { length, validity } = vector;
  if (type.kind === 'duration' && vector.layout === 'long')
    return { layout: 'time', length, validity, micros: vector.values, nanos: undefined };
  if (sameType(stored, type) || (type.kind === 'json' && stored.kind === 'string')) return vector;
  const types = `as ${formatType(stored)}, not as the ${formatType(type)} that it described`;
  throw new LadingError('Permanent', `Spark wrote column "${name}" ${types}. Cast it to another type.`);
}

export async function* readResult(
  store: Store,
  { path, size, rowGroups, rows: expected }: SparkSplit,
  schema: Schema,
  signal: AbortSignal,
): AsyncIterable<Batch> {
  const address = store.address(path);
  let rows = 0;
  try {
    for await (const batch of (await openFile(store, path, size, signal)).read({ rowGroups })) {
      rows += batch.length;
      const columns = schema.map((field, i) => restore(batch.columns[i], batch.schema[i].type, field));
      yield { schema, length: batch.length, columns };
    }
  } catch (error) {
    if (isNotFound(error)) throw new LadingError('Restart', `The staged file ${address} is gone.`, { cause: error });
    throw located("Spark's result", error);
  }
  if (rows !== expected) throw new LadingError('Restart', `${address} gave ${rows} rows where it had ${expected}.`);
}
