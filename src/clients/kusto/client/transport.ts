/**
 * One request through the Kusto SDK, with the reply left as a stream. The SDK's own reading rounds longs, misses
 * partial failures and cannot be aborted, and its errors carry the request with any secret in it.
 */
import { randomUUID } from 'node:crypto';
import type { Readable } from 'node:stream';
import {
  Client,
  ClientRequestProperties,
  CloudSettings,
  KustoConnectionStringBuilder,
  kustoTrustedEndpoints,
  MatchRule,
} from 'azure-kusto-data';
import { codeOf, LadingError, messageOf } from '../../../core/errors.ts';
import { azureCredential } from '../../../net/azure/index.ts';
import { connectFailure } from '../../../net/failure.ts';
import { collect } from '../../../net/requests.ts';
import { type Attempt, brokenReply, httpError } from '../errors.ts';
import type { KustoConnection } from '../options.ts';
import { isLoopback } from './address.ts';

export type Settings = Readonly<Record<string, string | number | boolean>>;

export type Message =
  | { readonly kind: 'query' | 'command'; readonly database: string; options: Settings; parameters?: Settings }
  | { readonly kind: 'stream'; readonly table: string; readonly gzip: Buffer };

interface Reply {
  readonly status: number;
  readonly retryAfter: string | undefined;
  readonly body: Readable;
}

interface Limits {
  readonly signal: AbortSignal;
  /** How long the service may say nothing. */
  readonly silenceMs: number;
}

type CloudInfo = typeof CloudSettings.defaultCloudInfo;

/** The service's own default for a command. */
const SERVER_TIMEOUT_MS = 600_000;
const MARGIN_MS = 30_000;
const METADATA_TIMEOUT_MS = 30_000;
const NEVER_SENT = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH)$|CERT|SSL|TLS|SIGNATURE/;

const clients = new Map<string, Client>();
/** What the SDK has no argument for, by request id. */
const extras = new Map<unknown, Limits & { readonly token: string | undefined }>();

function clientFor(url: string): Client {
  const known = clients.get(url);
  if (known !== undefined) return known;
  const builder = new KustoConnectionStringBuilder(url);
  builder.applicationNameForTracing = 'Lading';
  const client = new Client(builder);
  const { defaults, interceptors } = client.axiosInstance;
  Object.assign(defaults, { responseType: 'stream', validateStatus: null, maxContentLength: -1 });
  if (isLoopback(new URL(url))) defaults.proxy = false;
  interceptors.request.use((config) => {
    const extra = extras.get(config.headers['x-ms-client-request-id']);
    if (extra?.token !== undefined) config.headers.Authorization = `Bearer ${extra.token}`;
    return extra === undefined ? config : { ...config, signal: extra.signal, timeout: extra.silenceMs };
  });
  interceptors.response.use((response) => {
    const data: Reply = { status: response.status, retryAfter: response.headers['retry-after'], body: response.data };
    return { ...response, data };
  });
  clients.set(url, client);
  return client;
}

/** The chunks of a reply. A connection that is cut, or silent for too long, becomes a `LadingError`. */
async function* chunksOf(attempt: Attempt, body: Readable, { signal, silenceMs }: Limits): AsyncGenerator<Buffer> {
  const watch = (): NodeJS.Timeout => setTimeout(() => body.destroy(new Error('it stalled')), silenceMs);
  let timer = watch();
  try {
    for await (const chunk of body) {
      clearTimeout(timer);
      yield chunk;
      timer = watch();
    }
  } catch (error) {
    signal.throwIfAborted();
    throw brokenReply(attempt, messageOf(error));
  } finally {
    clearTimeout(timer);
  }
}

export async function textOf(chunks: AsyncIterable<Buffer>): Promise<string> {
  return (await collect(chunks)).toString();
}

async function accept(attempt: Attempt, request: Promise<unknown>, limits: Limits): Promise<AsyncIterable<Buffer>> {
  let reply: Reply;
  try {
    reply = (await request) as Reply;
  } catch (error) {
    limits.signal.throwIfAborted();
    const code = codeOf(error);
    if (!NEVER_SENT.test(String(code))) throw brokenReply(attempt, messageOf(error));
    const { kind, message } = connectFailure(Object.assign(new Error(messageOf(error)), { code }), attempt.place);
    throw new LadingError(kind, message.replace(/Set trustStore.*/, 'Set NODE_EXTRA_CA_CERTS to its issuer.'));
  }
  const chunks = chunksOf(attempt, reply.body, limits);
  if (reply.status !== 200) throw httpError(attempt, reply.status, await textOf(chunks), reply.retryAfter);
  return chunks;
}

/** Fills the SDK's cache, since its own request for this has no time limit. */
async function cloudOf(url: string, place: string, signal: AbortSignal): Promise<CloudInfo> {
  if (CloudSettings.getFromCache(url) === undefined) {
    const attempt = { place, text: '', role: 'Database Viewer', repeatable: true };
    const address = CloudSettings.getAuthMetadataEndpointFromClusterUri(url);
    const request = clientFor(url).axiosInstance.get(address, { signal, timeout: METADATA_TIMEOUT_MS });
    try {
      const reply = request.then(({ data }) => data);
      CloudSettings.writeToCache(
        url,
        JSON.parse((await textOf(await accept(attempt, reply, { signal, silenceMs: METADATA_TIMEOUT_MS }))) || '{}')
          .AzureAD,
      );
    } catch (error) {
      if (error instanceof SyntaxError) throw new LadingError('Invalid', `${url} is not a Kusto cluster. Check it.`);
      if (codeOf(error) !== 404) throw error;
      CloudSettings.writeToCache(url);
    }
  }
  return CloudSettings.getFromCache(url);
}

async function tokenFor(
  { auth, trustHost }: KustoConnection,
  url: string,
  cloud: CloudInfo,
  abortSignal: AbortSignal,
): Promise<string | undefined> {
  const trusted = (): boolean => {
    try {
      kustoTrustedEndpoints.validateTrustedEndpoint(url, cloud.LoginEndpoint);
      return true;
    } catch {
      return false;
    }
  };
  const { hostname } = new URL(url);
  if (!trusted()) {
    if (!trustHost) {
      const advice = 'Check the address, or set trustHost: true in the connection.';
      throw new LadingError('Invalid', `${hostname} is not in one of Kusto's own domains. ${advice}`);
    }
    kustoTrustedEndpoints.addTrustedHosts([new MatchRule(hostname, true)], false);
  }
  if (auth === 'none') return undefined;
  const resource = cloud.KustoServiceResourceId.replace('.kusto.', cloud.LoginMfaRequired ? '.kustomfa.' : '.kusto.');
  const credential = azureCredential(auth, {
    authorityHost: cloud.LoginEndpoint,
    publicClientId: cloud.KustoClientAppId,
  });
  return (await credential.getToken(`${resource}/.default`, { abortSignal }))?.token;
}

function dispatch(client: Client, database: string, text: string, message: Message, id: string): Promise<unknown> {
  if (message.kind === 'stream') {
    const [db, table] = [database, message.table].map(encodeURIComponent);
    return client.executeStreamingIngest(db, table, message.gzip, 'csv', null, undefined, id);
  }
  const properties = new ClientRequestProperties(message.options, message.parameters, id);
  properties.raw = true;
  return message.kind === 'query'
    ? client.executeQuery(message.database, text, properties)
    : client.executeMgmt(message.database, text, properties);
}

/** Sends once. Resolves to the body of an HTTP 200. */
export async function send(
  connection: KustoConnection,
  url: string,
  attempt: Attempt,
  message: Message,
  signal: AbortSignal,
): Promise<AsyncIterable<Buffer>> {
  signal.throwIfAborted();
  const token = await tokenFor(connection, url, await cloudOf(url, attempt.place, signal), signal);
  const id = `Lading;${randomUUID()}`;
  const serverMs = Number((message.kind === 'stream' ? undefined : message.options.servertimeout) ?? SERVER_TIMEOUT_MS);
  const limits = { signal, silenceMs: serverMs + Math.min(serverMs, MARGIN_MS) };
  extras.set(id, { ...limits, token });
  try {
    return await accept(attempt, dispatch(clientFor(url), connection.database, attempt.text, message, id), limits);
  } finally {
    extras.delete(id);
  }
}
