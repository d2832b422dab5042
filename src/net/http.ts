import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import { pipeline } from 'node:stream/promises';
import type { ConnectionOptions } from 'node:tls';
import { codeOf, LadingError } from '../core/errors.ts';
import { connectFailure } from './failure.ts';
import { collect } from './requests.ts';
import { CLOSED, type Limits, timedOut } from './wire.ts';

export interface HttpRequest {
  /** Names the server in errors, such as `Hive at host:10001`. */
  readonly server: string;
  readonly method: string;
  readonly headers: http.OutgoingHttpHeaders;
  /** While a stream is sent, the time limit is on silence and not on the whole. */
  readonly body?: Uint8Array | AsyncIterable<Uint8Array> | undefined;
  readonly tls?: ConnectionOptions | undefined;
  /** `false` takes a connection of its own. Default: Node's pool. */
  readonly agent?: http.Agent | false | undefined;
}

export interface HttpReply {
  readonly status: number;
  readonly headers: http.IncomingHttpHeaders;
  readonly body: Buffer;
}

/** The `code` of the error for a reply in another protocol. */
export const NOT_HTTP = 'NotHttp';

const CONNECT_TIMEOUT_MS = 15_000;
const MAX_REPLY_BYTES = 2 ** 30;

export function basicHeader(user: string, password: string): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
}

/** A pool whose sockets close after `idleMs`. Keep that below the server's own, so that no request races with it. */
export function httpAgent(url: URL, idleMs: number): http.Agent {
  return new (url.protocol === 'https:' ? https : http).Agent({ keepAlive: true, timeout: idleMs });
}

async function* bounded(response: http.IncomingMessage, server: string): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const chunk of response) {
    size += chunk.length;
    if (size > MAX_REPLY_BYTES)
      throw new LadingError('Permanent', `${server} sent over 1 GB at once. Ask for fewer rows.`);
    yield chunk;
  }
}

async function exchange(request: http.ClientRequest, { server, body }: HttpRequest): Promise<HttpReply> {
  const replied = once(request, 'response').then(async ([response]: http.IncomingMessage[]) => ({
    status: response.statusCode ?? 0,
    headers: response.headers,
    body: await collect(bounded(response, server)),
  }));
  if (body === undefined || body instanceof Uint8Array) {
    request.end(body);
    return replied;
  }
  // A server that refuses answers before the body ends, and its answer says more than the broken pipe.
  void replied.then(
    ({ status }) => status < 300 || request.destroy(),
    () => undefined,
  );
  const failure = await pipeline(body, request).catch((error: unknown) => error);
  const reply = await replied.catch((error) => Promise.reject(failure ?? error));
  if (failure !== undefined && reply.status < 300) throw failure;
  return reply;
}

/**
 * One request and its whole reply. A failure after the connection was made is an `UnknownOutcome`. No redirect is
 * followed, since that would carry the credentials elsewhere.
 */
export async function sendHttp(url: URL, given: HttpRequest, { signal, timeoutMs }: Limits): Promise<HttpReply> {
  signal?.throwIfAborted();
  const { server, method, headers, body, tls, agent } = given;
  const secure = url.protocol === 'https:';
  const request = (secure ? https : http).request(url, {
    ...tls,
    method,
    headers,
    agent,
    signal,
  } as https.RequestOptions);
  let sent = false;
  let late: LadingError | undefined;
  const giveUp = (afterMs: number): void => {
    late = timedOut(server, afterMs, sent);
    request.destroy();
  };
  // The error is reported below. One that comes after the reply changes nothing.
  request
    .on('error', () => undefined)
    .once('socket', (socket) => {
      sent = request.reusedSocket;
      if (!sent) socket.once(secure ? 'secureConnect' : 'connect', () => (sent = true));
    });
  const timers = [setTimeout(() => sent || giveUp(CONNECT_TIMEOUT_MS), CONNECT_TIMEOUT_MS)];
  if (body === undefined || body instanceof Uint8Array) timers.push(setTimeout(giveUp, timeoutMs, timeoutMs));
  else request.setTimeout(timeoutMs, () => sent && giveUp(timeoutMs));
  try {
    return await exchange(request, given);
  } catch (error) {
    signal?.throwIfAborted();
    if (late) throw late;
    const code = String(codeOf(error));
    if (!sent || error instanceof LadingError || code.startsWith('ERR_SSL_')) throw connectFailure(error, server);
    const lost = { cause: error, code: code.startsWith('HPE_') ? NOT_HTTP : CLOSED };
    throw new LadingError('UnknownOutcome', `The connection to ${server} was lost.`, lost);
  } finally {
    timers.forEach(clearTimeout);
  }
}
