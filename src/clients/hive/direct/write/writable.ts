/** Refuses the tables that only HiveServer2 can write correctly. */

import { LadingError } from '../../../../core/errors.ts';
import { formatType } from '../../../../data/types/type-text.ts';
import type { Metastore } from '../../client/metastore/client.ts';
import { columnsWithDefaults, enforcedConstraint, type Table } from '../../client/metastore/tables.ts';
import type { Layout } from '../../write/layout.ts';

/** The types whose text here is Hive's, so that both name one partition. */
const PARTITION_TYPES = /^(string|varchar\(\d+\)|tinyint|smallint|int|bigint|boolean|date)$/;

export function needsStaged(cause: string): LadingError {
  return new LadingError('Invalid', `${cause}, so it cannot be written directly. Use writeMode: staged.`);
}

export async function checkWritable(metastore: Metastore, table: Table): Promise<void> {
  if (table.kind === 'view' || table.kind === 'materializedView') {
    throw new LadingError('Invalid', 'It is a view. Write to a table.');
  }
  if (!table.transactional) throw needsStaged('It is not transactional');
  if (table.format !== 'orc') throw needsStaged('It is not stored as ORC');
  if (table.buckets) throw needsStaged('It is bucketed');
  const constraint = await enforcedConstraint(metastore, table);
  if (constraint) throw needsStaged(`It has a ${constraint} constraint, which HiveServer2 enforces`);
}

export function checkPartitionTypes({ partitionColumns }: Layout): void {
  const unfit = partitionColumns.find(({ type }) => !PARTITION_TYPES.test(formatType(type)));
  if (unfit) throw needsStaged(`Its partition column "${unfit.name}" is ${formatType(unfit.type)}`);
}

export async function checkNoDefaults(metastore: Metastore, table: Table, { missing }: Layout): Promise<void> {
  const column =
    missing.length > 0 && (await columnsWithDefaults(metastore, table)).find((name) => missing.includes(name));
  if (column) throw needsStaged(`The rows lack "${column}", whose DEFAULT only HiveServer2 works out`);
}
