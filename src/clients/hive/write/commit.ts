/** Makes a staged write visible, once. */
import { LadingError, messageOf } from '../../../core/errors.ts';
import type { Outcome } from '../../kit/writes.ts';
import { type HiveSession, type TableInfo, withSession } from '../client/session.ts';
import { withoutVectorization } from '../client/vectorization.ts';
import { pastConflicts } from './conflict.ts';
import { withoutDirectInsert } from './direct-insert.ts';
import { type Condition, guardOf } from './guard.ts';
import { type Branch, insertStatement, mayBeAssertion, targetBranch } from './insert.ts';
import { sameLayout } from './layout.ts';
import { checkMergeRows, eachKeyOnce, mergeStatement, notDeleted, seesRivals } from './merge.ts';
import { inTurn } from './merge-turn.ts';
import { checkOldPartitions } from './old-partitions.ts';
import { LIMIT_KEYS, MOST_PARTITIONS, type PartitionValues, TouchedPartitions } from './partition-count.ts';
import { fileCarrier } from './staged-files.ts';
import {
  type Carrier,
  type HiveWrite,
  type Mounted,
  type Receipt,
  stagedSchema,
  temporaryTable,
  type WriteState,
} from './staged-rows.ts';
import { valueCarrier } from './staged-values.ts';
import { addColumns, columnList, createDraft, dropDraft, publishDraft } from './table-ddl.ts';
import { commitOf, commitOutcome, inspectTarget, type Target } from './target.ts';

const DEFAULT_SETTINGS = {
  ...Object.fromEntries(LIMIT_KEYS.map((key) => [key, String(MOST_PARTITIONS)])),
  // Column statistics would add a stage for each of the three tables.
  'hive.stats.column.autogather': 'false',
};

const NEEDED_SETTINGS = {
  'hive.exec.dynamic.partition': 'true',
  'hive.exec.dynamic.partition.mode': 'nonstrict',
  'hive.strict.checks.cartesian.product': 'false',
};

export function carrierOf({ connection }: HiveWrite): Carrier {
  return connection.staging === undefined ? valueCarrier : fileCarrier;
}

/** One attempt to load mounted rows into one table. */
class Load {
  readonly #session: HiveSession;
  readonly #request: HiveWrite;
  readonly #target: Target;
  readonly #query: string;
  readonly #settings: Readonly<Record<string, string>>;
  /** Its MERGE has changed the table, whoever then records the key. */
  #merged = false;

  constructor(session: HiveSession, request: HiveWrite, target: Target, { query, settings }: Mounted) {
    this.#session = session;
    this.#request = request;
    this.#target = target;
    this.#query = query;
    const chosen = { ...request.connection.settings, ...request.options.settings };
    this.#settings = {
      ...DEFAULT_SETTINGS,
      ...withoutVectorization(request.connection, chosen),
      ...NEEDED_SETTINGS,
      ...settings,
    };
  }

  /** False if another attempt or writer created the table first. */
  async intoNewTable(): Promise<boolean> {
    const { name, layout } = this.#target;
    const draft = await createDraft(this.#session, name, layout, this.#request.context);
    let published = false;
    try {
      await this.#explained(draft, () => this.#insert(draft, { where: notDeleted(layout) }));
      published = await publishDraft(this.#session, draft, name);
      return published;
    } finally {
      // The clean-up drops it if this cannot.
      if (!published) await dropDraft(this.#session, draft).catch(() => undefined);
    }
  }

  async into(table: TableInfo, touched: readonly PartitionValues[]): Promise<Outcome> {
    const { layout, lookup, ledger } = this.#target;
    const { options, context } = this.#request;
    const overwrite = options.mode === 'overwrite';
    await checkOldPartitions(this.#session, {
      table,
      layout,
      overwrite,
      touched,
      query: this.#query,
      settings: this.#settings,
      warn: context.warn,
    });
    if (layout.added.length > 0) {
      await this.#checkRows(table);
      await addColumns(this.#session, table, layout.added);
    }
    if (!table.transactional && options.mode === 'append') await this.#warnOfRepeat();
    const outcome = await this.#explained(table, () =>
      layout.keys && !this.#isEmpty ? this.#merge(table) : this.#insert(table, { overwrite }),
    );
    if (lookup.untidy) {
      const warn = (error: unknown): void => context.warn(`The ledger's old rows stay for now: ${messageOf(error)}`);
      await ledger.prune(table, this.#settings).catch(warn);
    }
    return this.#merged ? 'written' : outcome;
  }

  get #isEmpty(): boolean {
    return this.#request.rows === 0;
  }

  #guard(table: TableInfo, checkKeys: boolean, turn: readonly Condition[] = []): string {
    const { ledger, layout } = this.#target;
    const keys =
      checkKeys && layout.keys && !this.#isEmpty ? [eachKeyOnce(this.#query, layout, this.#request.rows)] : [];
    return guardOf([ledger.notCommitted(table, commitOf(this.#request)), ...keys, ...turn]);
  }

  /** With no `branch` it only records the commit. */
  #insert(table: TableInfo, branch: Branch | undefined): Promise<void> {
    // An abort does not take the rows back out of a table that is not transactional.
    return pastConflicts((isRepeat) => this.#insertOnce(table, isRepeat && !table.transactional ? undefined : branch));
  }

  async #insertOnce(table: TableInfo, branch: Branch | undefined): Promise<void> {
    const { ledger, layout } = this.#target;
    const statement = insertStatement({
      query: this.#query,
      isEmpty: this.#isEmpty,
      guard: this.#guard(table, branch !== undefined),
      target: branch && targetBranch(table, layout, branch, this.#isEmpty),
      record: ledger.branches(table, commitOf(this.#request), Math.max(this.#request.rows, 1)),
    });
    await this.#session.execute(statement, { settings: this.#settings });
  }

  async #merge(table: TableInfo): Promise<void> {
    const { layout, ledger } = this.#target;
    const merge = async (turn?: readonly Condition[]): Promise<void> => {
      const statement = mergeStatement(table, layout, this.#query, this.#guard(table, true, turn));
      await pastConflicts(() => this.#session.execute(statement, { settings: this.#settings }));
    };
    await (seesRivals(table, layout)
      ? merge()
      : inTurn(this.#session, ledger, this.#request.context, this.#settings, merge));
    this.#merged = true;
    // A MERGE cannot write the ledger too. If this is never reached, the retry merges again, which changes nothing.
    await this.#insert(table, undefined);
  }

  /** A failed assertion says nothing more, so this finds out which it was. A twin's commit is a success. */
  async #explained(table: TableInfo, load: () => Promise<void>): Promise<Outcome> {
    try {
      await load();
      return 'written';
    } catch (error) {
      if (!mayBeAssertion(error)) throw error;
      const lookup = await this.#target.ledger.find(table, commitOf(this.#request));
      if (lookup.committed) return commitOutcome('committed', lookup);
      await this.#checkRows(table);
      throw error;
    }
  }

  async #checkRows(table: TableInfo): Promise<void> {
    if (this.#isEmpty) return;
    const { rows } = this.#request;
    const settings = { ...this.#settings, 'hive.compute.query.using.stats': 'false' };
    if (this.#target.layout.keys)
      await checkMergeRows(this.#session, table, this.#target.layout, this.#query, settings);
    const [[seen]] = await this.#session.rows(`select count(*) from (${this.#query}) s`, { settings });
    if (Number(seen) === rows) return;
    const fix = "Check that Hive reaches the connection's staging at the same address as the worker does.";
    throw new LadingError('Permanent', `Hive sees ${seen} of the ${rows} staged rows, so nothing was written. ${fix}`);
  }

  /** Hive moves such a table's files before it commits the ledger, so an attempt may have died between the two. */
  async #warnOfRepeat(): Promise<void> {
    const { scratch, warn, signal } = this.#request.context;
    if (await scratch.write('hive-append-begun', '', { ifAbsent: true, signal })) return;
    warn(
      'An earlier attempt to append did not finish, and the table is not transactional. Check it for repeated rows.',
    );
  }
}

async function mountNothing(session: HiveSession, request: HiveWrite, { layout }: WriteState): Promise<Mounted> {
  const table = temporaryTable(request);
  const columns = columnList([...stagedSchema(layout), { name: 'present', type: { kind: 'int64' } }]);
  await session.execute(
    `create temporary table ${table} (${columns}) stored as orc tblproperties ('transactional'='false')`,
    { undone: true },
  );
  return { query: `select * from ${table}` };
}

/** The outcome, if there is nothing left to do. */
async function stillToWrite(session: HiveSession, request: HiveWrite, state: WriteState): Promise<Target | Outcome> {
  const target = await inspectTarget(session, request);
  if (target.outcome === 'ignored')
    request.context.warn('Another writer created the table first, so nothing was written.');
  if (target.outcome !== 'write') return commitOutcome(target.outcome, target.lookup);
  if (sameLayout(target.layout, state.layout) && (target.table || !state.existed)) return target;
  throw new LadingError('Restart', 'It was dropped or changed while the rows were staged. Nothing was written.');
}

export function commitStaged(request: HiveWrite, state: WriteState, receipts: readonly Receipt[]): Promise<Outcome> {
  return withSession(request.connection, request.context, async (session) => {
    let target = await stillToWrite(session, request, state);
    if (typeof target === 'string') return target;
    const touched = new TouchedPartitions(request, state.layout);
    for (const { partitions = [] } of receipts) for (const values of partitions) touched.add(values);
    if (!target.lookup.exists) await target.ledger.create(request.context.id);
    try {
      const mount = request.rows === 0 ? mountNothing : carrierOf(request).mount;
      const { query, settings } = await mount(session, request, state, receipts);
      const mounted = { query, settings: { ...(await withoutDirectInsert(session, request, target)), ...settings } };
      if (!target.table && (await new Load(session, request, target, mounted).intoNewTable())) return 'written';
      if (!target.table) target = await stillToWrite(session, request, { ...state, existed: true });
      if (typeof target === 'string') return target;
      return await new Load(session, request, target, mounted).into(target.table as TableInfo, touched.values);
    } finally {
      await session.execute(`drop table if exists ${temporaryTable(request)}`).catch(() => session.discard());
    }
  });
}
