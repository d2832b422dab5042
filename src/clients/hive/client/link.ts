import { LadingError } from '../../../core/errors.ts';
import { type RetryPolicy, retrying } from '../../../net/backoff.ts';
import { ThriftClient } from '../../../net/thrift/channel.ts';
import { SIGN_IN_REFUSED } from '../../../net/thrift/socket-channel.ts';
import type { Limits } from '../../../net/wire.ts';
import { hiveError } from '../errors.ts';
import type { HiveConnection } from '../options.ts';
import { type Endpoint, findEndpoints } from './discovery.ts';
import { call, failed, INFO, type OperationHandle, PROTOCOL, type Status } from './service.ts';
import { refusedAtOpening, type Settings } from './settings.ts';
import { credentialsOf, explainOpening, openChannel, timeoutOf } from './transport.ts';
import { type HiveUrl, parseUrl } from './url.ts';

/** How long tidying up on the server may hold up a caller. */
export const TIDY: Limits = { timeoutMs: 10_000 };

const SETTING = 'set:hiveconf:';

function sessionConfiguration(connection: HiveConnection, url: HiveUrl): Record<string, string> {
  const prefixed = (prefix: string, values: object): [string, string][] =>
    Object.entries(values).flatMap(([key, value]) =>
      value === undefined ? [] : [[prefix + key, value] as [string, string]],
    );
  return Object.fromEntries([
    ['use:database', url.database],
    ...prefixed('', { 'hive.server2.proxy.user': url.session['hive.server2.proxy.user'] }),
    ...prefixed(SETTING, {
      'hive.resultset.use.unique.column.names': 'false',
      ...url.settings,
      ...connection.settings,
    }),
    ...prefixed('set:hivevar:', { wmpool: url.session.wmPool, wmapp: url.session.applicationName, ...url.variables }),
  ]);
}

/** A server that is passive, starting or full says so in its reply, and another may do. */
function refusal(status: Status): LadingError {
  const error = hiveError(status, false);
  const busy = /inactive HS2|not.*(?:active|leader)|shutting down/i.test(status.errorMessage ?? '');
  return busy ? new LadingError('Transient', error.message) : error;
}

/** One open session on one HiveServer2, and the connection to it. */
export class Link {
  readonly client: ThriftClient;
  readonly endpoint: Endpoint;
  readonly sessionHandle: object;
  readonly callTimeoutMs: number;
  /** Those not yet closed on the server. */
  readonly operations = new Set<OperationHandle>();
  /** The connection's settings that the server refused, and that the session was opened without. */
  readonly unsent: Settings;
  readonly #connection: HiveConnection;
  #closing: Promise<void> | undefined;

  private constructor(
    connection: HiveConnection,
    endpoint: Endpoint,
    client: ThriftClient,
    sessionHandle: object,
    unsent: Settings,
  ) {
    this.unsent = unsent;
    this.#connection = connection;
    this.endpoint = endpoint;
    this.client = client;
    this.sessionHandle = sessionHandle;
    this.callTimeoutMs = timeoutOf(connection.callTimeout ?? (Number(endpoint.session.socketTimeout) * 1000 || '10m'));
  }

  /** Tries each server in turn, and all of them again as often as the URL's `retries` says. */
  static async open(connection: HiveConnection, database: string, signal: AbortSignal | undefined): Promise<Link> {
    const url = { ...parseUrl(connection.url), database };
    const limits = { signal, timeoutMs: timeoutOf(connection.connectTimeout ?? '30s') };
    const { retries = 1, retryInterval = 1000 } = url.session;
    const waitMs: RetryPolicy = (error, attempt) =>
      error instanceof LadingError && error.kind === 'Transient' && attempt + 1 < Number(retries)
        ? Number(retryInterval)
        : undefined;
    return retrying(() => Link.#openAny(connection, url, limits), waitMs, signal);
  }

  static async #openAny(connection: HiveConnection, url: HiveUrl, limits: Limits): Promise<Link> {
    const failures: LadingError[] = [];
    for (const endpoint of await findEndpoints(url, limits)) {
      try {
        return await Link.#openAt(connection, url, endpoint, limits);
      } catch (error) {
        if (!(error instanceof LadingError) || limits.signal?.aborted) throw error;
        const failure = explainOpening(error, endpoint);
        // Sending a wrong password to every server could lock the account.
        if (failure.kind === 'Invalid' || failure.code === SIGN_IN_REFUSED) throw failure;
        failures.push(failure);
      }
    }
    const { kind, code } = failures.find((failure) => failure.kind === 'Transient') ?? failures[0];
    const message = [...new Set(failures.map((failure) => failure.message))].join(' ');
    throw new LadingError(kind, message, { cause: failures[0], code });
  }

  static async #openAt(connection: HiveConnection, url: HiveUrl, endpoint: Endpoint, limits: Limits): Promise<Link> {
    const client = new ThriftClient(await openChannel(connection, endpoint, limits));
    try {
      const { user, password } = credentialsOf(connection, endpoint.session);
      const request = {
        client_protocol: PROTOCOL.v10,
        configuration: sessionConfiguration(connection, url),
        ...(endpoint.session.auth === 'noSasl' && { username: user, password }),
      };
      const unsent: Record<string, string> = {};
      let reply = await call(client, 'OpenSession', request, limits);
      while (failed(reply.status)) {
        const key = refusedAtOpening(reply.status.errorMessage);
        if (key === undefined || !(SETTING + key in request.configuration)) throw refusal(reply.status);
        unsent[key] = request.configuration[SETTING + key];
        delete request.configuration[SETTING + key];
        reply = await call(client, 'OpenSession', request, limits);
      }
      if (reply.serverProtocolVersion < PROTOCOL.firstColumnar) {
        throw new LadingError('Permanent', `${client.channel.server} is older than Hive 0.13, which is not supported.`);
      }
      return new Link(connection, endpoint, client, reply.sessionHandle, unsent);
    } catch (error) {
      client.channel.close();
      throw error;
    }
  }

  get usable(): boolean {
    return this.#closing === undefined && !this.client.channel.closed;
  }

  /** Asks the server for one of `INFO`, which also proves that the session is alive. */
  async info(infoType: number = INFO.product, signal?: AbortSignal): Promise<string> {
    const reply = await call(
      this.client,
      'GetInfo',
      { sessionHandle: this.sessionHandle, infoType },
      { ...TIDY, signal },
    );
    if (failed(reply.status)) throw hiveError(reply.status, false);
    return reply.infoValue.stringValue ?? '';
  }

  /** Cancels what still runs and ends the session, on a new connection if this one is gone. Never fails. */
  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    let { client } = this;
    try {
      if (client.channel.closed) client = new ThriftClient(await openChannel(this.#connection, this.endpoint, TIDY));
      for (const operationHandle of this.operations) {
        // Hive answers only when the job has stopped. The session must be closed even if that takes long.
        await call(client, 'CancelOperation', { operationHandle }, TIDY).catch(() => {});
      }
      await call(client, 'CloseSession', { sessionHandle: this.sessionHandle }, TIDY);
    } catch {
      // The server ends a session by itself when it is idle for long, or its binary connection drops.
    } finally {
      client.channel.close();
      this.client.channel.close();
    }
  }
}
