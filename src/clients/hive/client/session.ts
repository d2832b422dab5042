import { hasCode, LadingError } from '../../../core/errors.ts';
import type { Schema } from '../../../data/types/types.ts';
import { formatValue } from '../../../data/values/value-text.ts';
import { rowsOf } from '../../../data/values/values.ts';
import type { Batch } from '../../../data/vectors/vector.ts';
import { formatAddress } from '../../../net/address.ts';
import { HIVE_CODES } from '../errors.ts';
import { codeOnly } from '../hiveql/bind.ts';
import { quoteTable, type TableName } from '../hiveql/quote.ts';
import type { HiveConnection } from '../options.ts';
import { hasBlankSettings, parseDescription, type TableInfo, withExtended } from './describe.ts';
import type { Link } from './link.ts';
import { Operation } from './operation.ts';
import { borrow, giveBack } from './pool.ts';
import { type ResultColumn, resultColumn } from './results/columns.ts';
import { streamBatches } from './results/stream.ts';
import { INFO } from './service.ts';
import { isPlainKey, isSettingsRefusal, refusedSettings, type Settings } from './settings.ts';
import { parseUrl } from './url.ts';

export type { TableInfo } from './describe.ts';
export { closeIdleSessions } from './pool.ts';

export interface SessionOptions {
  /** Aborting it cancels the running statement on the server, and ends the session. */
  readonly signal?: AbortSignal | undefined;
  /** Default: the URL's. */
  readonly database?: string | undefined;
}

export interface StatementOptions {
  /** Hive settings for this statement alone. */
  readonly settings?: Readonly<Record<string, string>> | undefined;
  /** The statement changes the session, but the caller undoes that or calls `discard`, so the session may be reused. */
  readonly undone?: boolean;
}

export interface QueryOptions extends StatementOptions {
  /** The result's names and types. The server does not say what a nested type holds, so without it those come as Hive's text. */
  readonly schema?: Schema | undefined;
}

export interface HiveResult {
  readonly schema: Schema;
  /** Read it once. It fetches one batch ahead and no more. */
  readonly batches: AsyncIterable<Batch>;
}

/** A MERGE leaves the temporary table `merge_tmp_table`, which the next user would see listed. */
const CHANGES_SESSION =
  /^\s*(?:set|reset|use|add|merge|delete\s+(?:jar|file|archive)s?|cache|(?:create(?:\s+or\s+replace)?|drop)\s+(?:global\s+)?temp(?:orary)?)\b/i;

/** A session on HiveServer2, lent by this thread's pool until `release`. */
export class HiveSession {
  /** The database of tables that name none. */
  readonly database: string;
  readonly #connection: HiveConnection;
  readonly #signal: AbortSignal | undefined;
  #lent: Link | undefined;
  #reusable = true;

  constructor(link: Link, connection: HiveConnection, database: string, signal: AbortSignal | undefined) {
    this.#lent = link;
    this.#connection = connection;
    this.database = database;
    this.#signal = signal;
  }

  /** Runs one statement to its end. `rows` is how many it changed, if the server says. */
  async execute(sql: string, options: StatementOptions = {}): Promise<{ rows?: number }> {
    const operation = await this.#start(sql, options);
    try {
      const rows = await operation.finish();
      return rows === undefined ? {} : { rows };
    } finally {
      await operation.close();
    }
  }

  async query(sql: string, options: QueryOptions = {}): Promise<HiveResult> {
    const operation = await this.#start(sql, options);
    try {
      await operation.finish();
      const columns = operation.hasResultSet ? (await operation.columns()).map(resultColumn) : [];
      const fetchSize = Number(this.#link.endpoint.session.fetchSize) || undefined;
      return streamBatches(operation, columns, { schema: options.schema, fetchSize });
    } catch (error) {
      await operation.close();
      throw error;
    }
  }

  /** A small result, with each value as its text. */
  async rows(sql: string, options: StatementOptions = {}): Promise<(string | null)[][]> {
    const { schema, batches } = await this.query(sql, options);
    const rows: (string | null)[][] = [];
    for await (const batch of batches) {
      for (const row of rowsOf(batch))
        rows.push(row.map((value, i) => (value === null ? null : formatValue(schema[i].type, value))));
    }
    return rows;
  }

  /** The columns of a query's result. The query is compiled and at once closed, so give one that is harmless to start. */
  async columns(sql: string, options: StatementOptions = {}): Promise<ResultColumn[]> {
    const operation = await this.#start(sql, options);
    try {
      await operation.finish();
      return operation.hasResultSet ? (await operation.columns()).map(resultColumn) : [];
    } finally {
      await operation.close();
    }
  }

  /** Undefined if there is no such table. */
  async describe(table: TableName): Promise<TableInfo | undefined> {
    try {
      const info = parseDescription(table, await this.rows(`describe formatted ${quoteTable(table)}`));
      if (info.createTime !== '' && !hasBlankSettings(info)) return info;
      return withExtended(info, await this.rows(`describe extended ${quoteTable(table)}`));
    } catch (error) {
      if (hasCode(error, HIVE_CODES.noTable, HIVE_CODES.noDatabase)) return undefined;
      throw error;
    }
  }

  /** A partition's own columns and storage. `spec` is its quoted names and values. */
  async describePartition(table: TableName, spec: string, settings: Settings | undefined): Promise<TableInfo> {
    const described = (how: string): Promise<(string | null)[][]> =>
      this.rows(`describe ${how} ${quoteTable(table)} partition (${spec})`, { settings });
    const info = parseDescription(table, await described('formatted'));
    return hasBlankSettings(info) ? withExtended(info, await described('extended')) : info;
  }

  /** Such as `Apache Hive`, `4.0.1` and `host:10000`. */
  async server(): Promise<{ product: string; version: string; address: string }> {
    const [product, version] = await Promise.all(
      [INFO.product, INFO.version].map((each) => this.#link.info(each, this.#signal)),
    );
    return { product, version, address: formatAddress(this.#link.endpoint) };
  }

  async isHive3(): Promise<boolean> {
    return (await this.#link.info(INFO.version, this.#signal)).startsWith('3.');
  }

  async isSpark(): Promise<boolean> {
    return /spark/i.test(await this.#link.info(INFO.product, this.#signal));
  }

  /** The session's value of a setting. Undefined if it has none. */
  async setting(key: string): Promise<string | undefined> {
    const line = isPlainKey(key) ? (await this.rows(`set ${key}`, { undone: true }))[0]?.[0] : undefined;
    return line?.startsWith(`${key}=`) ? line.slice(key.length + 1) : undefined;
  }

  /** Whether the server lets a statement have these settings. For those that the caller can do without. */
  async accepts(settings: Settings): Promise<boolean> {
    try {
      const operation = await Operation.start(this.#link, 'set hive.query.name', settings, this.#signal);
      await operation.finish().finally(() => operation.close());
      return true;
    } catch (error) {
      if (isSettingsRefusal(error)) return false;
      throw error;
    }
  }

  /** Throws unless the server already has the values of these settings, which it does not let a client send. */
  async requireAlready(refused: Settings): Promise<void> {
    const unmet: string[] = [];
    for (const [key, value] of Object.entries(refused)) if ((await this.setting(key)) !== value) unmet.push(key);
    if (unmet.length > 0) throw refusedSettings(unmet);
  }

  /** Has `release` end the session, so that no one else meets what was left in it. */
  discard(): void {
    this.#reusable = false;
  }

  /** Never fails, and may be called twice. */
  async release(): Promise<void> {
    const link = this.#lent;
    this.#lent = undefined;
    if (link) await (this.#reusable ? giveBack(this.#connection, this.database, link) : link.close());
  }

  get #link(): Link {
    if (this.#lent) return this.#lent;
    throw new LadingError('Invalid', 'This Hive session is closed. Open another.');
  }

  async #start(sql: string, { settings, undone }: StatementOptions): Promise<Operation> {
    this.#signal?.throwIfAborted();
    if (!undone && CHANGES_SESSION.test(codeOnly(sql))) this.discard();
    try {
      return await Operation.start(this.#link, sql, settings, this.#signal);
    } catch (error) {
      if (!settings || !isSettingsRefusal(error)) throw error;
      return Operation.start(this.#link, sql, await this.#withoutRefused(settings), this.#signal);
    }
  }

  async #withoutRefused(settings: Settings): Promise<Settings> {
    const accepted: Record<string, string> = {};
    const refused: Record<string, string> = {};
    for (const [key, value] of Object.entries(settings))
      ((await this.accepts({ [key]: value })) ? accepted : refused)[key] = value;
    await this.requireAlready(refused);
    return accepted;
  }
}

export async function openSession(connection: HiveConnection, options: SessionOptions = {}): Promise<HiveSession> {
  const database = (options.database ?? parseUrl(connection.url).database).toLowerCase();
  const link = await borrow(connection, database, options.signal);
  const session = new HiveSession(link, connection, database, options.signal);
  try {
    await session.requireAlready(link.unsent);
    return session;
  } catch (error) {
    await link.close();
    throw error;
  }
}

export async function withSession<T>(
  connection: HiveConnection,
  options: SessionOptions,
  work: (session: HiveSession) => Promise<T>,
): Promise<T> {
  const session = await openSession(connection, options);
  try {
    return await work(session);
  } finally {
    await session.release();
  }
}
