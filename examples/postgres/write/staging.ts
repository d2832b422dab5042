/** Each attempt at a split fills a table of its own, named after its step. */
import type { StepContext } from 'lading/connector';
import type { Session } from '../client/session.js';
import { quoteName } from '../client/tables.js';
import type { Connection } from '../options.js';

export function stagingTable({ workSchema }: Connection, { id, attempt }: StepContext): string {
  return `${quoteName(workSchema)}.lading_${id}_${attempt}`;
}

/** The staging tables of all steps. */
export async function stagingTables(
  session: Session,
  { workSchema }: Connection,
): Promise<{ stepId: string; table: string }[]> {
  const names = await session.rows(
    `select tablename from pg_tables where schemaname = $1 and tablename ~ '^lading_[0-9a-f]{32}_[0-9a-f]+$'`,
    workSchema,
  );
  return names.map(([name]) => ({ stepId: `${name}`.split('_')[1], table: `${quoteName(workSchema)}.${name}` }));
}
