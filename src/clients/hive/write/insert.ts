/** The one statement that loads staged rows and records the commit, in one transaction. */
import { messageOf } from '../../../core/errors.ts';
import { quoteName, quoteString, quoteTable, type TableName } from '../hiveql/quote.ts';
import type { Layout } from './layout.ts';

export interface Insert {
  /** Gives the staged rows. */
  readonly query: string;
  readonly isEmpty: boolean;
  /** Gives one row, or fails. */
  readonly guard: string;
  /** The branch that writes the table, if there is anything to write. */
  readonly target: string | undefined;
  /** The branches that write the ledger. */
  readonly record: string;
}

export interface Branch {
  readonly overwrite?: boolean;
  /** Which of the rows go into the table. Default: all. */
  readonly where?: string | undefined;
}

/**
 * Whether one of a statement's own tests may have failed it. Hive does not say which, MapReduce gives no cause, and Tez
 * may give that of another task, which the failure brought down.
 */
export function mayBeAssertion(error: unknown): boolean {
  return /ASSERT_TRUE|\.MapRedTask|The query failed with|Hive Runtime Error/i.test(messageOf(error));
}

export function isStatic(layout: Layout): boolean {
  return layout.staticValues.every((value) => value !== null);
}

/** With a partition column that takes its values from the rows, an overwrite replaces the partitions that they are in. */
export function targetBranch(
  table: TableName,
  layout: Layout,
  { overwrite, where }: Branch,
  isEmpty: boolean,
): string | undefined {
  const { columns, partitionColumns, staticValues } = layout;
  const fixed = isStatic(layout);
  if (isEmpty && !(overwrite && fixed)) return undefined;
  const spec = partitionColumns.map(
    ({ name }, i) => quoteName(name) + (fixed ? `=${quoteString(staticValues[i] ?? '')}` : ''),
  );
  const partition = spec.length > 0 ? ` partition (${spec.join(', ')})` : '';
  const count = columns.length + (fixed ? 0 : partitionColumns.length);
  const selected = Array.from({ length: count }, (_, i) => layout.defaults?.[i] ?? `c${i}`).join(', ');
  const condition = isEmpty ? 'present is not null' : where;
  const into = `insert ${overwrite ? 'overwrite' : 'into'} table ${quoteTable(table)}${partition}`;
  return `${into} select ${selected}${condition ? ` where ${condition}` : ''}`;
}

/** With no rows, an outer join still passes the guard's one row on to the ledger. */
export function insertStatement({ query, isEmpty, guard, target, record }: Insert): string {
  const joined = isEmpty
    ? `(${guard}) g left join (${query}) s on g.found = s.present`
    : `(${query}) s cross join (${guard}) g`;
  return [`from (select s.*, g.found from ${joined}) x`, ...(target ? [target] : []), record].join('\n');
}
