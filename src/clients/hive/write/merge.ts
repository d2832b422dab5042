/** The MERGE of `hive.merge`, and the checks that only a merge needs. */
import { LadingError } from '../../../core/errors.ts';
import type { HiveSession, TableInfo } from '../client/session.ts';
import { quoteName, quoteTable } from '../hiveql/quote.ts';
import type { Condition } from './guard.ts';
import { type Layout, listed, loadSchema } from './layout.ts';

interface Column {
  readonly name: string;
  /** In the staged rows. */
  readonly staged: string;
}

interface Roles {
  readonly all: readonly Column[];
  readonly keys: readonly Column[];
  readonly updated: readonly Column[];
  /** Partition and bucket columns that are not keys. Hive cannot update them. */
  readonly pinned: readonly Column[];
}

function rolesOf(layout: Layout, table?: TableInfo): Roles {
  const all = [...layout.columns, ...layout.partitionColumns].map(({ name }, i) => ({ name, staged: `c${i}` }));
  const placing = [...layout.partitionColumns.map(({ name }) => name), ...(table?.buckets?.columns ?? [])];
  const given = all.filter(({ name }) => !layout.keys?.includes(name) && !layout.missing.includes(name));
  return {
    all,
    keys: all.filter(({ name }) => layout.keys?.includes(name)),
    updated: given.filter(({ name }) => !placing.includes(name)),
    pinned: given.filter(({ name }) => placing.includes(name)),
  };
}

export function checkMergeable(table: TableInfo, layout: Layout): void {
  if (table.transactional !== 'full') {
    const fix = "Create it as ORC with 'transactional'='true', or use hive.write.";
    throw new LadingError('Invalid', `Hive merges only into a fully transactional table. ${fix}`);
  }
  const { updated, pinned } = rolesOf(layout, table);
  if (updated.length === 0 && pinned.length > 0) {
    throw new LadingError('Invalid', `Hive cannot update a partition or bucket column. Add ${listed(pinned)} to "on".`);
  }
}

function keyCounts(query: string, layout: Layout): string {
  const keys = rolesOf(layout)
    .keys.map(({ staged }) => staged)
    .join(', ');
  return `select ${keys}, count(*) n from (${query}) r group by ${keys}`;
}

/** Holds if all the rows are there, and each key comes once. */
export function eachKeyOnce(query: string, layout: Layout, rows: number): Condition {
  return { rows: keyCounts(query, layout), holds: (count, sum) => `${count} = ${rows} and ${sum} = ${rows}` };
}

/** The test that a staged row is no delete. Undefined where none can be. */
export function notDeleted(layout: Layout, alias = ''): string | undefined {
  return layout.deleteFlag === undefined ? undefined : `not coalesce(${alias}c${loadSchema(layout).length - 1}, false)`;
}

/** Whether Hive itself makes the second of two such merges start again. It does if both may change one whole table. */
export function seesRivals(table: TableInfo, layout: Layout): boolean {
  return table.partitionColumns.length === 0 && rolesOf(layout, table).updated.length > 0;
}

export function mergeStatement(table: TableInfo, layout: Layout, query: string, guard: string): string {
  const { all, keys, updated, pinned } = rolesOf(layout, table);
  const pair = ({ name, staged }: Column, operator: string): string => `t.${quoteName(name)} ${operator} s.${staged}`;
  const kept = notDeleted(layout, 's.');
  const deleted = kept && `not (${kept})`;
  // Hive may test this before it knows that the rows match, so the test says so itself.
  const excused = [`t.${quoteName(keys[0].name)} is null`, ...(deleted ? [deleted] : [])];
  const inPlace = `assert_true(${excused.join(' or ')} or (${pinned.map((each) => pair(each, '<=>')).join(' and ')})) is null`;
  const updates = updated.map(({ name, staged }) => `${quoteName(name)} = s.${staged}`).join(', ');
  const values = all.map(({ staged }, i) => layout.defaults?.[i] ?? `s.${staged}`).join(', ');
  return [
    `merge into ${quoteTable(table)} t using (select r.* from (${query}) r cross join (${guard}) g) s`,
    `on ${keys.map((key) => pair(key, '=')).join(' and ')}`,
    deleted && `when matched and ${deleted} then delete`,
    updates && `when matched${pinned.length > 0 ? ` and ${inPlace}` : ''} then update set ${updates}`,
    `when not matched${kept ? ` and ${kept}` : ''} then insert values (${values})`,
  ]
    .filter(Boolean)
    .join('\n');
}

/** Throws if a key comes twice, or if a row would have to move. Each test is a job, so it runs only when it must. */
export async function checkMergeRows(
  session: HiveSession,
  table: TableInfo,
  layout: Layout,
  query: string,
  settings: Readonly<Record<string, string>>,
): Promise<void> {
  const { keys, pinned } = rolesOf(layout, table);
  const named = (row: readonly (string | null)[]): string =>
    keys.map(({ name }, i) => `${name} = ${JSON.stringify(row[i]?.slice(0, 100))}`).join(', ');
  const [twice] = await session.rows(`${keyCounts(query, layout)} having count(*) > 1 limit 1`, { settings });
  if (twice) {
    const fix = 'Keep one row for each key in a sql step, or add columns to "on".';
    throw new LadingError('BadData', `${twice.at(-1)} rows have the key ${named(twice)}. ${fix}`);
  }
  if (pinned.length === 0) return;
  const same = (columns: readonly Column[]): string =>
    columns.map(({ name, staged }) => `t.${quoteName(name)} <=> s.${staged}`).join(' and ');
  const moves = [`not (${same(pinned)})`, notDeleted(layout, 's.')].filter(Boolean).join(' and ');
  const joined = `(${query}) s join ${quoteTable(table)} t on ${same(keys)}`;
  const selected = keys.map(({ staged }) => `s.${staged}`).join(', ');
  const [moved] = await session.rows(`select ${selected} from ${joined} where ${moves} limit 1`, {
    settings,
  });
  if (moved) {
    const cause = `The row with the key ${named(moved)} would change ${listed(pinned)}`;
    throw new LadingError(
      'BadData',
      `${cause}, and Hive cannot update a partition or bucket column. Delete the row first.`,
    );
  }
}
