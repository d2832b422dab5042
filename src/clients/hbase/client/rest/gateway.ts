import type { Agent } from 'node:http';
import type { ConnectionOptions } from 'node:tls';
import { toMs } from '../../../../core/duration.ts';
import { LadingError } from '../../../../core/errors.ts';
import { repeatable } from '../../../../net/failure.ts';
import { basicHeader, type HttpReply, httpAgent, sendHttp } from '../../../../net/http.ts';
import type { HBaseConnection } from '../../options.ts';
import { Patience, withoutRetry } from '../patience.ts';

export interface Question {
  readonly method: 'GET' | 'PUT' | 'POST' | 'DELETE';
  /** Below the gateway's URL, already escaped. */
  readonly path: string;
  /** A protocol buffer. */
  readonly body?: Buffer;
  readonly accept?: string;
}

const PROTOBUF = 'application/x-protobuf';
const IDLE_MS = 20_000;
const ADVICE: Readonly<Record<number, string>> = {
  401: "Check the connection's user and password.",
  403: 'The gateway is read-only, or its user lacks the right.',
  404: 'Check the url, the table and its families.',
  410: 'Enable the table.',
};

/** HTTP to one REST gateway. */
export class Gateway {
  readonly url: string;
  readonly #connection: HBaseConnection;
  readonly #tls: ConnectionOptions;
  readonly #agent: Agent;
  #hasAnswered = false;

  constructor(url: string, connection: HBaseConnection, tls: ConnectionOptions) {
    const { origin, pathname } = new URL(url);
    this.url = origin + pathname.replace(/\/+$/, '');
    this.#connection = connection;
    this.#tls = tls;
    this.#agent = httpAgent(new URL(url), IDLE_MS);
  }

  patience(signal: AbortSignal): Patience {
    return new Patience(toMs(this.#connection.retryFor), signal);
  }

  /** One attempt. A status that is neither a success nor `expected` is an error, with the status as its `code`. */
  async ask(question: Question, signal: AbortSignal, expected: readonly number[] = []): Promise<HttpReply> {
    try {
      const answer = await this.#exchange(question, signal);
      if (answer.status >= 300 && !expected.includes(answer.status)) throw this.#refusal(question, answer);
      this.#hasAnswered = true;
      return answer;
    } catch (error) {
      signal.throwIfAborted();
      const failure = repeatable(error);
      throw this.#hasAnswered ? failure : withoutRetry(failure);
    }
  }

  #exchange({ method, path, body, accept = PROTOBUF }: Question, signal: AbortSignal): Promise<HttpReply> {
    const { user, password = '', callTimeout } = this.#connection;
    // A gateway that guards against forged requests wants the second header, with any value.
    const headers = { accept, 'x-xsrf-header': 'lading', ...(body && { 'content-type': PROTOBUF }) };
    const signIn = user === undefined ? {} : { authorization: basicHeader(user, password) };
    const server = `HBase at ${this.url}`;
    const request = { server, method, headers: { ...headers, ...signIn }, body, tls: this.#tls, agent: this.#agent };
    return sendHttp(new URL(`${this.url}/${path}`), request, { signal, timeoutMs: toMs(callTimeout) });
  }

  /** A body can repeat the cells that were sent, so only the name of a Java exception is taken from it. */
  #refusal({ method, path }: Question, { status, body }: HttpReply): LadingError {
    const exceptions = body.toString('latin1', 0, 4096).match(/\b[A-Z]\w+Exception\b/g) ?? [];
    const cause = exceptions.length > 0 ? ` (${[...new Set(exceptions)].slice(0, 3).join(', ')})` : '';
    const final = /NoSuchColumnFamily|DoNotRetry|AccessDenied|IllegalArgument|TableNot/.test(cause);
    const kind = (status >= 500 || status === 408 || status === 429) && !final ? 'Transient' : 'Permanent';
    const what = `${method} /${decodeURIComponent(path.split('/')[0])}`;
    const message = `The HBase gateway at ${this.url} answered ${status}${cause} to ${what}. ${ADVICE[status] ?? ''}`;
    return new LadingError(kind, message.trim(), { code: status });
  }
}
