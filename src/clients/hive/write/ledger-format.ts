/**
 * The record of what was committed to one table: two small transactional tables in a database of their own. Staged and
 * direct writes share it.
 *
 * A commit adds its row to `commits` and overwrites `lock` in the transaction that writes its data. Inserts never
 * conflict in Hive, so two that race would both find no row. The overwrite makes the second wait, and look again.
 *
 * When two create a table at one moment, the metastore removes the loser's folder, which is also the winner's. So
 * whoever creates a ledger then sees to it that `commits` has one.
 */
import { createHash } from 'node:crypto';
import { LadingError } from '../../../core/errors.ts';
import type { Checkpoint } from '../../kit/contract.ts';
import type { TableInfo } from '../client/describe.ts';
import type { TableName } from '../hiveql/quote.ts';
import type { HiveConnection } from '../options.ts';

export const LEDGER_PROPERTIES = { version: 'lading.ledger', target: 'lading.target', step: 'lading.step' } as const;
/** On a table that Lading created, so that it differs from one of the same name that was created in the same second. */
export const TABLE_ID_PROPERTY = 'lading.id';
export const COMMITS_SUFFIX = '_commits_v1';

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
/** A step older than this may not commit, since its key may have been dropped. */
export const COMMIT_WITHIN_MS = 30 * DAY_MS;
/** Longer, for clocks and time zones that disagree. */
export const KEEP_MS = 32 * DAY_MS;
/** Longer still, so that one pruning drops a week's rows. */
export const PRUNE_AFTER_MS = 39 * DAY_MS;
const LARGE_CHECKPOINT = 16 << 10;

/** The order of `commits`, and of `commitRow`. */
export const COMMIT_COLUMNS = {
  table_id: 'string',
  commit_key: 'string',
  committed_at: 'bigint',
  checkpoint_id: 'string',
  checkpoint_sequence: 'bigint',
  checkpoint_value: 'string',
} as const;
export const LOCK_COLUMNS = { n: 'bigint' } as const;

export type CommitRow = readonly [
  table: string,
  key: string | null,
  at: bigint,
  checkpoint: string | null,
  sequence: bigint | null,
  value: string | null,
];

export interface Commit {
  readonly key: string;
  /** The `StepContext.id` that makes it. */
  readonly step: string;
  readonly startedAtMs: number;
  readonly checkpoint?: Checkpoint | undefined;
}

export interface Lookup {
  /** Whether the ledger's tables exist. */
  readonly exists: boolean;
  readonly committed: boolean;
  /** Whether it was this step that committed it. */
  readonly own: boolean;
  /** Whether this commit should prune the ledger. */
  readonly untidy: boolean;
}

export interface LedgerTables {
  readonly commits: TableName;
  readonly lock: TableName;
  /** Only some merges need it. */
  readonly turn: TableName;
}

export function ledgerDatabase(connection: HiveConnection): string {
  return (connection.ledgerDatabase ?? 'lading').toLowerCase();
}

export function ledgerTables(connection: HiveConnection, { database, name }: TableName): LedgerTables {
  const hash = createHash('sha256').update(`${database}.${name}`).digest('hex').slice(0, 12);
  const prefix = `${`${database}_${name}`.replace(/\W/g, '_').slice(0, 80)}_${hash}`;
  const table = (suffix: string): TableName => ({ database: ledgerDatabase(connection), name: prefix + suffix });
  return { commits: table(COMMITS_SUFFIX), lock: table('_lock_v1'), turn: table('_turn_v1') };
}

export function ledgerProperties({ database, name }: TableName, stepId: string): Record<string, string> {
  return {
    transactional: 'true',
    transactional_properties: 'insert_only',
    [LEDGER_PROPERTIES.version]: '1',
    [LEDGER_PROPERTIES.step]: stepId,
    [LEDGER_PROPERTIES.target]: `${database}.${name}`,
  };
}

export function cannotCreate({ lock }: LedgerTables): string {
  return `Cannot create the ledger in database "${lock.database}" (the connection's ledgerDatabase)`;
}

/** Tells a table from an earlier one of the same name, whose commits and checkpoints no longer count. */
export function tableId(table: TableInfo): string {
  return createHash('sha256')
    .update(`${table.createTime} ${table.properties[TABLE_ID_PROPERTY]}`)
    .digest('hex')
    .slice(0, 16);
}

/**
 * A row has no column for its step. So `committed_at` is right to the minute, and its seconds and milliseconds are a hash
 * of the step's id. That tells a retry from a rival with the same key, and decides only which of them reports the rows.
 */
function markOf({ step }: Commit): number {
  return createHash('sha256').update(step).digest().readUInt32BE() % MINUTE_MS;
}

export function isOwn(commit: Commit, committedAt: number): boolean {
  return committedAt % MINUTE_MS === markOf(commit);
}

/** The time before which keys may have been dropped. Undefined if a table is missing, or too young to have had any. */
export function keptSince(...tables: readonly (TableInfo | undefined)[]): number | undefined {
  const since = Date.now() - KEEP_MS;
  return tables.every((table) => table && Number(table.createTime) * 1000 < since) ? since : undefined;
}

export function commitRow(table: TableInfo, commit: Commit, nowMs: number): CommitRow {
  const { key, startedAtMs, checkpoint } = commit;
  const at = BigInt(Math.floor(Math.max(nowMs, startedAtMs) / MINUTE_MS) * MINUTE_MS + markOf(commit));
  const { id = null, sequence, value = null } = checkpoint ?? {};
  return [tableId(table), key, at, id, sequence === undefined ? null : BigInt(sequence), value];
}

/** What a search of the ledger means. Throws if the key is absent and so old that it may have been dropped. */
export function lookupOf({ startedAtMs, checkpoint }: Commit, found: Lookup): Lookup {
  if (!found.committed && Date.now() >= startedAtMs + COMMIT_WITHIN_MS) {
    const cause = 'This write began over 30 days ago, so the ledger can no longer tell whether it was committed.';
    throw new LadingError('Permanent', `${cause} Check the table, and start a new run.`);
  }
  const every = (checkpoint?.value.length ?? 0) > LARGE_CHECKPOINT ? 8 : 256;
  const superseded = checkpoint !== undefined && checkpoint.sequence % every === every - 1;
  return { ...found, untidy: superseded || found.untidy };
}
