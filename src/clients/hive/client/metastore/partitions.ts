/** Lists, adds and alters a table's partitions in the metastore. */

import type { TableName } from '../../hiveql/quote.ts';
import { formatOfInput, type TableInfo } from '../describe.ts';
import type { Metastore } from './client.ts';
import type { WriteScope } from './snapshot.ts';
import { bool, type Fields, i16, i64, type Struct, struct, structs, text, textMap, texts } from './struct.ts';
import { partitionStorage, STORAGE, type Table, withoutStatistics } from './tables.ts';

export interface Partition {
  /** In the order of the table's partition columns, with Hive's own text for NULL. */
  readonly values: readonly string[];
  readonly location: string;
  readonly format: TableInfo['format'];
  /** As the metastore sent it. */
  readonly raw: Struct;
}

const PARTITION = { values: 1, database: 2, table: 3, storage: 6, parameters: 7, writeId: 10 } as const;
/** Hive's own batch size. */
const AT_ONCE = 300;

export function* inGroups<T>(items: readonly T[]): Iterable<readonly T[]> {
  for (let start = 0; start < items.length; start += AT_ONCE) yield items.slice(start, start + AT_ONCE);
}

function named({ database, name }: TableName): Fields {
  return { 1: text(database), 2: text(name) };
}

/** Such as `a=1/b=x`. `values` has one for each partition column: the metastore matches it, or any if it is empty. */
export async function partitionNames(
  metastore: Metastore,
  table: TableName,
  values: readonly string[],
): Promise<string[]> {
  const result = values.some(Boolean)
    ? metastore.call('get_partition_names_ps', { ...named(table), 3: texts(values), 4: i16(-1) }, ['Failed', 'Missing'])
    : metastore.call('get_partition_names', { ...named(table), 3: i16(-1) }, ['Missing', 'Failed']);
  return (await result).texts(0);
}

/** Those of the named partitions that exist. */
export async function getPartitions(
  metastore: Metastore,
  table: TableName,
  names: readonly string[],
): Promise<Partition[]> {
  const partitions: Partition[] = [];
  for (const group of inGroups(names)) {
    const result = await metastore.call('get_partitions_by_names', { ...named(table), 3: texts(group) }, [
      'Failed',
      'Missing',
      'Refused',
    ]);
    for (const raw of result.structs(0)) {
      const storage = raw.struct(PARTITION.storage);
      const format = formatOfInput(storage.text(STORAGE.input));
      partitions.push({ values: raw.texts(PARTITION.values), location: storage.text(STORAGE.location), format, raw });
    }
  }
  return partitions;
}

/** Adds those that do not exist yet. */
export async function addPartitions(
  metastore: Metastore,
  table: Table,
  added: readonly (readonly string[])[],
  writeId: number,
): Promise<void> {
  const storage = partitionStorage(table);
  for (const group of inGroups(added)) {
    const partitions = group.map((values) =>
      struct({
        [PARTITION.values]: texts(values),
        [PARTITION.database]: text(table.database),
        [PARTITION.table]: text(table.name),
        [PARTITION.storage]: storage,
        [PARTITION.parameters]: textMap({}),
        [PARTITION.writeId]: i64(writeId),
      }),
    );
    const request = struct({ ...named(table), 3: structs(partitions), 4: bool(true), 5: bool(false) });
    // Another writer may be adding one of them at this moment, so that it exists is worth another attempt.
    await metastore.call('add_partitions_req', { 1: request }, ['Refused', 'Failed', 'Failed']);
  }
}

export async function clearPartitionStatistics(
  metastore: Metastore,
  table: TableName,
  partitions: readonly Partition[],
  scope: WriteScope,
): Promise<void> {
  const writeId = i64(scope.writeId);
  for (const group of inGroups(partitions)) {
    const changed = group.map(({ raw }) =>
      raw.with({
        [PARTITION.parameters]: withoutStatistics(raw.textMap(PARTITION.parameters)),
        [PARTITION.writeId]: writeId,
      }),
    );
    const request = struct({
      2: text(table.database),
      3: text(table.name),
      4: structs(changed),
      6: writeId,
      7: text(scope.validWriteIds),
    });
    const older = { ...named(table), 3: structs(changed) };
    await metastore.callOr('alter_partitions_req', { 1: request }, ['alter_partitions', older], ['Refused', 'Failed']);
  }
}
