import { type BlockBlobClient, ContainerClient, StorageSharedKeyCredential } from '@azure/storage-blob';
import { LadingError } from '../../core/errors.ts';
import { azureCredential } from '../../net/azure/index.ts';
import { REQUEST_TIMEOUT_MS } from '../../net/requests.ts';
import { type BlobAddress, isAzureEndpoint } from './address.ts';
import type { BlobSettings } from './definition.ts';
import { blobError, type CredentialKind } from './errors.ts';

const OPTIONS = { retryOptions: { maxTries: 4, retryDelayInMs: 250, maxRetryDelayInMs: 5000 } };

/** An entry for the container wins over one for its whole account. */
function settingsFor({ account, container }: BlobAddress, all: readonly BlobSettings[]): BlobSettings | undefined {
  const ofAccount = all.filter((entry) => entry.account.toLowerCase() === account);
  return ofAccount.find((entry) => entry.container === container) ?? ofAccount.find((entry) => !entry.container);
}

function connect(address: BlobAddress, settings: BlobSettings | undefined): [ContainerClient, CredentialKind] {
  const endpoint = settings?.endpoint?.replace(/\/+$/, '') ?? address.endpoint;
  const url = `${endpoint}/${encodeURIComponent(address.container)}`;
  if (address.sas) return [new ContainerClient(`${url}?${address.sas}`, undefined, OPTIONS), 'sas'];
  if (settings && !settings.endpoint && !isAzureEndpoint(endpoint)) {
    throw new LadingError(
      'Invalid',
      `${address.display} is not an HTTPS address of Azure's, so it is not sent the credential of account ${settings.account}. ` +
        "If the host is right, set `endpoint` in the account's entry under `storage`.",
    );
  }
  const { key, sas, auth } = settings ?? {};
  if (sas) return [new ContainerClient(`${url}?${sas.replace(/^\?/, '')}`, undefined, OPTIONS), 'sas'];
  if (key) return [new ContainerClient(url, new StorageSharedKeyCredential(address.account, key), OPTIONS), 'key'];
  if (!auth) return [new ContainerClient(url, undefined, OPTIONS), 'none'];
  if (!endpoint.startsWith('https:')) {
    throw new LadingError('Invalid', `Entra sign-in to ${address.display} needs an https:// endpoint.`);
  }
  return [new ContainerClient(url, azureCredential(auth), OPTIONS), 'auth'];
}

/** One container. Every request goes through `call`, which gives it a deadline and keeps secrets out of its errors. */
export class Container {
  readonly sdk: ContainerClient;
  readonly #display: string;
  readonly #credential: CredentialKind;

  constructor(address: BlobAddress, settings: readonly BlobSettings[]) {
    [this.sdk, this.#credential] = connect(address, settingsFor(address, settings));
    this.#display = address.display;
  }

  address(name: string): string {
    return name === '' ? this.#display : `${this.#display}/${name}`;
  }

  blob(name: string): BlockBlobClient {
    if (name.includes('\\')) {
      throw new LadingError(
        'Invalid',
        `${this.address(name)} holds a backslash, which Azure turns into a slash. Rename it.`,
      );
    }
    return this.sdk.getBlockBlobClient(name);
  }

  async call<T>(
    action: string,
    name: string,
    signal: AbortSignal | undefined,
    request: (abortSignal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    signal?.throwIfAborted();
    const what = `${action} ${this.address(name)}`;
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const timer = setTimeout(abort, REQUEST_TIMEOUT_MS).unref();
    signal?.addEventListener('abort', abort);
    try {
      return await request(controller.signal);
    } catch (error) {
      signal?.throwIfAborted();
      if (!controller.signal.aborted) throw blobError(error, what, this.#credential);
      throw new LadingError('Transient', `Cannot ${what}: no answer came in ${REQUEST_TIMEOUT_MS / 1000} s.`);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  }

  /** As `call`, for a request that writes. Like Hadoop, it makes a missing container. */
  callCreating<T>(
    name: string,
    signal: AbortSignal | undefined,
    request: (abortSignal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    return this.call('write', name, signal, (abortSignal) =>
      request(abortSignal).catch(async (error) => {
        if (error?.code !== 'ContainerNotFound') throw error;
        await this.sdk.createIfNotExists({ abortSignal }).catch(() => Promise.reject(error));
        return request(abortSignal);
      }),
    );
  }
}
