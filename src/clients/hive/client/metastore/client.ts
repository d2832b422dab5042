/** A connection to one of a list of metastores, which moves on to another when that one is lost. */

import { hasCode, LadingError } from '../../../../core/errors.ts';
import { type Address, formatAddress } from '../../../../net/address.ts';
import { retrying } from '../../../../net/backoff.ts';
import { parsePrincipal } from '../../../../net/identity.ts';
import { gssapi } from '../../../../net/sasl.ts';
import { ThriftClient, UNKNOWN_METHOD } from '../../../../net/thrift/channel.ts';
import { NOT_THRIFT } from '../../../../net/thrift/protocol.ts';
import { NO_SASL, openSocketChannel, SIGN_IN_REFUSED } from '../../../../net/thrift/socket-channel.ts';
import { CLOSED, type Limits } from '../../../../net/wire.ts';
import type { HiveConnection } from '../../options.ts';
import { credentialsOf, timeoutOf } from '../transport.ts';
import { parseUrl } from '../url.ts';
import * as hms from './messages.ts';
import { type Fields, Struct, text, texts, writeFields } from './struct.ts';
import { parseMetastoreUris } from './uris.ts';

/** The metastore's exceptions, by what they mean here. Each is also the `code` of its error. */
export type Refusal = 'Missing' | 'Exists' | 'Refused' | 'TransactionOver' | 'Failed';

type Method = keyof typeof hms.METHODS;
type Arguments<M extends Method> = Fields<(typeof hms.METHODS)[M]>;

const DENIED = /AccessControl|Permission denied|not allowed|no capabilities/i;

/** The address that last answered, by list, so that a dead server is waited for once and not at each connection. */
const lastGood = new Map<string, number>();

function refusalError(refusal: Refusal, exception: Struct): LadingError {
  const cause = exception.text(hms.MetaException.message).split('\n')[0].slice(0, 400).replace(/\.$/, '');
  const lasting = refusal !== 'Failed' || DENIED.test(cause);
  const kind = refusal === 'TransactionOver' ? 'Restart' : lasting ? 'Permanent' : 'Transient';
  return new LadingError(kind, `The metastore says: ${cause}.`, { code: refusal });
}

function explainSignIn(error: LadingError, kerberos: boolean): LadingError {
  const unanswered = error.kind === 'UnknownOutcome' || hasCode(error, NO_SASL, SIGN_IN_REFUSED);
  if (!unanswered) return error;
  const fix = kerberos
    ? 'Check metastorePrincipal, and set it to none if the metastore does not use Kerberos.'
    : "If it uses Kerberos, set the connection's metastorePrincipal. Check the port too.";
  const kind = error.kind === 'Permanent' || hasCode(error, NOT_THRIFT) ? 'Permanent' : 'Transient';
  return new LadingError(kind, `${error.message} ${fix}`, { cause: error, code: error.code });
}

export class Metastore {
  readonly user: string;
  readonly signal: AbortSignal | undefined;
  /** How long one call may take, and so also how long a lock is waited for. */
  readonly timeoutMs: number;
  readonly #connection: HiveConnection;
  readonly #addresses: readonly Address[];
  readonly #principal: string | undefined;
  #client: ThriftClient | undefined;

  constructor(connection: HiveConnection, signal: AbortSignal | undefined) {
    if (connection.metastore === undefined) {
      const fix = 'Set metastore on the connection, as thrift://host:9083.';
      throw new LadingError('Invalid', `Direct reads and writes talk to Hive's metastore. ${fix}`);
    }
    const { session } = parseUrl(connection.url);
    const principal = connection.metastorePrincipal ?? session.principal;
    this.#principal = principal === 'none' ? undefined : principal;
    this.#addresses = parseMetastoreUris(connection.metastore);
    this.#connection = connection;
    this.user = connection.kerberos?.principal?.split(/[/@]/)[0] ?? credentialsOf(connection, session).user;
    this.signal = signal;
    this.timeoutMs = timeoutOf(connection.callTimeout ?? '10m');
  }

  /**
   * Gives the result, whose field `SUCCESS` is the return value. `throws` are the method's exceptions, in its order.
   * A call whose connection is lost is made again, so the caller must be able to bear it taking effect twice.
   */
  async call<M extends Method>(method: M, args: Arguments<M>, throws: readonly Refusal[] = []): Promise<Struct> {
    let isSent = false;
    const attempt = async (): Promise<Struct> => {
      isSent = false;
      if (!this.#client || this.#client.channel.closed) this.#client = await this.#connect();
      isSent = true;
      const limits = { signal: this.signal, timeoutMs: this.timeoutMs };
      return new Struct(await this.#client.call(method, (out) => writeFields(out, hms.METHODS[method], args), limits));
    };
    const result = await retrying(
      attempt,
      (error, done) => (isSent && done < this.#addresses.length && hasCode(error, CLOSED) ? 0 : undefined),
      this.signal,
    );
    const thrown = throws.findIndex((_, i) => result.has(i + 1));
    if (thrown >= 0) throw refusalError(throws[thrown], result.struct(thrown + 1));
    return result;
  }

  /** Makes a call that is new in Hive 4, or else the `older` one, which throws the same. */
  async callOr<M extends Method, Older extends Method>(
    method: M,
    args: Arguments<M>,
    older: readonly [method: Older, args: Arguments<Older>],
    throws: readonly Refusal[],
  ): Promise<Struct> {
    try {
      return await this.call(method, args, throws);
    } catch (error) {
      if (!hasCode(error, UNKNOWN_METHOD)) throw error;
      return this.call(...older, throws);
    }
  }

  /** The metastore of Hive 3.1 gives its version as 3.0. */
  async isHive3(): Promise<boolean> {
    return (await this.call('getVersion', {})).text(hms.SUCCESS).startsWith('3.');
  }

  close(): void {
    this.#client?.channel.close();
  }

  async #connect(): Promise<ThriftClient> {
    this.close();
    const key = this.#addresses.map(formatAddress).join();
    const failures: LadingError[] = [];
    const first = lastGood.get(key) ?? 0;
    for (let i = 0; i < this.#addresses.length; i++) {
      const index = (first + i) % this.#addresses.length;
      try {
        const client = await this.#signIn(this.#addresses[index]);
        lastGood.set(key, index);
        return client;
      } catch (error) {
        if (!(error instanceof LadingError) || this.signal?.aborted) throw error;
        failures.push(explainSignIn(error, this.#principal !== undefined));
      }
    }
    const kind = failures.some((failure) => failure.kind === 'Transient') ? 'Transient' : failures[0].kind;
    throw new LadingError(kind, [...new Set(failures.map(({ message }) => message))].join(' '), { cause: failures[0] });
  }

  async #signIn(address: Address): Promise<ThriftClient> {
    const { kerberos, connectTimeout = '30s' } = this.#connection;
    const limits: Limits = { signal: this.signal, timeoutMs: timeoutOf(connectTimeout) };
    const sasl = this.#principal ? gssapi({ ...parsePrincipal(this.#principal, address.host), kerberos }) : undefined;
    const server = `the metastore at ${formatAddress(address)}`;
    const client = new ThriftClient(await openSocketChannel({ ...address, server, sasl }, limits));
    try {
      const user = { user_name: text(this.user), group_names: texts([]) };
      if (!sasl) await client.call('set_ugi', (out) => writeFields(out, hms.METHODS.set_ugi, user), limits);
      return client;
    } catch (error) {
      client.channel.close();
      throw error;
    }
  }
}

export async function withMetastore<T>(
  connection: HiveConnection,
  { signal }: { readonly signal?: AbortSignal | undefined },
  work: (metastore: Metastore) => Promise<T>,
): Promise<T> {
  const metastore = new Metastore(connection, signal);
  try {
    return await work(metastore);
  } finally {
    metastore.close();
  }
}

/** For `catch`: undefined in place of these refusals. */
export function unless(...refusals: readonly Refusal[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasCode(error, ...refusals)) throw error;
    return undefined;
  };
}
