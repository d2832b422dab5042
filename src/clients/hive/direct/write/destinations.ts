/** The table or partitions that a commit's files go into. */
import pLimit from 'p-limit';
import { LadingError } from '../../../../core/errors.ts';
import { NULL_PARTITION, partitionPath } from '../../../../data/vectors/partitions.ts';
import type { Metastore } from '../../client/metastore/client.ts';
import { addPartitions, getPartitions, type Partition } from '../../client/metastore/partitions.ts';
import { Committed, takeSnapshots } from '../../client/metastore/snapshot.ts';
import type { Table } from '../../client/metastore/tables.ts';
import { MOST_PARTITIONS } from '../../write/partition-count.ts';
import { parseAcidFolder } from '../acid.ts';
import { type Places, siteIn } from '../place.ts';
import { tooManyPartitions } from './stage.ts';
import type { WrittenFile } from './state.ts';
import { needsStaged } from './writable.ts';

export interface Destination {
  /** Such as `a=1/b=x`. Empty for a table with no partitions. */
  readonly name: string;
  readonly values: readonly string[];
  readonly files: WrittenFile[];
  /** Undefined for a partition that does not exist yet. */
  location?: string | undefined;
  partition?: Partition | undefined;
}

const LISTS_AT_ONCE = 16;

export function groupFiles(table: Table, files: readonly WrittenFile[]): Destination[] {
  const columns = table.partitionColumns.map(({ name }) => name);
  const found = new Map<string, Destination>();
  for (const file of files) {
    const name = partitionPath(columns, file.values);
    const destination = found.get(name) ?? {
      name,
      values: file.values.map((value) => value ?? NULL_PARTITION),
      files: [],
    };
    destination.files.push(file);
    found.set(name, destination);
  }
  if (found.size > MOST_PARTITIONS) throw tooManyPartitions();
  return [...found.values()];
}

/** Fills in the locations of those that exist. */
export async function locate(metastore: Metastore, table: Table, destinations: readonly Destination[]): Promise<void> {
  if (table.partitionColumns.length === 0) {
    for (const destination of destinations) destination.location = table.location;
    return;
  }
  const partitions = await getPartitions(
    metastore,
    table,
    destinations.map(({ name }) => name),
  );
  const byValues = new Map(partitions.map((partition) => [JSON.stringify(partition.values), partition]));
  for (const destination of destinations) {
    const partition = byValues.get(JSON.stringify(destination.values));
    if (partition && partition.format !== 'orc')
      throw needsStaged(`Its partition at ${partition.location} is not stored as ORC`);
    Object.assign(destination, { partition, location: partition?.location });
  }
}

export async function addMissing(
  metastore: Metastore,
  table: Table,
  destinations: readonly Destination[],
  writeId: number,
): Promise<void> {
  const missing = destinations.filter(({ location }) => location === undefined);
  if (missing.length === 0) return;
  await addPartitions(
    metastore,
    table,
    missing.map(({ values }) => values),
    writeId,
  );
  await locate(metastore, table, missing);
  if (missing.every(({ location }) => location !== undefined)) return;
  const cause = 'The metastore takes two partition values for the same, as it may when they differ only in case.';
  throw new LadingError('Permanent', `${cause} Make them alike.`);
}

/**
 * Hive orders writes by id, and this one got its id when it began. A later overwrite would hide its rows. And if this
 * is an overwrite, the rows that a later update copied from the old data would outlive it.
 */
export async function checkNotOvertaken(
  metastore: Metastore,
  places: Places,
  table: Table,
  destinations: readonly Destination[],
  { writeId, overwrite }: { readonly writeId: number; readonly overwrite: boolean },
): Promise<void> {
  const [{ writes }] = await takeSnapshots(metastore, [table]);
  const committed = new Committed(writes);
  if (!committed.hasAny(writeId + 1, writes.highest)) return;
  await pLimit(LISTS_AT_ONCE).map(destinations, async ({ location }) => {
    if (location === undefined) return;
    const { store, path } = await places.open(siteIn(table, location));
    for (const entry of await store.list(path, places.context)) {
      const { kind = 'delta', high = 0 } = parseAcidFolder(entry.path.slice(entry.path.lastIndexOf('/') + 1)) ?? {};
      if (high > writeId && committed.has(high) && (kind === 'base' || (overwrite && kind === 'delete_delta'))) {
        throw new LadingError(
          'Restart',
          'Another writer replaced rows in it while these were written. Nothing was committed.',
        );
      }
    }
  });
}
