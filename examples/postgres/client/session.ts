import type { Context } from 'lading/connector';
import pg from 'pg';
import { postgresError } from '../errors.js';
import type { Connection } from '../options.js';

export type Row = (string | null)[];

/** With these, the text of a value is exact and has one form, whatever the server's defaults are. */
const SETTINGS = `
  set datestyle = 'ISO, YMD'; set timezone = 'UTC'; set intervalstyle = 'iso_8601'; set extra_float_digits = 3;
  set bytea_output = 'hex'; set client_encoding = 'UTF8'; set standard_conforming_strings = on;
  set default_transaction_isolation = 'read committed'; set idle_in_transaction_session_timeout = 0`;

const CONNECT_MS = 30_000;

/** A session's name holds the id of its step, so that a clean-up in another process can find it. */
export const SESSION_PREFIX = 'lading-';

/** One connection. Every value comes as text, since `pg` would round numbers and times to fit JavaScript's. */
export class Session {
  readonly #client: pg.Client;
  readonly #signal: AbortSignal;

  private constructor({ url }: Connection, signal: AbortSignal) {
    this.#signal = signal;
    this.#client = new pg.Client({
      connectionString: url,
      connectionTimeoutMillis: CONNECT_MS,
      keepAlive: true,
      types: { getTypeParser: () => (text: string) => text },
    });
    // An idle connection that is lost fails its next statement.
    this.#client.on('error', () => undefined);
  }

  static async open(connection: Connection, { signal, id = '' }: Context & { readonly id?: string }): Promise<Session> {
    const session = new Session(connection, signal);
    try {
      await session.#call(() => session.#client.connect(), false);
      await session.run(`${SETTINGS}; set application_name = ${pg.escapeLiteral(SESSION_PREFIX + id)}`);
      return session;
    } catch (error) {
      await session.close();
      throw error;
    }
  }

  async rows(text: string, ...values: unknown[]): Promise<Row[]> {
    return (await this.#call(() => this.#client.query<Row>({ text, values, rowMode: 'array' }))).rows;
  }

  /** Gives the number of rows that it changed. */
  async run(text: string, ...values: unknown[]): Promise<number> {
    return (await this.#call(() => this.#client.query(text, values))).rowCount ?? 0;
  }

  /** Leaves it open until `endSessions` ends it. It does not keep the process alive. */
  leaveOpen(): void {
    (this.#client as unknown as { unref(): void }).unref();
  }

  /** Rolls back what is not committed. */
  close(): Promise<void> {
    return this.#client.end();
  }

  async #call<T>(call: () => Promise<T>, isConnected = true): Promise<T> {
    this.#signal.throwIfAborted();
    const cut = (): void => void this.#client.connection.stream.destroy();
    this.#signal.addEventListener('abort', cut);
    try {
      return await call();
    } catch (error) {
      this.#signal.throwIfAborted();
      throw postgresError(error, isConnected);
    } finally {
      this.#signal.removeEventListener('abort', cut);
    }
  }
}

export async function withSession<T>(
  { connection, context }: { readonly connection: Connection; readonly context: Context },
  use: (session: Session) => Promise<T>,
): Promise<T> {
  const session = await Session.open(connection, context);
  return use(session).finally(() => session.close());
}

/** Ends a step's other sessions: the one that holds its snapshot, and those of attempts that were given up. */
export async function endSessions(session: Session, stepId: string): Promise<void> {
  await session.rows(
    `select pg_terminate_backend(pid) from pg_stat_activity
     where application_name = $1 and usename = session_user and pid <> pg_backend_pid()`,
    SESSION_PREFIX + stepId,
  );
}
