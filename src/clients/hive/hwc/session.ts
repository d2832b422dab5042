import { LadingError } from '../../../core/errors.ts';
import type { WriteResult } from '../../kit/contract.ts';
import type {
  HiveBackend,
  MergeOptions,
  ReadOptions,
  Snapshot,
  StatementOptions,
  StepOptions,
  TableDescription,
  UpdateOptions,
  WriteOptions,
} from './backend.ts';
import { CreateTableBuilder } from './create-table-builder.ts';
import { MergeBuilder } from './merge-builder.ts';
import { quotePlainName, quoteTableText } from './names.ts';

/**
 * The session API of the Hive Warehouse Connector. `Rows` is what a read gives, and `Input` what a write takes.
 * Each call is a Hive session of its own, so `SET` and `USE` do not outlast it.
 */
export class HiveWarehouseSession<Rows, Input = Rows> {
  #open: HiveBackend<Rows, Input> | undefined;
  #database: string | undefined;

  constructor(backend: HiveBackend<Rows, Input>) {
    this.#open = backend;
  }

  /** Sets the database of tables that name none. Default: the URL's. */
  setDatabase(database: string): void {
    quotePlainName(database);
    this.#database = database;
  }

  showDatabases(): Promise<string[]> {
    return this.#describe({ what: 'databases' });
  }

  showTables(): Promise<string[]> {
    return this.#describe(this.#inDatabase({ what: 'tables' }));
  }

  describeTable(table: string): Promise<TableDescription> {
    return this.#describe(this.#inDatabase({ what: 'table', table }));
  }

  async createDatabase(database: string, ifNotExists = false): Promise<void> {
    const statement = `create database ${ifNotExists ? 'if not exists ' : ''}${quotePlainName(database)}`;
    await this.#backend.command('hive.execute', { statement, repeatable: ifNotExists });
  }

  async dropDatabase(database: string, ifExists = false, cascade = false): Promise<void> {
    const statement = `drop database ${ifExists ? 'if exists ' : ''}${quotePlainName(database)}${cascade ? ' cascade' : ''}`;
    await this.#backend.command('hive.execute', { statement, repeatable: ifExists });
  }

  createTable(table: string): CreateTableBuilder {
    return new CreateTableBuilder(quoteTableText(table, this.#database), async (statement, repeatable) => {
      await this.#backend.command('hive.execute', { statement, repeatable });
    });
  }

  async dropTable(table: string, ifExists = false, purge = false): Promise<void> {
    const statement = `drop table ${ifExists ? 'if exists ' : ''}${quoteTableText(table, this.#database)}${purge ? ' purge' : ''}`;
    await this.#backend.command('hive.execute', { statement, repeatable: ifExists });
  }

  mergeBuilder(): MergeBuilder {
    const inDatabase = this.#inDatabase({});
    return new MergeBuilder(this.#database, async (statement, options) => {
      await this.#backend.command('hive.execute', { ...inDatabase, ...options, statement });
    });
  }

  /** Reads a table or view. */
  async table(table: string, options: ReadOptions = {}): Promise<Rows> {
    return this.#backend.read(this.#inDatabase({ ...options, table }));
  }

  /** Lets these tables be read as they are at one moment, so that their rows agree with each other. */
  snapshot(tables: readonly string[]): Snapshot<Rows> {
    // In a workflow, Math.random gives the same number on every replay.
    const snapshotName = Math.random().toString(36).slice(2);
    const shared = this.#inDatabase({ readMode: 'direct', snapshot: [...tables], snapshotName });
    return { table: async (table, options = {}) => this.#backend.read({ ...options, ...shared, table }) };
  }

  /** Reads a query's result, of any size. */
  async executeQuery(query: string, options: ReadOptions = {}): Promise<Rows> {
    return this.#backend.read(this.#inDatabase({ ...options, query }));
  }

  /** Reads a query's result through HiveServer2, with no staging. Unlike HWC's, it is never cut short. */
  execute(query: string, options: StatementOptions = {}): Promise<Rows> {
    return this.executeQuery(query, { ...options, readMode: 'fetch' });
  }

  /** Runs a statement that gives no rows. A failure is a warning and `false`, as in HWC, unless `propagate` is set. */
  async executeUpdate(statement: string, propagate = false, options: UpdateOptions = {}): Promise<boolean> {
    const backend = this.#backend;
    try {
      await backend.command('hive.execute', this.#inDatabase({ ...options, statement }));
      return true;
    } catch (error) {
      if (propagate) throw error;
      backend.swallow(error);
      return false;
    }
  }

  /** Writes rows with a save mode. */
  async write(rows: Input, options: WriteOptions): Promise<WriteResult> {
    return this.#backend.write('hive.write', rows, this.#withTable(options));
  }

  /** Updates, adds and deletes rows by key. */
  async merge(rows: Input, options: MergeOptions): Promise<WriteResult> {
    return this.#backend.write('hive.merge', rows, this.#withTable(options));
  }

  /** May be called twice. */
  async close(): Promise<void> {
    const backend = this.#open;
    this.#open = undefined;
    await backend?.close();
  }

  get #backend(): HiveBackend<Rows, Input> {
    if (this.#open) return this.#open;
    throw new LadingError('Invalid', 'This Hive session is closed. Open another with hiveSession().');
  }

  #inDatabase(options: StepOptions): StepOptions {
    return this.#database === undefined ? options : { ...options, database: this.#database };
  }

  #withTable(options: { readonly table: string }): StepOptions {
    return { ...options, table: quoteTableText(options.table, this.#database) };
  }

  async #describe<T>(options: StepOptions): Promise<T> {
    return (await this.#backend.command('hive.describe', options)).value as T;
  }
}
