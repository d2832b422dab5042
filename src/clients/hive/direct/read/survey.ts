/** Takes one snapshot of some tables, and lists the files in it. */
import pLimit from 'p-limit';
import { LadingError, located } from '../../../../core/errors.ts';
import type { Predicate } from '../../../../data/predicate/tree.ts';
import type { Metastore } from '../../client/metastore/client.ts';
import { acquireLocks } from '../../client/metastore/locks.ts';
import {
  Committed,
  fullName,
  pinSnapshots,
  type Snapshot,
  takeSnapshots,
  type ValidIds,
} from '../../client/metastore/snapshot.ts';
import { getTable, type Table } from '../../client/metastore/tables.ts';
import { OPERATION } from '../../client/metastore/transactions.ts';
import type { TableName } from '../../hiveql/quote.ts';
import { type Places, type Site, siteIn } from '../place.ts';
import { type Listing, listFiles } from './list-files.ts';
import { matchingPartitions } from './partitions.ts';

export type Format = 'orc' | 'parquet';

/** A table with no partitions, or one partition. */
export interface Folder extends Site, Listing {
  readonly format: Format;
  readonly values: readonly string[];
}

/** A table at one moment, as plain JSON. */
export interface Survey extends Pick<Table, 'columns' | 'partitionColumns' | 'transactional'> {
  /** Whether a Parquet file's columns are the table's by position, and not by name. */
  readonly parquetByPosition: boolean;
  /** Undefined if the table is not transactional. */
  readonly writes: ValidIds | undefined;
  readonly folders: readonly Folder[];
}

const LISTS_AT_ONCE = 16;

function refuse(what: string): never {
  throw new LadingError('Invalid', `${what}, which only HiveServer2 can read. Use readMode: fetch.`);
}

function formatOf({ format }: Pick<Table, 'format'>, what: string): Format {
  return format === 'orc' || format === 'parquet' ? format : refuse(`${what} is stored as neither ORC nor Parquet`);
}

export async function atTable<T>(table: TableName, work: Promise<T>): Promise<T> {
  return work.catch((error) => {
    throw located(`Hive table ${fullName(table)}`, error);
  });
}

async function checkReadable(found: Promise<Table | undefined>): Promise<Table> {
  const table = await found;
  if (!table) throw new LadingError('Permanent', 'It does not exist. Check the name and the database.');
  if (table.kind === 'view' || table.kind === 'materializedView') refuse('It is a view');
  if (table.storageHandler) refuse(`It is stored by ${table.storageHandler}`);
  formatOf(table, 'It');
  return table;
}

export async function readableTables(metastore: Metastore, names: readonly TableName[]): Promise<Table[]> {
  const tables: Table[] = [];
  for (const name of names) tables.push(await atTable(name, checkReadable(getTable(metastore, name))));
  return tables;
}

/**
 * Keeps the tables from being dropped, and their files from being cleaned away, until the transaction ends. The
 * snapshot follows the lock, since whoever held that may have removed files.
 */
export async function holdSnapshots(
  metastore: Metastore,
  transaction: number,
  tables: readonly TableName[],
): Promise<Snapshot[]> {
  await acquireLocks(
    metastore,
    transaction,
    tables.map((table) => ({ table, operation: OPERATION.select })),
  );
  const snapshots = await takeSnapshots(metastore, tables);
  await pinSnapshots(metastore, transaction, tables, snapshots);
  return snapshots;
}

export async function survey(
  metastore: Metastore,
  places: Places,
  table: Table,
  snapshot: Snapshot | undefined,
  predicate: Predicate,
): Promise<Survey> {
  const seen = table.transactional ? snapshot : undefined;
  const visibility = seen && { transactions: new Committed(seen.transactions), writes: new Committed(seen.writes) };
  const parts =
    table.partitionColumns.length > 0
      ? await matchingPartitions(metastore, table, predicate)
      : [{ ...table, values: [] }];
  const folders = await pLimit(LISTS_AT_ONCE).map(parts, async (part): Promise<Folder> => {
    const site = siteIn(table, part.location);
    const format = formatOf(part, `The partition at ${part.location}`);
    return {
      ...site,
      format,
      values: part.values,
      ...(await listFiles(await places.open(site), visibility, places.context)),
    };
  });
  const { columns, partitionColumns, transactional } = table;
  const parquetByPosition = { ...table.serdeProperties, ...table.properties }['parquet.column.index.access'] === 'true';
  return { columns, partitionColumns, transactional, parquetByPosition, writes: seen?.writes, folders };
}
