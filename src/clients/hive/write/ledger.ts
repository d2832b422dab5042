/** Reads and writes a table's ledger through HiveServer2. */
import { hasCode, LadingError, located, messageOf } from '../../../core/errors.ts';
import type { Checkpoint } from '../../kit/contract.ts';
import type { HiveSession, TableInfo } from '../client/session.ts';
import { HIVE_CODES } from '../errors.ts';
import { quoteName, quoteString, quoteTable, type TableName } from '../hiveql/quote.ts';
import type { HiveConnection } from '../options.ts';
import type { Condition } from './guard.ts';
import {
  COMMIT_COLUMNS,
  COMMIT_WITHIN_MS,
  type Commit,
  cannotCreate,
  commitRow,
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
} from './ledger-format.ts';
import { propertyList } from './table-ddl.ts';

const NO_FOLDER = 'NoLedgerFolder';
const READ = { settings: { 'hive.fetch.task.conversion': 'more' } };

export class Ledger implements LedgerTables {
  readonly commits: TableName;
  readonly lock: TableName;
  readonly turn: TableName;
  readonly #session: HiveSession;
  readonly #target: TableName;

  constructor(session: HiveSession, connection: HiveConnection, { database, name }: TableName) {
    ({ commits: this.commits, lock: this.lock, turn: this.turn } = ledgerTables(connection, { database, name }));
    this.#session = session;
    this.#target = { database, name };
  }

  /** Starts no job. Throws if the key is absent and so old that it may have been dropped. */
  async find(table: TableInfo | undefined, commit: Commit): Promise<Lookup> {
    const mine = table ? this.#isMine(table, commit.key) : 'false';
    const stale = `commit_key is not null and committed_at < ${Date.now() - PRUNE_AFTER_MS}`;
    const rows = await this.#select(`if(${mine}, 'mine', 'stale'), committed_at`, `(${mine}) or (${stale})`);
    const has = (label: string): boolean => rows?.some(([found]) => found === label) ?? false;
    const own = rows?.some(([found, at]) => found === 'mine' && isOwn(commit, Number(at))) ?? false;
    return lookupOf(commit, { exists: rows !== undefined, committed: has('mine'), own, untidy: has('stale') });
  }

  async checkpoint(table: TableInfo, id: string): Promise<Checkpoint | undefined> {
    const where = `table_id = '${tableId(table)}' and checkpoint_id = ${quoteString(id)}`;
    const rows = (await this.#select('checkpoint_sequence, checkpoint_value', where)) ?? [];
    const found = rows.map(([sequence, value]) => ({ id, sequence: Number(sequence), value: value ?? '' }));
    return found.sort((a, b) => b.sequence - a.sequence)[0];
  }

  /** `commits` comes last, so that where it exists, all does. */
  async create(stepId: string): Promise<void> {
    const properties = propertyList(ledgerProperties(this.#target, stepId));
    const create = (table: TableName, columns: Readonly<Record<string, string>>): Promise<void> => {
      const list = Object.entries(columns).map((column) => column.join(' '));
      return this.#createOnce(
        `create table if not exists ${quoteTable(table)} (${list.join(', ')}) stored as orc tblproperties (${properties})`,
      );
    };
    try {
      await create(this.lock, LOCK_COLUMNS).catch(async (error) => {
        if (!hasCode(error, HIVE_CODES.noDatabase)) throw error;
        await this.#createOnce(`create database if not exists ${quoteName(this.lock.database)}`);
        await create(this.lock, LOCK_COLUMNS);
      });
      await create(this.commits, COMMIT_COLUMNS);
      await this.#restoreFolder();
    } catch (error) {
      throw located(cannotCreate(this), error);
    }
  }

  /** External, so that it is read as it is when a statement runs, and not as it was at the statement's snapshot. */
  async createTurn(): Promise<void> {
    const stored = "stored as orc tblproperties ('external.table.purge'='true')";
    await this.#createOnce(`create external table if not exists ${quoteTable(this.turn)} (attempt string) ${stored}`);
  }

  async drop(): Promise<void> {
    for (const table of [this.commits, this.lock, this.turn])
      await this.#session.execute(`drop table if exists ${quoteTable(table)} purge`);
  }

  /** Holds unless the commit has been made, or is too old. */
  notCommitted(table: TableInfo, { key, startedAtMs }: Commit): Condition {
    const inTime = `to_unix_timestamp(current_timestamp) < ${Math.floor((startedAtMs + COMMIT_WITHIN_MS) / 1000) + 86_400}`;
    const rows = `select 1 n from ${quoteTable(this.commits)} where ${this.#isMine(table, key)}`;
    return { rows, holds: (count) => `${count} = 0 and ${inTime}` };
  }

  /** The last branches of a multi-table insert. They record the commit, or fail it unless `rows` rows reach them. */
  branches(table: TableInfo, commit: Commit, rows: number): string {
    const values = commitRow(table, commit, Date.now()).map((value) =>
      typeof value === 'string' ? quoteString(value) : String(value),
    );
    values[1] = `if(assert_true(count(*) = ${rows}) is null, ${values[1]}, '')`;
    return `insert into table ${quoteTable(this.commits)} select ${values.join(', ')}\n${this.#lockBranch()}`;
  }

  /** Drops old keys, and each checkpoint but the newest. */
  async prune(table: TableInfo, settings: Readonly<Record<string, string>>): Promise<void> {
    const recent = `committed_at >= ${Date.now() - KEEP_MS}`;
    const current = `place = 1 and checkpoint_id is not null and table_id = '${tableId(table)}'`;
    const place = 'row_number() over (partition by table_id, checkpoint_id order by checkpoint_sequence desc) place';
    const kept = ['checkpoint_id', 'checkpoint_sequence', 'checkpoint_value'].map(
      (name) => `if(place = 1, ${name}, null)`,
    );
    await this.#session.execute(
      `from (select c.*, ${place} from ${quoteTable(this.commits)} c) x
insert overwrite table ${quoteTable(this.commits)}
select table_id, if(${recent}, commit_key, null), committed_at, ${kept.join(', ')} where ${recent} or (${current})
${this.#lockBranch()}`,
      { settings },
    );
  }

  #lockBranch(): string {
    return `insert overwrite table ${quoteTable(this.lock)} select count(*)`;
  }

  #isMine(table: TableInfo, key: string): string {
    return `table_id = '${tableId(table)}' and commit_key = ${quoteString(key)}`;
  }

  /** Undefined if there is no ledger yet. */
  async #select(columns: string, where: string): Promise<(string | null)[][] | undefined> {
    try {
      return await this.#session.rows(`select ${columns} from ${quoteTable(this.commits)} where ${where}`, READ);
    } catch (error) {
      if (hasCode(error, HIVE_CODES.noTable)) return undefined;
      if (!messageOf(error).includes(`/${this.commits.name} does not exist`)) throw error;
      const { database, name } = this.commits;
      const fix = `Restore the folder. If Lading has never written to the table, drop ${database}.${name}.`;
      throw new LadingError('Transient', `Its ledger has no folder. ${fix}`, { cause: error, code: NO_FOLDER });
    }
  }

  /** Only for a ledger that was just created, and so has lost nothing. A row of NULLs stands for no commit. */
  async #restoreFolder(): Promise<void> {
    await this.#select('table_id', 'table_id is null').catch(async (error) => {
      if (!hasCode(error, NO_FOLDER)) throw error;
      const nulls = Object.keys(COMMIT_COLUMNS).map(() => 'null');
      await this.#session.execute(`insert into table ${quoteTable(this.commits)} values (${nulls.join(', ')})`);
    });
  }

  /** `if not exists` still fails when another session creates the same thing at that moment. */
  async #createOnce(statement: string): Promise<void> {
    await this.#session.execute(statement).catch(() => this.#session.execute(statement));
  }
}
