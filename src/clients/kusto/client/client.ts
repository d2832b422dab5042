import { parseDuration } from '../../../core/duration.ts';
import { LadingError } from '../../../core/errors.ts';
import { valueAt } from '../../../data/values/values.ts';
import { backoffMs, retrying } from '../../../net/backoff.ts';
import { type Attempt, THROTTLED } from '../errors.ts';
import type { KustoConnection } from '../options.ts';
import { type Endpoints, endpointsOf } from './address.ts';
import { type Row, readCommandReply } from './reply/command-reply.ts';
import { readQueryReply, type TextRows } from './reply/query-reply.ts';
import { type Message, type Settings, send, textOf } from './transport.ts';

export interface CommandOptions {
  /** The role that a 403 asks for. Default: Database Viewer. */
  readonly role?: string;
  /** Default: true. If false, it is sent again only when it surely took no effect. */
  readonly repeatable?: boolean;
}

const VIEWER = 'Database Viewer';
const INGESTOR = 'Database Ingestor';
const THROTTLED_TRIES = 8;
const FAILED_TRIES = 3;
const MAX_SERVER_TIMEOUT_MS = 3_600_000;

/** The SDK wants `servertimeout` in milliseconds, where users write `10m` or `00:10:00`. */
function withTimeoutMs(options: Settings): Settings {
  const { servertimeout } = options;
  if (servertimeout === undefined) return options;
  const clock = /^(\d+):(\d\d):(\d\d)$/.exec(String(servertimeout));
  const ms = parseDuration(clock ? `${clock[1]}h ${clock[2]}m ${clock[3]}s` : (servertimeout as string | number));
  if (ms !== undefined && ms <= MAX_SERVER_TIMEOUT_MS) return { ...options, servertimeout: ms };
  throw new LadingError('Invalid', 'The request option servertimeout must be a duration of up to 1h, such as 10m.');
}

/** Queries and commands in one database. It holds no socket of its own, so it needs no closing. */
export class KustoClient {
  readonly connection: KustoConnection;
  readonly signal: AbortSignal;
  /** Names the cluster and database in errors. */
  readonly place: string;
  readonly #endpoints: Endpoints;
  readonly #options: Settings;

  constructor(connection: KustoConnection, signal: AbortSignal, requestOptions: Settings = {}) {
    this.connection = connection;
    this.signal = signal;
    this.#endpoints = endpointsOf(connection);
    this.#options = withTimeoutMs(requestOptions);
    this.place = `Kusto at ${this.#endpoints.engine} (database ${connection.database})`;
  }

  command(text: string, { role = VIEWER, repeatable = true }: CommandOptions = {}): Promise<Row[]> {
    return this.#command(this.#endpoints.engine, this.connection.database, text, { role, repeatable }, this.#options);
  }

  /** A command of the ingestion service. */
  ingestCommand(text: string, database = 'NetDefaultDB'): Promise<Row[]> {
    return this.#command(this.#endpoints.ingest, database, text, { role: INGESTOR, repeatable: true }, {});
  }

  /** Streams a result of any size, unless the request options set a limit. */
  async *query(text: string, parameters: Settings = {}): AsyncGenerator<TextRows> {
    const attempt = { place: this.place, text, role: VIEWER, repeatable: true };
    const options = { notruncation: true, servertimeout: MAX_SERVER_TIMEOUT_MS, ...this.#options };
    const message: Message = { kind: 'query', database: this.connection.database, options, parameters };
    const body = await this.#retry(() => send(this.connection, this.#endpoints.engine, attempt, message, this.signal));
    yield* readQueryReply(attempt, body);
  }

  /** A small result as text, NULL as empty. It sees every earlier command, whatever the request options say. */
  async lookUp(text: string): Promise<string[][]> {
    const client = new KustoClient(this.connection, this.signal, {
      queryconsistency: 'strongconsistency',
      servertimeout: '4m',
    });
    const rows: string[][] = [];
    for await (const { length, cells } of client.query(text)) {
      for (let row = 0; row < length; row++) {
        rows.push(cells.map((cell) => String(valueAt(cell, { kind: 'string' }, row) ?? '')));
      }
    }
    return rows;
  }

  /** Streaming ingestion of gzipped CSV. */
  async stream(table: string, gzip: Buffer): Promise<void> {
    const attempt: Attempt = {
      place: this.place,
      text: '',
      role: `Table Ingestor on ${table}`,
      repeatable: false,
      quotesRows: true,
    };
    const message: Message = { kind: 'stream', table, gzip };
    const body = await this.#retry(() => send(this.connection, this.#endpoints.engine, attempt, message, this.signal));
    readCommandReply(attempt, await textOf(body));
  }

  /** A command that takes the query's parameters, such as an export. */
  commandWithParameters(text: string, parameters: Settings): Promise<Row[]> {
    const { database } = this.connection;
    const how = { role: VIEWER, repeatable: false };
    return this.#command(this.#endpoints.engine, database, text, how, this.#options, parameters);
  }

  #command(
    url: string,
    database: string,
    text: string,
    how: Required<CommandOptions>,
    options: Settings,
    parameters: Settings = {},
  ): Promise<Row[]> {
    const attempt = { place: url === this.#endpoints.engine ? this.place : `Kusto at ${url}`, text, ...how };
    const message: Message = { kind: 'command', database, options, parameters };
    return this.#retry(async () =>
      readCommandReply(attempt, await textOf(await send(this.connection, url, attempt, message, this.signal))),
    );
  }

  #retry<T>(request: () => Promise<T>): Promise<T> {
    return retrying(request, retryWaitMs, this.signal);
  }
}

function retryWaitMs(error: unknown, attempt: number): number | undefined {
  if (!(error instanceof LadingError) || error.kind !== 'Transient') return undefined;
  if (attempt + 1 >= (error.code === THROTTLED ? THROTTLED_TRIES : FAILED_TRIES)) return undefined;
  return error.retryAfterMs ?? backoffMs(attempt, { firstMs: 250, maxMs: 20_000 });
}
