/** The containers that blobs pass through: the user's own, or the service's. Every URL here holds a SAS. */
import { ContainerClient, ContainerSASPermissions, StorageSharedKeyCredential } from '@azure/storage-blob';
import { codeOf, LadingError } from '../../../core/errors.ts';
import { vaultSecrets, withDeadline } from '../../../net/azure/index.ts';
import { openBlobStore } from '../../../storage/blob/index.ts';
import type { Store } from '../../../storage/store.ts';
import type { KustoConnection } from '../options.ts';
import { databaseAddress } from './address.ts';
import type { KustoClient } from './client.ts';

export interface IngestionResources {
  readonly queues: readonly string[];
  readonly containers: readonly string[];
  readonly statusTable: string;
  readonly authorizationContext: string;
}

const CACHE_MS = 30 * 60_000;
/** Outlasts the two days for which the service retries an ingestion. */
const SAS_MS = 3 * 86_400_000;
const VAULT_NAMES = ['blobStorageSasUrl', 'blobStorageAccountName', 'blobStorageAccountKey', 'blobContainer'];

const cache = new Map<string, { readonly value: unknown; readonly untilMs: number }>();

async function cached<T>(connection: KustoConnection, what: string, load: () => Promise<T>): Promise<T> {
  const key = JSON.stringify([what, connection]);
  const kept = cache.get(key);
  if (kept !== undefined && kept.untilMs > Date.now()) return kept.value as T;
  const value = await load();
  cache.set(key, { value, untilMs: Date.now() + CACHE_MS });
  return value;
}

export function withoutSas(url: string): string {
  return url.split(/[?;]/)[0].replace(/\/+$/, '');
}

/** The SAS of the service's own upload containers only reads and writes: the service empties them itself. */
export function mayRemoveFrom({ storage }: KustoConnection, url: string): boolean {
  const granted = new URL(url).searchParams.get('sp');
  return storage !== undefined || granted === null || (granted.includes('l') && granted.includes('d'));
}

/** After a failure the next attempt asks for new addresses, since a SAS may have been withdrawn. */
function forgetAndThrow(error: unknown): never {
  cache.clear();
  throw error;
}

/** Works on the blobs of a container. */
export function inContainer<T>(url: string, use: (container: Store) => Promise<T>): Promise<T> {
  return use(openBlobStore(url, [])).catch(forgetAndThrow);
}

/** The errors of the SDKs hold the SAS, so this one names only the place. */
function storageError(place: string, error: unknown): LadingError {
  const status = (error as { statusCode?: number }).statusCode;
  const refused = status !== undefined && status < 500 && status !== 408 && status !== 429;
  const reason = [status && `HTTP ${status}`, codeOf(error)].filter(Boolean).join(' ') || 'no reply';
  const advice = refused ? " Check that the cluster's storage admits this machine, and run it again." : '';
  return new LadingError(refused ? 'Permanent' : 'Transient', `${place} failed (${reason}).${advice}`);
}

/** One request to a queue or the status table of the ingestion service. */
export function askStorage<T>(
  url: string,
  signal: AbortSignal,
  call: (options: { abortSignal: AbortSignal }) => Promise<T>,
): Promise<T> {
  const place = `The request to ${withoutSas(url)}`;
  return withDeadline(place, signal, (abortSignal) =>
    call({ abortSignal }).catch((error: unknown) => forgetAndThrow(storageError(place, error))),
  );
}

function signWithKey(url: string, accountKey: string): Promise<string> {
  const credential = new StorageSharedKeyCredential(new ContainerClient(url).accountName, accountKey);
  return new ContainerClient(url, credential).generateSasUrl({
    permissions: ContainerSASPermissions.parse('racwdl'),
    expiresOn: new Date(Date.now() + SAS_MS),
  });
}

function checkSasUrl(url: string): string {
  if (URL.canParse(url) && new URL(url).searchParams.has('sig') && new URL(url).pathname.length > 1) return url;
  throw new LadingError('Invalid', "The storage of a Kusto connection needs a container's URL with its SAS (sig=...).");
}

async function containerInVault({ auth }: KustoConnection, signal: AbortSignal): Promise<string> {
  if (typeof auth === 'string' || auth.method !== 'keyVault') {
    throw new LadingError('Invalid', 'storage: keyVault needs an auth with method: keyVault in the same connection.');
  }
  const [sasUrl, account, key, container] = await vaultSecrets(auth, VAULT_NAMES, {}, signal);
  if (sasUrl) return checkSasUrl(sasUrl);
  if (account && key && container) return signWithKey(`https://${account}.blob.core.windows.net/${container}`, key);
  const [first, ...rest] = VAULT_NAMES;
  throw new LadingError('Invalid', `The vault ${auth.vault} needs the secret ${first}, or all of ${rest.join(', ')}.`);
}

/** The user's own container, if the connection names one. */
export async function ownContainer({ connection, signal }: KustoClient): Promise<string | undefined> {
  const { storage } = connection;
  if (storage === undefined) return undefined;
  if (storage === 'keyVault') return cached(connection, 'vault', () => containerInVault(connection, signal));
  return 'sasUrl' in storage ? checkSasUrl(storage.sasUrl) : signWithKey(storage.url, storage.key);
}

function lacking(client: KustoClient, what: string): LadingError {
  const place = databaseAddress(client.connection);
  return new LadingError(
    'Permanent',
    `The ingestion service of ${place} offers no ${what}. Check ingestUrl and storage.`,
  );
}

export function ingestionResources(client: KustoClient): Promise<IngestionResources> {
  return cached(client.connection, 'ingestion', async () => {
    const rows = await client.ingestCommand('.get ingestion resources');
    const [identity] = await client.ingestCommand('.get kusto identity token');
    const urls = (type: string): string[] => {
      const found = rows.filter((row) => row.ResourceTypeName === type).map((row) => String(row.StorageRoot));
      if (found.length === 0) throw lacking(client, type);
      return found;
    };
    return {
      queues: urls('SecuredReadyForAggregationQueue'),
      containers: urls('TempStorage'),
      statusTable: urls('IngestionsStatusTable')[0],
      authorizationContext: String(identity?.AuthorizationContext),
    };
  });
}

export async function uploadContainers(client: KustoClient): Promise<readonly string[]> {
  const own = await ownContainer(client);
  return own === undefined ? (await ingestionResources(client)).containers : [own];
}

export async function exportContainers(client: KustoClient): Promise<readonly string[]> {
  const own = await ownContainer(client);
  if (own !== undefined) return [own];
  return cached(client.connection, 'export', async () => {
    const rows = await client.ingestCommand('.show export containers', client.connection.database);
    if (rows.length === 0) throw lacking(client, 'export container');
    return rows.map((row) => String(Object.values(row)[0]));
  });
}

/** A container as calls hand it to each other. The user's SAS is left out, since the connection gives it again. */
export function containerHandle({ storage }: KustoConnection, url: string): string {
  return storage === undefined ? url : withoutSas(url);
}

export async function containerOfHandle(client: KustoClient, handle: string): Promise<string> {
  return (await ownContainer(client)) ?? handle;
}
