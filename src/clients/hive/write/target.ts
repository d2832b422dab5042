/** Looks at a write's table and ledger, and decides what the write has left to do. */
import { LadingError } from '../../../core/errors.ts';
import type { Committer, KeyRequest, Request } from '../../kit/contract.ts';
import type { Outcome } from '../../kit/writes.ts';
import type { HiveSession, TableInfo } from '../client/session.ts';
import { parseUrl } from '../client/url.ts';
import { parseTableName, quoteName, type TableName } from '../hiveql/quote.ts';
import type { HiveConnection } from '../options.ts';
import { withDefaults } from './defaults.ts';
import { isStatic } from './insert.ts';
import { type Layout, planLayout } from './layout.ts';
import { Ledger } from './ledger.ts';
import type { Commit, Lookup } from './ledger-format.ts';
import { checkMergeable } from './merge.ts';
import type { AnyWriteOptions } from './options.ts';
import type { HiveWrite } from './staged-rows.ts';

export interface Target {
  readonly outcome: 'write';
  readonly name: TableName;
  /** Undefined if it is yet to be created. */
  readonly table: TableInfo | undefined;
  readonly layout: Layout;
  readonly ledger: Ledger;
  readonly lookup: Lookup;
}

export function targetName({ options, connection }: Request<AnyWriteOptions, HiveConnection>): TableName {
  return parseTableName(options.table, parseUrl(connection.url).database);
}

export function commitOf({ commitKey, checkpoint, context }: KeyRequest<unknown, unknown>): Commit {
  return { key: commitKey, step: context.id, checkpoint, startedAtMs: context.startedAtMs };
}

export function isCommittedBy({ committed, own }: Lookup, by: Committer): boolean {
  return by === 'thisStep' ? own : committed;
}

/** What a commit says when it finds that there is nothing left to do. */
export function commitOutcome(settled: 'committed' | 'ignored', { own }: Lookup): Outcome {
  return own ? 'written' : settled;
}

/** Undefined if the rows are to be written. The key comes first, so that a retry is not refused by its own table. */
export function settledOutcome(
  { mode }: AnyWriteOptions,
  table: TableInfo | undefined,
  { committed }: Lookup,
): 'committed' | 'ignored' | undefined {
  if (committed) return 'committed';
  if (table && mode === 'errorIfExists') {
    throw new LadingError('Permanent', 'It already exists. Set mode to append, overwrite or ignore.');
  }
  return table && mode === 'ignore' ? 'ignored' : undefined;
}

/** Hive 3 writes no file for no rows, and so leaves the old ones in place. */
async function checkEmptying(
  session: HiveSession,
  { options, rows, context }: HiveWrite,
  layout: Layout,
): Promise<void> {
  if (rows > 0 || options.mode !== 'overwrite' || !isStatic(layout) || context.dryRun) return;
  if (!(await session.isHive3())) return;
  const fix = 'Use writeMode: direct, or empty it with hive.execute.';
  throw new LadingError('Permanent', `There are no rows, and Hive 3 keeps the old ones in such an overwrite. ${fix}`);
}

/** Changes nothing, and starts no job. */
export async function inspectTarget(
  session: HiveSession,
  request: HiveWrite,
): Promise<Target | { readonly outcome: 'committed' | 'ignored'; readonly lookup: Lookup }> {
  const { options, connection, schema } = request;
  const name = targetName(request);
  const ledger = new Ledger(session, connection, name);
  const table = await session.describe(name);
  const lookup = await ledger.find(table, commitOf(request));
  const outcome = settledOutcome(options, table, lookup);
  if (outcome) return { outcome, lookup };
  const layout = { ...planLayout(schema, options, table), mayShuffle: true };
  if (table && layout.keys) checkMergeable(table, layout);
  if (table) await checkEmptying(session, request, layout);
  return {
    outcome: 'write',
    name,
    table,
    ledger,
    lookup,
    layout: table ? await withDefaults(session, table, layout) : layout,
  };
}

export function checkNewName({ name }: TableName): void {
  if (/[ \\.:]|\P{ASCII}|^_/u.test(name)) {
    throw new LadingError(
      'Invalid',
      'Hive cannot read a table of this name. Use letters, digits and "_", with no "_" first.',
    );
  }
}

/** Fails for a table that could never be created, before rows are staged for it. */
export async function checkCreatable(session: HiveSession, table: TableName): Promise<void> {
  checkNewName(table);
  await session.rows(`describe database ${quoteName(table.database)}`);
}
