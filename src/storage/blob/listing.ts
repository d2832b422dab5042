import type { BlobItem } from '@azure/storage-blob';
import { isNotFound, type StoreEntry } from '../store.ts';
import type { Container } from './client.ts';

/** Hadoop and Data Lake accounts show a folder as an empty blob with this metadata. */
export const FOLDER_MARK = { hdi_isfolder: 'true' };

export function isFolderMark(metadata: Readonly<Record<string, string>> | undefined): boolean {
  return Object.entries(metadata ?? {}).some(([key, value]) => /^(hdi|asv)_isfolder$/i.test(key) && value === 'true');
}

function entryOf({ name, metadata, properties }: BlobItem): StoreEntry {
  const size = properties.contentLength ?? 0;
  // Other tools mark a folder with an empty blob whose name ends in a slash.
  const kind = isFolderMark(metadata) || (size === 0 && name.endsWith('/')) ? 'folder' : 'file';
  return { path: name, kind, size, modifiedMs: properties.lastModified.getTime() };
}

interface PagingOptions {
  /** Every blob below, and no folder that has no blob of its own. */
  readonly deep: boolean;
  readonly pageSize?: number;
  readonly signal: AbortSignal | undefined;
}

/** The entries under a folder, with the blobs' whole names as paths. A folder can come twice: as a blob and as a prefix. */
export async function* entriesUnder(
  container: Container,
  folder: string,
  options: PagingOptions,
): AsyncIterable<StoreEntry> {
  const { deep, pageSize: maxPageSize, signal } = options;
  let continuationToken: string | undefined;
  const nextPage = async (abortSignal: AbortSignal): Promise<StoreEntry[]> => {
    const query = { prefix: folder === '' ? undefined : `${folder}/`, includeMetadata: true, abortSignal };
    const listing = deep ? container.sdk.listBlobsFlat(query) : container.sdk.listBlobsByHierarchy('/', query);
    const { value: page } = await listing.byPage({ continuationToken, maxPageSize }).next();
    continuationToken = page.continuationToken;
    const prefixes: { name: string }[] = page.segment.blobPrefixes ?? [];
    const folders = prefixes.map(({ name }): StoreEntry => ({ path: name, kind: 'folder', size: 0, modifiedMs: 0 }));
    return [...folders, ...page.segment.blobItems.map(entryOf)];
  };
  try {
    do yield* await container.call('list', folder, signal, nextPage);
    while (continuationToken);
  } catch (error) {
    if (!isNotFound(error)) throw error;
  }
}

/** The file or folder of that name. A folder with no blob of its own has the time of the first blob in it. */
export async function lookUp(
  container: Container,
  name: string,
  signal: AbortSignal | undefined,
): Promise<StoreEntry | undefined> {
  try {
    if (name !== '') {
      const blob = await container.call('look at', name, signal, (abortSignal) =>
        container.blob(name).getProperties({ abortSignal }),
      );
      const kind = isFolderMark(blob.metadata) ? 'folder' : 'file';
      const modifiedMs = blob.lastModified?.getTime() ?? 0;
      return { path: name, kind, size: blob.contentLength ?? 0, modifiedMs, tag: blob.etag };
    }
    // A container's own signature may list it, but not read its properties.
    await container.call('look at', name, signal, (abortSignal) =>
      container.sdk.listBlobsFlat({ abortSignal }).byPage({ maxPageSize: 1 }).next(),
    );
    return { path: name, kind: 'folder', size: 0, modifiedMs: 0 };
  } catch (error) {
    if (!isNotFound(error)) throw error;
  }
  for await (const { modifiedMs } of entriesUnder(container, name, { deep: true, pageSize: 1, signal })) {
    return { path: name, kind: 'folder', size: 0, modifiedMs };
  }
  return undefined;
}
