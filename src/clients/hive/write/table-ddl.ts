/**
 * Creates a table with its first rows in one step: it is filled under another name, and then renamed. So a failed write
 * leaves no empty table, and a retry never meets a table that is half made.
 */

import { hasCode, LadingError } from '../../../core/errors.ts';
import type { Schema } from '../../../data/types/types.ts';
import type { StepContext } from '../../kit/contract.ts';
import type { HiveSession, TableInfo } from '../client/session.ts';
import { HIVE_CODES } from '../errors.ts';
import { quoteName, quoteString, quoteTable, type TableName } from '../hiveql/quote.ts';
import { toHiveType } from '../type-map.ts';
import type { Layout } from './layout.ts';
import { TABLE_ID_PROPERTY } from './ledger-format.ts';

const PREFIX = 'lading_new_';
const DRAFT = new RegExp(`^${PREFIX}([0-9a-f]{32})_[0-9a-f]+$`);

export function columnList(columns: Schema): string {
  return columns.map(({ name, type }) => `${quoteName(name)} ${toHiveType(type, name)}`).join(', ');
}

export function propertyList(properties: Readonly<Record<string, string>>): string {
  return Object.entries(properties)
    .map((property) => property.map(quoteString).join('='))
    .join(', ');
}

/** The names of a step's drafts start with this, and end with the attempt. */
export function draftPrefix(stepId: string): string {
  return `${PREFIX}${stepId}_`;
}

export function draftProperties({ id, attempt }: StepContext): Record<string, string> {
  return { transactional: 'true', [TABLE_ID_PROPERTY]: `${id}_${attempt}` };
}

/** An empty table beside the target, under a name that only this attempt has. */
export async function createDraft(
  session: HiveSession,
  { database }: TableName,
  { columns, partitionColumns }: Layout,
  context: StepContext,
): Promise<TableInfo> {
  const draft = { database, name: draftPrefix(context.id) + context.attempt };
  const partitioned = partitionColumns.length > 0 ? ` partitioned by (${columnList(partitionColumns)})` : '';
  const properties = propertyList(draftProperties(context));
  await session.execute(
    `create table ${quoteTable(draft)} (${columnList(columns)})${partitioned} stored as orc tblproperties (${properties})`,
  );
  const table = await session.describe(draft);
  if (!table) throw new LadingError('Transient', 'The new table was removed before it was filled.');
  return table;
}

/** False if the target has come to exist meanwhile, whether by this rename or by another's. */
export async function publishDraft(session: HiveSession, draft: TableName, target: TableName): Promise<boolean> {
  try {
    await session.execute(`alter table ${quoteTable(draft)} rename to ${quoteTable(target)}`);
    return true;
  } catch (error) {
    if (await session.describe(target)) return false;
    throw error;
  }
}

export async function dropDraft(session: HiveSession, draft: TableName): Promise<void> {
  await session.execute(`drop table if exists ${quoteTable(draft)} purge`);
}

/** The drafts in a database, each with the id of the step that made it. */
export async function listDrafts(session: HiveSession, database: string): Promise<(TableName & { id: string })[]> {
  // Hive 3 and Hive 4 read a pattern differently, so none is given.
  const names = await session.rows(`show tables in ${quoteName(database)}`).catch((error) => {
    if (hasCode(error, HIVE_CODES.noDatabase)) return [];
    throw error;
  });
  return names.flatMap(([name]) => {
    const match = DRAFT.exec(name ?? '');
    return match ? [{ database, name: match[0], id: match[1] }] : [];
  });
}

/** Hive cannot drop a column again, so this comes when nothing but the load itself is left to fail. */
export async function addColumns(session: HiveSession, table: TableInfo, added: Schema): Promise<void> {
  if (added.length === 0) return;
  const cascade = table.partitionColumns.length > 0 ? ' cascade' : '';
  await session.execute(`alter table ${quoteTable(table)} add columns (${columnList(added)})${cascade}`);
}
