/** Reads a table's ledger from its files, and encodes the file that adds a commit to it. */

import { LadingError, located, messageOf } from '../../../../core/errors.ts';
import { matchRows } from '../../../../data/predicate/match-rows.ts';
import { ALWAYS, combine, type Predicate } from '../../../../data/predicate/tree.ts';
import { parseSchema } from '../../../../data/types/type-text.ts';
import type { Schema } from '../../../../data/types/types.ts';
import { batchOf, rowsOf, type Value } from '../../../../data/values/values.ts';
import { takeRows } from '../../../../data/vectors/select.ts';
import { encodeOrc } from '../../../../formats/orc/index.ts';
import { isNotFound } from '../../../../storage/store.ts';
import type { Checkpoint } from '../../../kit/contract.ts';
import { type Metastore, withMetastore } from '../../client/metastore/client.ts';
import { Committed, pinSnapshots, takeSnapshots } from '../../client/metastore/snapshot.ts';
import { createDatabase, createTable, getTable, hasDatabase, type Table } from '../../client/metastore/tables.ts';
import { begin, commit } from '../../client/metastore/transactions.ts';
import type { TableName } from '../../hiveql/quote.ts';
import type { HiveConnection } from '../../options.ts';
import {
  COMMIT_COLUMNS,
  type Commit,
  type CommitRow,
  cannotCreate,
  isOwn,
  KEEP_MS,
  type LedgerTables,
  LOCK_COLUMNS,
  type Lookup,
  ledgerProperties,
  ledgerTables,
  lookupOf,
  PRUNE_AFTER_MS,
  tableId,
} from '../../write/ledger-format.ts';
import type { Places } from '../place.ts';
import { readSplit } from '../read/read-split.ts';
import { type Survey, survey } from '../read/survey.ts';

const SCHEMA = parseSchema(COMMIT_COLUMNS);
/** Each commit adds a file, and each lookup opens them all. Hive's compactor joins them sooner, where it runs. */
const MOST_FILES = 32;
const ENDING_MS = 5000;

function equals(column: string, value: string): Predicate {
  return { kind: 'compare', column, op: '=', value };
}

/** The ledger at one moment. */
export class LedgerView {
  /** Undefined if there is no ledger yet. */
  readonly commits: Table | undefined;
  readonly #places: Places;
  readonly #survey: Survey | undefined;

  constructor(places: Places, commits?: Table, surveyed?: Survey) {
    this.#places = places;
    this.commits = commits;
    this.#survey = surveyed;
  }

  async find(table: Table | undefined, made: Commit): Promise<Lookup> {
    const mine = combine('and', [equals('table_id', table ? tableId(table) : ''), equals('commit_key', made.key)]);
    const oldest = Date.now() - PRUNE_AFTER_MS;
    const stale = combine('and', [
      { kind: 'null', column: 'commit_key', negated: true },
      { kind: 'compare', column: 'committed_at', op: '<', value: String(oldest) },
    ]);
    const rows = await this.#select(SCHEMA.slice(0, 3), combine('or', [mine, stale]));
    const found = rows.filter(([id, key]) => table !== undefined && id === tableId(table) && key === made.key);
    return lookupOf(made, {
      exists: this.commits !== undefined,
      committed: found.length > 0,
      own: found.some(([, , at]) => isOwn(made, Number(at))),
      untidy:
        rows.some(([, , at]) => Number(at) < oldest) || (this.#survey?.folders[0].files.length ?? 0) >= MOST_FILES,
    });
  }

  async checkpoint(table: Table, id: string): Promise<Checkpoint | undefined> {
    const rows = await this.#select(
      SCHEMA,
      combine('and', [equals('table_id', tableId(table)), equals('checkpoint_id', id)]),
    );
    const found = rows.map(([, , , , sequence, value]) => ({
      id,
      sequence: Number(sequence),
      value: String(value ?? ''),
    }));
    return found.sort((a, b) => b.sequence - a.sequence)[0];
  }

  /** All the rows and one more, without old keys, and with only the newest of each checkpoint. */
  async pruned(added: CommitRow, nowMs: number): Promise<CommitRow[]> {
    const rows = [...((await this.#select(SCHEMA, ALWAYS)) as unknown as CommitRow[]), added];
    const newest = new Map<string, CommitRow>();
    for (const row of rows) {
      const [table, , , checkpoint, sequence] = row;
      if (table !== added[0] || checkpoint === null) continue;
      if ((sequence ?? 0n) >= (newest.get(checkpoint)?.[4] ?? 0n)) newest.set(checkpoint, row);
    }
    return rows.flatMap((row): CommitRow[] => {
      const [table, key, at, checkpoint, sequence, value] = row;
      const recent = key !== null && Number(at) >= nowMs - KEEP_MS;
      if (newest.get(checkpoint ?? '') === row) return [[table, recent ? key : null, at, checkpoint, sequence, value]];
      return recent ? [[table, key, at, null, null, null]] : [];
    });
  }

  async #select(schema: Schema, predicate: Predicate): Promise<Value[][]> {
    if (!this.#survey) return [];
    const rows: Value[][][] = [];
    const split = [{ folder: 0, pieces: this.#survey.folders[0].files }];
    try {
      for await (const batch of readSplit(this.#places, this.#survey, { schema, predicate }, split)) {
        rows.push(rowsOf(takeRows(batch, matchRows(batch, predicate))));
      }
    } catch (error) {
      if (!isNotFound(error)) throw error;
      throw new LadingError('Transient', `The ledger changed while it was read: ${messageOf(error)}`, { cause: error });
    }
    return rows.flat();
  }
}

export class DirectLedger {
  readonly tables: LedgerTables;
  readonly #metastore: Metastore;
  readonly #places: Places;
  readonly #connection: HiveConnection;
  readonly #target: TableName;

  constructor(metastore: Metastore, places: Places, connection: HiveConnection, target: TableName) {
    this.tables = ledgerTables(connection, target);
    this.#metastore = metastore;
    this.#places = places;
    this.#connection = connection;
    this.#target = target;
  }

  /** It takes no lock, since the caller may hold the one that others wait for. `transaction` holds the cleaner back. */
  async viewIn(transaction: number): Promise<LedgerView> {
    const commits = await getTable(this.#metastore, this.tables.commits);
    if (!commits) return new LedgerView(this.#places);
    const snapshots = await takeSnapshots(this.#metastore, [commits]);
    const { writes } = snapshots[0];
    // An empty one is not listed, since it may have no folder yet.
    if (!new Committed(writes).hasAny(1, writes.highest)) return new LedgerView(this.#places, commits);
    await pinSnapshots(this.#metastore, transaction, [commits], snapshots);
    return new LedgerView(
      this.#places,
      commits,
      await survey(this.#metastore, this.#places, commits, snapshots[0], ALWAYS),
    );
  }

  /** Looks at it in a transaction of its own. */
  async read<T>(stepId: string, look: (view: LedgerView, transaction: number) => Promise<T>): Promise<T> {
    const transaction = await begin(this.#metastore, stepId, 'read');
    try {
      return await look(await this.viewIn(transaction), transaction);
    } finally {
      // A step that only fetches a checkpoint has no clean-up, so this must work after a cancellation too.
      const end = (metastore: Metastore): Promise<void> => commit(metastore, transaction);
      await end(this.#metastore)
        .catch(() => withMetastore(this.#connection, { signal: AbortSignal.timeout(ENDING_MS) }, end))
        .catch(() => undefined);
    }
  }

  /** `commits` comes last, so that where it exists, all does. */
  async create(stepId: string): Promise<void> {
    const { lock, commits } = this.tables;
    const shape = { partitionColumns: [], properties: ledgerProperties(this.#target, stepId) };
    const steps: (() => Promise<unknown>)[] = [
      async () => (await hasDatabase(this.#metastore, lock.database)) || createDatabase(this.#metastore, lock.database),
      () => createTable(this.#metastore, { ...lock, ...shape, columns: parseSchema(LOCK_COLUMNS) }),
      () => createTable(this.#metastore, { ...commits, ...shape, columns: SCHEMA }),
    ];
    try {
      // The first try at each may fail because another writer creates the same thing at that moment.
      for (const step of steps) await step().catch(step);
    } catch (error) {
      throw located(cannotCreate(this.tables), error);
    }
  }

  /** Follows `create`, once the worker is known to reach the warehouse. */
  async restoreFolder(): Promise<void> {
    const commits = await getTable(this.#metastore, this.tables.commits);
    if (!commits) return;
    const { store, path } = await this.#places.open(commits);
    await store.makeFolder(path, this.#places.context);
  }
}

export function encodeCommits(rows: readonly CommitRow[]): AsyncIterable<Uint8Array> {
  return encodeOrc(SCHEMA, [batchOf(SCHEMA, rows)]);
}
