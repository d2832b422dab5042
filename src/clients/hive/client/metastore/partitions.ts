/** Lists, adds and alters a table's partitions in the metastore. */

import type { TableName } from '../../hiveql/quote.ts';
import { formatOfInput, type TableInfo } from '../describe.ts';
import type { Metastore } from './client.ts';
import * as hms from './messages.ts';
import type { WriteScope } from './snapshot.ts';
import { bool, type Encoded, i16, i64, type Struct, struct, structs, text, textMap, texts } from './struct.ts';
import { partitionStorage, type Table, withoutStatistics } from './tables.ts';

export interface Partition {
  /** In the order of the table's partition columns, with Hive's own text for NULL. */
  readonly values: readonly string[];
  readonly location: string;
  readonly format: TableInfo['format'];
  /** As the metastore sent it. */
  readonly raw: Struct;
}

/** Hive's own batch size. */
const AT_ONCE = 300;

export function* inGroups<T>(items: readonly T[]): Iterable<readonly T[]> {
  for (let start = 0; start < items.length; start += AT_ONCE) yield items.slice(start, start + AT_ONCE);
}

function named({ database, name }: TableName): { db_name: Encoded; tbl_name: Encoded } {
  return { db_name: text(database), tbl_name: text(name) };
}

/** Such as `a=1/b=x`. `values` has one for each partition column: the metastore matches it, or any if it is empty. */
export async function partitionNames(
  metastore: Metastore,
  table: TableName,
  values: readonly string[],
): Promise<string[]> {
  const result = values.some(Boolean)
    ? metastore.call('get_partition_names_ps', { ...named(table), part_vals: texts(values), max_parts: i16(-1) }, [
        'Failed',
        'Missing',
      ])
    : metastore.call('get_partition_names', { ...named(table), max_parts: i16(-1) }, ['Missing', 'Failed']);
  return (await result).texts(hms.SUCCESS);
}

/** Those of the named partitions that exist. */
export async function getPartitions(
  metastore: Metastore,
  table: TableName,
  names: readonly string[],
): Promise<Partition[]> {
  const partitions: Partition[] = [];
  for (const group of inGroups(names)) {
    const result = await metastore.call('get_partitions_by_names', { ...named(table), names: texts(group) }, [
      'Failed',
      'Missing',
      'Refused',
    ]);
    for (const raw of result.structs(hms.SUCCESS)) {
      const storage = raw.struct(hms.Partition.sd);
      const format = formatOfInput(storage.text(hms.StorageDescriptor.inputFormat));
      partitions.push({
        values: raw.texts(hms.Partition.values),
        location: storage.text(hms.StorageDescriptor.location),
        format,
        raw,
      });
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
      struct(hms.Partition, {
        values: texts(values),
        dbName: text(table.database),
        tableName: text(table.name),
        sd: storage,
        parameters: textMap({}),
        writeId: i64(writeId),
      }),
    );
    const request = struct(hms.AddPartitionsRequest, {
      dbName: text(table.database),
      tblName: text(table.name),
      parts: structs(partitions),
      ifNotExists: bool(true),
      needResult: bool(false),
    });
    // Another writer may be adding one of them at this moment, so that it exists is worth another attempt.
    await metastore.call('add_partitions_req', { request: request }, ['Refused', 'Failed', 'Failed']);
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
      raw.with(hms.Partition, {
        parameters: withoutStatistics(raw.textMap(hms.Partition.parameters)),
        writeId: writeId,
      }),
    );
    const request = struct(hms.AlterPartitionsRequest, {
      dbName: text(table.database),
      tableName: text(table.name),
      partitions: structs(changed),
      writeId: writeId,
      validWriteIdList: text(scope.validWriteIds),
    });
    const older = { ...named(table), new_parts: structs(changed) };
    await metastore.callOr(
      'alter_partitions_req',
      { req: request },
      ['alter_partitions', older],
      ['Refused', 'Failed'],
    );
  }
}
