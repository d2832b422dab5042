/**
 * Rows that are scattered over many partitions would fill the buffers with scraps, and give each partition a file for each
 * time that they fill. So such rows first go to the local disk in groups, each with all the rows of its partitions.
 */
import { crc32 } from 'node:zlib';
import { LadingError } from '../../../core/errors.ts';
import { rebatch } from '../../../data/vectors/concat.ts';
import { partitionPath, splitByPartition } from '../../../data/vectors/partitions.ts';
import { takeRows } from '../../../data/vectors/select.ts';
import { type Batch, type Batches, batchBytes } from '../../../data/vectors/vector.ts';
import { type Part, readParts, writeParts } from '../../../formats/dataset/index.ts';
import { LocalStore } from '../../../storage/local-store.ts';
import type { WriteSplit } from '../../kit/contract.ts';
import { FEW_PARTITIONS } from '../../kit/writes.ts';
import type { FileWrite } from './encode.ts';

const GROUPS = 64;
const HELD_BYTES = 64 << 20;
const MOST_NAME_BYTES = 255;

export function checkPartitionCount({ options }: FileWrite, count: number): void {
  const { maxPartitions = 100_000 } = options;
  if (count <= maxPartitions) return;
  const fix = 'Partition by a column with fewer values, or raise maxPartitions.';
  throw new LadingError('BadData', `The rows belong to more than ${maxPartitions} partitions. ${fix}`);
}

function checkFolder(folder: string, columns: readonly string[], row: number): void {
  const long = folder.split('/').findIndex((name) => Buffer.byteLength(name) > MOST_NAME_BYTES);
  if (long < 0) return;
  const cause = `its folder's name would be over ${MOST_NAME_BYTES} bytes`;
  throw new LadingError('BadData', `Column "${columns[long]}", row ${row + 1}: ${cause}. Partition by shorter values.`);
}

/** A batch's rows by the folders of their partitions. */
export type Sorted = readonly { readonly folder: string; readonly rows: Int32Array }[];

function sort(batch: Batch, columns: readonly string[]): Sorted {
  return splitByPartition(batch, columns).map(({ values, rows }) => ({ folder: partitionPath(columns, values), rows }));
}

/** The split's rows in order while their partitions are few, and then the rest by groups. `'end'` follows each stretch. */
export async function* regroup(
  request: FileWrite,
  columns: readonly string[],
  { batches, firstRow }: Pick<WriteSplit, 'firstRow'> & { readonly batches: Batches },
): AsyncIterable<{ readonly batch: Batch; readonly sorted: Sorted } | 'end'> {
  const { context, schema } = request;
  const groupOf = new Map<string, number>();
  const groups = Array.from({ length: GROUPS }, () => ({ held: [] as Batch[], parts: [] as Part[] }));
  const disk = async (): Promise<LocalStore> => new LocalStore(await context.tempFolder(), { sync: false });
  let [row, heldBytes] = [firstRow, 0];
  for await (const batch of batches) {
    const sorted = sort(batch, columns);
    for (const { folder, rows } of sorted) {
      if (groupOf.has(folder)) continue;
      checkFolder(folder, columns, row + rows[0]);
      checkPartitionCount(request, groupOf.set(folder, crc32(folder) % GROUPS).size);
    }
    row += batch.length;
    if (groupOf.size <= FEW_PARTITIONS) {
      yield { batch, sorted };
      continue;
    }
    const members = groups.map((): number[] => []);
    for (const { folder, rows } of sorted) for (const one of rows) members[groupOf.get(folder) ?? 0].push(one);
    for (const [i, rows] of members.entries())
      if (rows.length > 0) groups[i].held.push(takeRows(batch, Int32Array.from(rows)));
    heldBytes += batchBytes(batch);
    if (heldBytes < HELD_BYTES) continue;
    for (const [i, { held, parts }] of groups.entries())
      parts.push(...(await writeParts(await disk(), `group-${i}-${row}`, schema, held.splice(0), context)));
    heldBytes = 0;
  }
  yield 'end';
  for (const { held, parts } of groups.filter((group) => group.held.length + group.parts.length > 0)) {
    async function* all(): AsyncIterable<Batch> {
      if (parts.length > 0) yield* readParts(await disk(), parts, schema, context);
      yield* held.splice(0);
    }
    for await (const batch of rebatch(all())) yield { batch, sorted: sort(batch, columns) };
    yield 'end';
  }
}
