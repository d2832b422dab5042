/**
 * Commits a direct write, once. No lock is held while rows are written, so that a step which waits for a worker blocks
 * nobody. The commit takes them all, checks that nothing has changed, and moves the files into the table.
 */
import { LadingError } from '../../../../core/errors.ts';
import type { Outcome } from '../../../kit/writes.ts';
import type { Metastore } from '../../client/metastore/client.ts';
import { acquireLocks, requestLocks } from '../../client/metastore/locks.ts';
import { clearPartitionStatistics } from '../../client/metastore/partitions.ts';
import { writeScope } from '../../client/metastore/snapshot.ts';
import { addColumns, clearTableStatistics, getTable, renameTable, type Table } from '../../client/metastore/tables.ts';
import {
  abort,
  abortAll,
  allocateWriteId,
  begin,
  commit,
  heartbeat,
  notePartitions,
  OPERATION,
} from '../../client/metastore/transactions.ts';
import type { TableName } from '../../hiveql/quote.ts';
import { isStatic } from '../../write/insert.ts';
import { type Layout, planLayout, sameLayout } from '../../write/layout.ts';
import { commitRow, tableId } from '../../write/ledger-format.ts';
import type { HiveWrite } from '../../write/staged-rows.ts';
import { commitOf, commitOutcome, settledOutcome, targetName } from '../../write/target.ts';
import { folderName } from '../acid.ts';
import { below, Places, siteIn } from '../place.ts';
import { addMissing, checkNotOvertaken, type Destination, groupFiles, locate } from './destinations.ts';
import { DirectLedger, encodeCommits, type LedgerView } from './ledger.ts';
import type { DirectWrite, WrittenFile } from './state.ts';
import { type Placement, WorkFolder } from './work-folder.ts';
import { checkWritable } from './writable.ts';

const VERSION_FILE = { name: '_orc_acid_version', content: '2' };

function changed(): LadingError {
  return new LadingError('Restart', 'It was dropped or changed while the rows were written. Nothing was committed.');
}

class DirectCommit {
  readonly #metastore: Metastore;
  readonly #request: HiveWrite;
  readonly #write: DirectWrite;
  readonly #places: Places;
  readonly #ledger: DirectLedger;
  readonly #work: WorkFolder;
  readonly #overwrite: boolean;

  constructor(metastore: Metastore, request: HiveWrite, write: DirectWrite) {
    this.#metastore = metastore;
    this.#request = request;
    this.#write = write;
    this.#places = new Places(request.context);
    this.#ledger = new DirectLedger(metastore, this.#places, request.connection, targetName(request));
    this.#work = new WorkFolder(this.#places, write.location, request.context.id);
    this.#overwrite = request.options.mode === 'overwrite';
  }

  async run(files: readonly WrittenFile[]): Promise<Outcome> {
    const { table, isDraft } = this.#write;
    const outcome = await this.#transact(files).catch(async (error) => {
      // An earlier attempt, a twin or a lost reply may have done it. A draft is looked at first, as it may be renamed.
      if (this.#request.context.signal.aborted) throw error;
      const done = (await this.#recorded(table)) || (isDraft && (await this.#recorded(targetName(this.#request))));
      if (!done) throw error;
      return done;
    });
    return isDraft ? this.#publish() : outcome;
  }

  /** Undefined if the table's ledger lacks the key. */
  async #recorded(name: TableName): Promise<Outcome | undefined> {
    const table = await getTable(this.#metastore, name);
    const find = (view: LedgerView): ReturnType<LedgerView['find']> => view.find(table, commitOf(this.#request));
    const lookup = table && (await this.#ledger.read(this.#request.context.id, find));
    return lookup?.committed ? commitOutcome('committed', lookup) : undefined;
  }

  get #operation(): number {
    return this.#overwrite ? OPERATION.update : OPERATION.insert;
  }

  async #transact(files: readonly WrittenFile[]): Promise<Outcome> {
    const metastore = this.#metastore;
    const { transaction, writeId } = this.#write;
    await this.#work.checkIntact(files);
    await this.#lock();
    const table = await getTable(metastore, this.#write.table);
    if (!table || tableId(table) !== this.#write.tableId || table.location !== this.#write.location) throw changed();
    const view = await this.#ledger.viewIn(transaction);
    const lookup = await view.find(table, commitOf(this.#request));
    if (lookup.committed) {
      await abort(metastore, transaction);
      return commitOutcome('committed', lookup);
    }

    const layout = await this.#currentLayout(table);
    const destinations = groupFiles(table, files.length > 0 ? files : await this.#nothing(layout));
    await locate(metastore, table, destinations);
    await checkNotOvertaken(metastore, this.#places, table, destinations, { writeId, overwrite: this.#overwrite });
    const record = await this.#record(view, table, lookup.untidy && !this.#write.isDraft);
    await this.#announce(table, destinations);

    await heartbeat(metastore, transaction);
    await this.#work.moveOut([...(await this.#placements(table, destinations)), record]);
    await this.#updateMetadata(table, layout, destinations);
    await commit(metastore, transaction);
    return 'written';
  }

  /** To Hive this looks like a staged write's statement, which overwrites the ledger's `lock` table. */
  async #lock(): Promise<void> {
    const { transaction, table, layout } = this.#write;
    const { lock, commits } = this.#ledger.tables;
    await heartbeat(this.#metastore, transaction);
    const lockId = await allocateWriteId(this.#metastore, transaction, lock);
    await acquireLocks(this.#metastore, transaction, [
      {
        table,
        exclusive: this.#overwrite,
        operation: this.#operation,
        partitioned: layout.partitionColumns.length > 0,
      },
      { table: lock, exclusive: true, operation: OPERATION.update },
      { table: commits, operation: OPERATION.select },
    ]);
    const fence = await getTable(this.#metastore, lock);
    if (!fence) throw changed();
    // Hive forgets a table's old transactions only when it finds folders there to clean.
    const { store, path } = below(await this.#places.open(fence), folderName('base', lockId));
    await store.makeFolder(path, this.#request.context);
  }

  async #currentLayout(table: Table): Promise<Layout> {
    await checkWritable(this.#metastore, table);
    const layout = planLayout(this.#request.schema, this.#request.options, table);
    if (sameLayout(layout, this.#write.layout) && (table.transactional === 'insertOnly') === this.#write.insertOnly)
      return layout;
    throw changed();
  }

  /** An overwrite with no rows empties the table or its one partition, with a base that holds no data. */
  async #nothing(layout: Layout): Promise<WrittenFile[]> {
    if (!this.#overwrite || !isStatic(layout)) return [];
    const work = `${this.#request.context.attempt}-version`;
    const seal = await this.#work.add(work, [Buffer.from(VERSION_FILE.content)]);
    return [{ work, seal, name: VERSION_FILE.name, values: layout.staticValues }];
  }

  /** The ledger's new file. Its id is taken under the lock, so that no base that lacks this commit can hide it. */
  async #record(view: LedgerView, table: Table, prune: boolean): Promise<Placement> {
    const { transaction, plannedAtMs } = this.#write;
    const { commits } = view;
    if (!commits) throw changed();
    const id = await allocateWriteId(this.#metastore, transaction, commits);
    // The transaction has this lock already. Asking again records the write, for Hive's cleaner.
    await requestLocks(this.#metastore, transaction, [{ table: commits, operation: OPERATION.insert }]);
    if (commits.properties.COLUMN_STATS_ACCURATE !== undefined) {
      await clearTableStatistics(this.#metastore, commits, await writeScope(this.#metastore, commits, id));
    }
    const row = commitRow(table, commitOf(this.#request), plannedAtMs);
    const work = `${this.#request.context.attempt}-ledger`;
    await this.#work.add(work, encodeCommits(prune ? await view.pruned(row, plannedAtMs) : [row]));
    return {
      work,
      to: below(await this.#places.open(commits), `${folderName(prune ? 'base' : 'delta', id)}/000000_0`),
    };
  }

  /** Hive's cleaner looks for an aborted write's files only in partitions that exist, and that it was told of. */
  async #announce(table: Table, destinations: readonly Destination[]): Promise<void> {
    if (table.partitionColumns.length === 0) return;
    await addMissing(this.#metastore, table, destinations, this.#write.writeId);
    await notePartitions(
      this.#metastore,
      this.#write,
      table,
      destinations.map(({ name }) => name),
      this.#operation,
    );
  }

  async #placements(table: Table, destinations: readonly Destination[]): Promise<Placement[]> {
    const folder = folderName(this.#overwrite ? 'base' : 'delta', this.#write.writeId);
    const placements = destinations.map(async ({ location = '', files }) => {
      const place = below(await this.#places.open(siteIn(table, location)), folder);
      return files.map(({ work, name }) => ({ work, to: below(place, name) }));
    });
    return (await Promise.all(placements)).flat();
  }

  /** Adds the new columns, and clears the counts that these rows make wrong. */
  async #updateMetadata(table: Table, { added }: Layout, destinations: readonly Destination[]): Promise<void> {
    const metastore = this.#metastore;
    const scope = await writeScope(metastore, table, this.#write.writeId);
    if (table.partitionColumns.length === 0) {
      if (added.length > 0) await addColumns(metastore, table, added, scope);
      else if (destinations.length > 0) await clearTableStatistics(metastore, table, scope);
      return;
    }
    if (added.length > 0) {
      await addColumns(metastore, table, added, scope);
      await locate(metastore, table, destinations);
    }
    const partitions = destinations.flatMap(({ partition }) => partition ?? []);
    await clearPartitionStatistics(metastore, table, partitions, scope);
  }

  /** One at a time: of two renames to one name, the metastore undoes the loser's by moving that name's folder away. */
  async #rename(draft: Table, target: TableName): Promise<void> {
    const [metastore, { id }] = [this.#metastore, this.#request.context];
    const transaction = await begin(metastore, id, 'read');
    try {
      await abortAll(metastore, id, transaction);
      const turn = { table: this.#ledger.tables.lock, exclusive: true, operation: OPERATION.select };
      await acquireLocks(metastore, transaction, [turn]);
      await renameTable(metastore, draft, target.name);
    } finally {
      // The clean-up ends it if this cannot.
      await commit(metastore, transaction).catch(() => undefined);
    }
  }

  async #publish(): Promise<Outcome> {
    const { context, options } = this.#request;
    const target = targetName(this.#request);
    const draft = await getTable(this.#metastore, this.#write.table);
    try {
      if (!draft) throw changed();
      await this.#work.remove();
      await this.#rename(draft, target);
      return 'written';
    } catch (error) {
      const table = context.signal.aborted ? undefined : await getTable(this.#metastore, target);
      if (!table) throw error;
      const lookup = await this.#ledger.read(context.id, (view) => view.find(table, commitOf(this.#request)));
      const outcome = settledOutcome(options, table, lookup);
      if (!outcome) throw new LadingError('Restart', 'Another writer created it first. Nothing was committed.');
      if (outcome === 'ignored') context.warn('Another writer created the table first, so nothing was written.');
      return commitOutcome(outcome, lookup);
    }
  }
}

export function commitWrite(
  metastore: Metastore,
  request: HiveWrite,
  write: DirectWrite,
  files: readonly WrittenFile[],
): Promise<Outcome> {
  return new DirectCommit(metastore, request, write).run(files);
}
