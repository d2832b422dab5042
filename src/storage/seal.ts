/** Tells a commit whether a staged file is still what was written. */
import { crc32 } from 'node:zlib';
import { isNotFound, type Store, type StoreOptions } from './store.ts';

export interface Seal {
  readonly size: number;
  readonly crc32: number;
  /** The store's name for the version that was written, if it gives one. */
  readonly tag?: string | undefined;
}

export async function writeSealed(
  store: Store,
  path: string,
  content: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  { signal }: StoreOptions,
): Promise<Seal> {
  const seal: { size: number; crc32: number; tag?: string | undefined } = { size: 0, crc32: 0 };
  async function* measured(): AsyncIterable<Uint8Array> {
    for await (const chunk of content) {
      seal.size += chunk.length;
      // Given no bytes, crc32 may forget its running value.
      if (chunk.length > 0) seal.crc32 = crc32(chunk, seal.crc32);
      yield chunk;
    }
  }
  await store.write(path, measured(), { signal, onTag: (tag) => Object.assign(seal, { tag }) });
  return seal;
}

/** Reads the file through. */
export async function hasContent(store: Store, path: string, seal: Seal, { signal }: StoreOptions): Promise<boolean> {
  let checksum = 0;
  try {
    for await (const chunk of store.stream(path, { signal })) checksum = crc32(chunk, checksum);
  } catch (error) {
    if (isNotFound(error)) return false;
    throw error;
  }
  return checksum === seal.crc32;
}

/** Blob Storage and HDFS keep checksums of their own, so a file there is not fetched again. */
export async function checkSeal(
  store: Store,
  path: string,
  seal: Seal,
  options: StoreOptions,
): Promise<'intact' | 'missing' | 'changed'> {
  const entry = await store.stat(path, options);
  if (!entry) return 'missing';
  const same =
    entry.size === seal.size &&
    (store.localPath() === undefined ? entry.tag === seal.tag : await hasContent(store, path, seal, options));
  return same ? 'intact' : 'changed';
}
