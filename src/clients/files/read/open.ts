/** Opens one listed file for its reader, through gzip if need be. */
import { randomUUID } from 'node:crypto';
import { located } from '../../../core/errors.ts';
import type { TextFile } from '../../../formats/text/pieces.ts';
import { LocalStore } from '../../../storage/local-store.ts';
import { type ByteSource, byteSource, type Store, type StoreOptions } from '../../../storage/store.ts';
import type { StepContext } from '../../kit/contract.ts';
import { isGzipName } from '../client/formats.ts';
import { gunzip, isGzip } from '../client/gzip.ts';

/** Where a file's bytes are. */
export interface Located {
  /** Names it in errors. */
  readonly name: string;
  readonly store: Store;
  readonly path: string;
  readonly size: number;
}

/** A file this small is fetched once, however often its reader starts over. */
const SMALL_BYTES = 1 << 20;

export async function openText({ store, path, size }: Located, { signal }: StoreOptions): Promise<TextFile> {
  const head =
    size === 0 ? new Uint8Array(0) : await store.read(path, { signal, length: size <= SMALL_BYTES ? size : 2 });
  async function* open(offset = 0, end = size): AsyncIterable<Uint8Array> {
    if (head.length === size) yield head.subarray(offset, end);
    else yield* store.stream(path, { signal, offset, length: end - offset });
  }
  return isGzip(head) ? { seekable: false, open: () => gunzip(open()) } : { seekable: true, open };
}

/** Parquet and ORC are read from the end, so a gzipped one is first unpacked to the disk. */
export async function openBytes(file: Located, context: StepContext): Promise<ByteSource & { close(): Promise<void> }> {
  const { name, store, path, size } = file;
  const options = { signal: context.signal };
  if (!isGzipName(name)) return { ...byteSource(store, path, size, options), name, close: async () => undefined };
  const folder = new LocalStore(await context.tempFolder(), { sync: false });
  const copy = randomUUID();
  await folder.write(copy, gunzip(store.stream(path, options)), options).catch((error) => {
    throw located(name, error);
  });
  const unpacked = (await folder.stat(copy))?.size ?? 0;
  return { ...byteSource(folder, copy, unpacked, options), name, close: () => folder.remove(copy) };
}
