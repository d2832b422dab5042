/** What every write does around its sink: cut the dataset into pieces, and compare counts before the commit. */

import { availableParallelism } from 'node:os';
import type { WriteSplit } from '../clients/kit/contract.ts';
import { FEW_PARTITIONS } from '../clients/kit/writes.ts';
import { LadingError } from '../core/errors.ts';
import { requireField } from '../data/types/types.ts';
import { splitByPartition } from '../data/vectors/partitions.ts';
import type { Batch } from '../data/vectors/vector.ts';
import { forcedPieceRows, type Manifest, readParts } from '../formats/dataset/index.ts';
import type { Store } from '../storage/store.ts';

/** The most activities in one phase of a step. */
export const MOST_TASKS = 2000;

const LEAST_TASK_ROWS = 250_000;
const MOST_TASK_BYTES = 256 << 20;

const SCATTERED_TASK_BYTES = 2 ** 31;

/** The most pieces that suit a sink's plan. It looks at the first rows, if their partitions matter. */
export async function mostPieces(
  store: Store,
  { parts, schema }: Manifest,
  { singleSplit, partitionBy = [] }: { readonly singleSplit?: boolean; readonly partitionBy?: readonly string[] },
  signal: AbortSignal,
): Promise<number> {
  if (singleSplit) return 1;
  if (partitionBy.length === 0 || parts.length < 2) return MOST_TASKS;
  const columns = partitionBy.map((name) => schema[requireField(schema, name)]);
  const seen = new Set<string>();
  for await (const batch of readParts(store, parts.slice(0, 1), columns, { signal }))
    for (const { values } of splitByPartition(batch, partitionBy)) seen.add(JSON.stringify(values));
  const bytes = parts.reduce((sum, part) => sum + part.bytes, 0);
  return seen.size > FEW_PARTITIONS ? Math.min(MOST_TASKS, Math.ceil(bytes / SCATTERED_TASK_BYTES)) : MOST_TASKS;
}

/** Where each piece of a write ends, as positions in the manifest's parts. Enough to fill the cores, but not tiny files. */
export function cutPieces(
  { parts, rows }: Manifest,
  most = MOST_TASKS,
  eachPart = Boolean(forcedPieceRows()),
): number[] {
  if (rows === 0) return [];
  const bytes = parts.reduce((sum, part) => sum + part.bytes, 0);
  const forCores = eachPart ? parts.length : Math.min(2 * availableParallelism(), Math.floor(rows / LEAST_TASK_ROWS));
  const count = Math.min(most, Math.max(1, forCores, Math.ceil(bytes / MOST_TASK_BYTES)));
  const ends: number[] = [];
  let seen = 0;
  for (const [i, part] of parts.entries()) {
    seen += part.rows;
    if (
      part.rows > 0 &&
      seen < rows &&
      seen + part.rows / 2 >= (rows * (ends.length + 1)) / count &&
      ends.length < count - 1
    )
      ends.push(i + 1);
  }
  return [...ends, parts.length];
}

export function writeSplit(
  store: Store,
  manifest: Manifest,
  ends: readonly number[],
  index: number,
  { signal, onRows }: { readonly signal: AbortSignal; readonly onRows?: (rows: number) => void },
): WriteSplit {
  const rowsIn = (parts: Manifest['parts']): number => parts.reduce((sum, part) => sum + part.rows, 0);
  const start = index === 0 ? 0 : ends[index - 1];
  const parts = manifest.parts.slice(start, ends[index]);
  async function* batches(): AsyncGenerator<Batch> {
    let rows = 0;
    for await (const batch of readParts(store, parts, manifest.schema, { signal })) {
      signal.throwIfAborted();
      yield batch;
      rows += batch.length;
      onRows?.(rows);
    }
  }
  const firstRow = rowsIn(manifest.parts.slice(0, start));
  return { index, count: ends.length, firstRow, rows: rowsIn(parts), batches: { [Symbol.asyncIterator]: batches } };
}

export function checkStagedRows(staged: readonly { readonly rows: number }[], expected: number): void {
  const rows = staged.reduce((sum, piece) => sum + piece.rows, 0);
  if (rows !== expected) {
    throw new LadingError(
      'BadData',
      `${rows} rows were staged, but the dataset has ${expected}. Nothing was committed. Run it again.`,
    );
  }
}
