import type { Agent, OutgoingHttpHeaders } from 'node:http';
import { LadingError } from '../../core/errors.ts';
import { formatAddress } from '../address.ts';
import { type HttpReply, httpAgent, sendHttp } from '../http.ts';
import type { Limits, WireOptions } from '../wire.ts';
import type { Channel } from './channel.ts';
import { NOT_THRIFT, VERSION } from './protocol.ts';
import { SIGN_IN_REFUSED } from './socket-channel.ts';

export interface HttpOptions extends WireOptions {
  readonly path: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly cookies?: Readonly<Record<string, string>>;
  /** The cookie that stands in for credentials, once the server has set it. Without a name, they are always sent. */
  readonly authCookie?: string | undefined;
  /** Gives the `Authorization` header of one request. */
  readonly authorize?: (() => Promise<string>) | undefined;
}

const IDLE_SOCKET_MS = 4000;

function statusError(status: number, { server, path }: HttpOptions): LadingError {
  const said = `${server} answered HTTP ${status}`;
  if (status === 401 || status === 403) {
    return new LadingError('Permanent', `${server} refused the sign-in: HTTP ${status}.`, { code: SIGN_IN_REFUSED });
  }
  if (status === 429 || status === 503) return new LadingError('Transient', `${said}: it is busy or starting.`);
  if (status >= 500 || status === 408) return new LadingError('UnknownOutcome', `${said}.`);
  if (status === 413) return new LadingError('Permanent', `${said}: the statement is too long for it.`);
  return new LadingError('Permanent', `${said} at ${path}. Check httpPath in the URL.`);
}

/** One POST for each call. */
export class HttpChannel implements Channel {
  readonly server: string;
  closed = false;
  readonly #options: HttpOptions;
  readonly #url: URL;
  readonly #agent: Agent;
  readonly #cookies: Map<string, string>;

  constructor(options: HttpOptions) {
    this.server = options.server;
    this.#options = options;
    this.#cookies = new Map(Object.entries(options.cookies ?? {}));
    this.#url = new URL(`${options.tls ? 'https' : 'http'}://${formatAddress(options)}${options.path}`);
    this.#agent = httpAgent(this.#url, IDLE_SOCKET_MS);
  }

  async exchange(request: Buffer, limits: Limits): Promise<Buffer> {
    const { authCookie, authorize } = this.#options;
    let response: HttpReply | undefined;
    if (authCookie !== undefined && this.#cookies.has(authCookie)) {
      response = await this.#post(request, undefined, limits);
      if (response.status === 401) this.#cookies.delete(authCookie);
    }
    if (!response || response.status === 401) response = await this.#post(request, await authorize?.(), limits);
    if (response.status !== 200) throw statusError(response.status, this.#options);
    if (response.body.length >= 2 && response.body.readUInt16BE(0) === VERSION) return response.body;
    const message = `${this.server} did not answer in Thrift at ${this.#options.path}. Check httpPath in the URL.`;
    throw new LadingError('UnknownOutcome', message, { code: NOT_THRIFT });
  }

  close(): void {
    this.closed = true;
    this.#agent.destroy();
  }

  #headers(body: Buffer, authorization: string | undefined): OutgoingHttpHeaders {
    const cookie = [...this.#cookies].map(([name, value]) => `${name}=${value}`).join('; ');
    return {
      'content-type': 'application/x-thrift',
      accept: 'application/x-thrift',
      'x-xsrf-header': 'true',
      'x-csrf-token': 'true',
      ...this.#options.headers,
      'content-length': body.length,
      ...(cookie && { cookie }),
      ...(authorization && { authorization }),
    };
  }

  /** Keeps every cookie, since a balancer's own keeps the session on one server. */
  #keepCookies(lines: readonly string[] = []): void {
    for (const line of lines) {
      const [, name, value] = /^\s*([^=;\s]+)\s*=\s*([^;]*)/.exec(line) ?? [];
      if (name === undefined) continue;
      if (value === '' || /;\s*max-age=(0|-)/i.test(line)) this.#cookies.delete(name);
      else this.#cookies.set(name, value);
    }
  }

  async #post(body: Buffer, authorization: string | undefined, limits: Limits): Promise<HttpReply> {
    const { tls, server } = this.#options;
    const headers = this.#headers(body, authorization);
    const reply = await sendHttp(this.#url, { server, method: 'POST', headers, body, tls, agent: this.#agent }, limits);
    this.#keepCookies(reply.headers['set-cookie']);
    return reply;
  }
}
