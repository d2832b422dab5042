import type { ConnectionOptions } from 'node:tls';
import { hasCode, LadingError, located } from '../../core/errors.ts';
import { backoffMs, type RetryPolicy, retrying } from '../../net/backoff.ts';
import { repeatable } from '../../net/failure.ts';
import { basicHeader, type HttpReply, type HttpRequest, sendHttp } from '../../net/http.ts';
import { localUser } from '../../net/identity.ts';
import { REQUEST_TIMEOUT_MS } from '../../net/requests.ts';
import { tlsOptions } from '../../net/tls.ts';
import type { Cluster } from './address.ts';
import { hdfsError, STANDBY } from './errors.ts';

const ROUNDS = 4;

/** Which of a cluster's URLs was tried last, so that a standby is not asked first every time. */
const activeUrls = new Map<string, string>();

export interface Call {
  /** For errors: an action and its place. */
  readonly what: string;
  readonly method: 'GET' | 'PUT' | 'DELETE';
  readonly path: string;
  readonly query: Readonly<Record<string, string | number | boolean>>;
  /** It is not sent again after a lost reply. */
  readonly once?: boolean;
  readonly signal: AbortSignal | undefined;
}

function encode(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
}

/** WebHDFS requests, with sign-in, failover between name nodes, and the second step to a data node. */
export class WebHdfs {
  readonly #cluster: Cluster;
  #tls: Promise<ConnectionOptions> | undefined;
  #negotiate: boolean;

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
    this.#negotiate = cluster.settings.kerberos !== undefined;
  }

  address(path: string): string {
    return `${this.#cluster.display}/${path}`;
  }

  async json<T>(call: Call): Promise<T> {
    const { body, status } = await this.ask(call);
    try {
      return JSON.parse(body.toString());
    } catch {
      throw hdfsError({ status, headers: {}, body }, call.what);
    }
  }

  /** Asks the active name node. */
  ask(call: Call): Promise<HttpReply> {
    return this.#withFailover(call, (url) => this.#send(url, call));
  }

  /** Asks the active name node, and follows it to a data node. */
  download(call: Call): Promise<Buffer> {
    return this.#withFailover(call, async (url) => {
      const reply = await this.#send(url, call);
      return (reply.status < 300 ? reply : await this.#send(nextStep(url, reply, call), call)).body;
    });
  }

  async upload(call: Call, body: AsyncIterable<Uint8Array>): Promise<void> {
    const target = await this.#withFailover(call, async (url) => nextStep(url, await this.#send(url, call), call));
    await this.#send(target, call, body);
  }

  /** Tries each name node in turn, and all of them again while one may yet answer. */
  #withFailover<T>(call: Call, attempt: (url: URL) => Promise<T>): Promise<T> {
    const { urls } = this.#cluster;
    const key = urls.join(' ');
    const active = activeUrls.get(key) ?? urls[0];
    let mayPass = false;
    const round = async (): Promise<T> => {
      const failures: LadingError[] = [];
      mayPass = false;
      for (const base of new Set([active, ...urls])) {
        try {
          activeUrls.set(key, base);
          return await attempt(this.#url(base, call));
        } catch (error) {
          const isUnreachable = hasCode(error, 'ENOTFOUND');
          if (!(error instanceof LadingError) || (error.kind !== 'Transient' && !isUnreachable)) throw error;
          failures.push(error);
        }
      }
      mayPass = failures.some(({ kind }) => kind !== 'Permanent');
      throw failures.find(({ code }) => code !== STANDBY) ?? failures[0];
    };
    const waitMs: RetryPolicy = (_, done) =>
      mayPass && done + 1 < ROUNDS ? backoffMs(done, { firstMs: 200 }) : undefined;
    return retrying(round, waitMs, call.signal);
  }

  #url(base: string, { path, query }: Call): URL {
    const { password } = this.#cluster.settings;
    const pairs = Object.entries({ ...query, ...(this.#negotiate || password ? {} : { 'user.name': this.#user() }) });
    const search = pairs.map(([name, value]) => `${name}=${encode(String(value))}`).join('&');
    return new URL(`${base}/${path.split('/').map(encode).join('/')}?${search}`);
  }

  #user(): string {
    return this.#cluster.settings.user ?? localUser();
  }

  #isConfigured(url: URL): boolean {
    return this.#cluster.urls.some((base) => new URL(base).origin === url.origin);
  }

  /** Only the configured servers get credentials. A data node has a token in its URL. */
  async #authorization(url: URL): Promise<HttpRequest['headers']> {
    const { settings } = this.#cluster;
    if (!this.#isConfigured(url)) return {};
    if (settings.password) return { authorization: basicHeader(this.#user(), settings.password) };
    if (!this.#negotiate) return {};
    const { negotiateHeader } = await import('../../net/kerberos.ts');
    return { authorization: await negotiateHeader(url.hostname, settings.kerberos) };
  }

  async #send(url: URL, call: Call, body?: AsyncIterable<Uint8Array>): Promise<HttpReply> {
    const { method, signal, what } = call;
    signal?.throwIfAborted();
    this.#tls ??= tlsOptions(this.#cluster.settings);
    const tls = await this.#tls;
    const headers = {
      ...(await this.#authorization(url)),
      ...(body ? { 'content-type': 'application/octet-stream' } : {}),
      'x-xsrf-header': 'lading', // Clusters that guard against forged requests ask only that it be there.
    };
    // Data nodes close each connection without saying so, which a pool would learn only from a failed request.
    const agent = url.searchParams.has('namenoderpcaddress') ? false : undefined;
    const request = { server: `WebHDFS at ${url.host}`, method, headers, tls, body, agent } as const;
    // The body's producer may be slow, which is no fault of the server's.
    const timeoutMs = (body ? 12 : 1) * REQUEST_TIMEOUT_MS;
    const reply = await sendHttp(url, request, { signal, timeoutMs }).catch((error) => {
      throw located(`Cannot ${what}`, call.once ? error : repeatable(error));
    });
    if (reply.status < 400) return reply;
    const wantsKerberos = reply.status === 401 && /^negotiate/i.test(reply.headers['www-authenticate'] ?? '');
    if (!wantsKerberos || 'authorization' in headers || body || !this.#isConfigured(url)) throw hdfsError(reply, what);
    this.#negotiate = true;
    url.searchParams.delete('user.name');
    return this.#send(url, call);
  }
}

function nextStep(from: URL, reply: HttpReply, { what }: Call): URL {
  const { location } = reply.headers;
  if (reply.status !== 307 || location === undefined || !URL.canParse(location, from.href))
    throw hdfsError(reply, what);
  const to = new URL(location, from);
  if (to.protocol === 'https:' || to.protocol === from.protocol) return to;
  throw new LadingError(
    'Permanent',
    `Cannot ${what}: the name node points to ${to.host} without TLS. Turn on HTTPS for the data nodes.`,
  );
}
