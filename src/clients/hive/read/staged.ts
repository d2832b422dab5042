/** Has HiveServer2 write a result to the staging place as ORC, in one statement and so from one snapshot. */
import pLimit from 'p-limit';
import { LadingError } from '../../../core/errors.ts';
import type { Schema } from '../../../data/types/types.ts';
import type { Batch } from '../../../data/vectors/vector.ts';
import { openOrc } from '../../../formats/orc/index.ts';
import { byteSource, isNotFound, type Store, type StoreEntry } from '../../../storage/store.ts';
import type { HiveSession, StatementOptions } from '../client/session.ts';
import { quoteLocation } from '../client/staging.ts';
import { restore } from './staged-columns.ts';

/** Some stripes of one file. */
export interface StagedSplit {
  readonly path: string;
  readonly size: number;
  readonly stripes: readonly number[];
  readonly rows: number;
  /** How many rows the splits before this one hold. */
  readonly firstRow: number;
  /** The calendar of the server that wrote it, in case the file does not say. */
  readonly calendar: 'hybrid' | 'proleptic';
}

const SPLIT_BYTES = 32 << 20;
const SPLIT_ROWS = 1_000_000;
const FOOTERS_AT_ONCE = 8;

/** Hive 3.1 was the first to count early days as proleptic, and its ORC library cannot mark a file so. */
function calendarOf(version: string): StagedSplit['calendar'] {
  return /^([0-2]\.|3\.0\.)/.test(version) ? 'hybrid' : 'proleptic';
}

async function splitFile(
  store: Store,
  { path, size }: StoreEntry,
  signal: AbortSignal,
): Promise<Omit<StagedSplit, 'firstRow' | 'calendar'>[]> {
  const file = await openOrc(byteSource(store, path, size, { signal }));
  const groups: { stripes: number[]; rows: number; bytes: number }[] = [];
  file.stripes.forEach((stripe, index) => {
    const last = groups.at(-1);
    if (!last || last.bytes >= SPLIT_BYTES || last.rows >= SPLIT_ROWS) groups.push({ stripes: [], rows: 0, bytes: 0 });
    const group = groups[groups.length - 1];
    group.stripes.push(index);
    group.rows += stripe.rows;
    group.bytes += stripe.bytes;
  });
  return groups.map(({ stripes, rows }) => ({ path, size, stripes, rows }));
}

/** `folder` must be new. `prefix` is the WITH clause of `select`. */
export async function stageRows(
  session: HiveSession,
  { store, folder, prefix, select }: { store: Store; folder: string; prefix: string; select: string },
  { signal, ...options }: StatementOptions & { readonly signal: AbortSignal },
): Promise<StagedSplit[]> {
  await session.execute(
    `${prefix}insert overwrite directory ${quoteLocation(store, folder)} stored as orc ${select}`,
    options,
  );
  // Hive makes the folder even for no rows. Without this check, a place that is not shared would read as empty.
  if (!(await store.stat(folder, { signal }))) {
    const fix = "Set the connection's staging to a place that both reach under one name, or use readMode: fetch.";
    throw new LadingError(
      'Permanent',
      `Hive wrote to ${store.address(folder)}, but this worker finds nothing there. ${fix}`,
    );
  }
  const entries = await store.list(folder, { signal, recursive: true });
  const files = entries.filter(({ path, size }) => size > 0 && !/\/[._]/.test(path.slice(folder.length)));
  const limit = pLimit(FOOTERS_AT_ONCE);
  const splits = await Promise.all(files.map((file) => limit(splitFile, store, file, signal)));
  const calendar = calendarOf((await session.server()).version);
  let rows = 0;
  return splits.flat().map((split) => {
    rows += split.rows;
    return { ...split, firstRow: rows - split.rows, calendar };
  });
}

export async function* readStaged(
  store: Store,
  split: StagedSplit,
  schema: Schema,
  signal: AbortSignal,
): AsyncIterable<Batch> {
  const address = store.address(split.path);
  let rows = 0;
  try {
    const file = await openOrc(byteSource(store, split.path, split.size, { signal }), {
      unmarkedCalendar: split.calendar,
    });
    for await (const batch of file.read({ stripes: [...split.stripes] })) {
      const columns = schema.map((field, i) =>
        restore(batch.columns[i], batch.schema[i].type, field, split.firstRow + rows),
      );
      rows += batch.length;
      yield { schema, length: batch.length, columns };
    }
  } catch (error) {
    if (isNotFound(error)) throw new LadingError('Restart', `The staged file ${address} is gone.`, { cause: error });
    throw error;
  }
  if (rows !== split.rows) throw new LadingError('Restart', `${address} gave ${rows} rows where it had ${split.rows}.`);
}
