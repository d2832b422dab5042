/** `hive.describe`: names and types, which unlike rows may go to a workflow. */

import { LadingError } from '../../../core/errors.ts';
import { formatType } from '../../../data/types/type-text.ts';
import { findField, type Schema } from '../../../data/types/types.ts';
import { rowsOf } from '../../../data/values/values.ts';
import type { Command } from '../../kit/contract.ts';
import { type HiveSession, withSession } from '../client/session.ts';
import { HIVE_CODES } from '../errors.ts';
import { parseTableName } from '../hiveql/quote.ts';
import type { ColumnDescription, TableDescription } from '../hwc/backend.ts';
import type { DescribeOptions, HiveConnection } from '../options.ts';

function columnsOf(schema: Schema): ColumnDescription[] {
  return schema.map(({ name, type }) => ({ name, type: formatType(type) }));
}

/** Leaves out the table's properties, which may hold credentials or statistics of its values. */
async function describeTable(session: HiveSession, text: string | undefined): Promise<TableDescription> {
  if (text === undefined) throw new LadingError('Invalid', 'Give the table to describe.');
  const { database, name } = parseTableName(text, session.database);
  const table = await session.describe({ database, name });
  if (!table) {
    const message = `There is no Hive table ${database}.${name}. Check the name and the database.`;
    throw new LadingError('Permanent', message, { code: HIVE_CODES.noTable });
  }
  const { kind, transactional, format, buckets } = table;
  return {
    ...{ database, name, kind, transactional, format },
    columns: columnsOf(table.columns),
    partitionColumns: columnsOf(table.partitionColumns),
    ...(buckets && { buckets: { count: buckets.count, columns: buckets.columns } }),
  };
}

export const hiveDescribe: Command<DescribeOptions, HiveConnection> = {
  repeatable: () => true,
  run: ({ options: { what, table, database }, connection, context }) =>
    withSession(connection, { signal: context.signal, database }, async (session) => {
      if (what === 'table') return { value: await describeTable(session, table) };
      const { schema, batches } = await session.query(`show ${what}`);
      // Spark puts the database before a table's name.
      const column = Math.max(0, findField(schema, 'tableName'));
      const names: string[] = [];
      for await (const batch of batches) for (const row of rowsOf(batch)) names.push(String(row[column]));
      return { value: names };
    }),
};
