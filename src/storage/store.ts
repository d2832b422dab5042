import { LadingError } from '../core/errors.ts';

/** Random access to one file, so that a remote one needs no full download. */
export interface ByteSource {
  /** Names the file in errors. Holds no secret. */
  readonly name: string;
  readonly size: number;
  /** Exactly `length` bytes, or an error. */
  read(offset: number, length: number): Promise<Uint8Array>;
}

export interface StoreEntry {
  /** Relative to the store, with `/` between names. */
  readonly path: string;
  readonly kind: 'file' | 'folder';
  readonly size: number;
  readonly modifiedMs: number;
  /** From `stat`, in a store that names each version of a file. */
  readonly tag?: string | undefined;
}

export interface StoreOptions {
  readonly signal?: AbortSignal | undefined;
}

export interface ListOptions extends StoreOptions {
  readonly recursive?: boolean;
  /** Is told each entry that is left out as it cannot be opened: a link to nothing, or a name that is not UTF-8. */
  readonly onUnreachable?: (path: string) => void;
}

export interface ReadOptions extends StoreOptions {
  readonly offset?: number;
  /** Default: to the end. Fewer bytes than this is an error. */
  readonly length?: number;
}

export interface WriteOptions extends StoreOptions {
  /** Leave an existing file as it is. Of several writers at once, exactly one wins. */
  readonly ifAbsent?: boolean;
  /** Is told the new file's `tag`, if it has one. */
  readonly onTag?: (tag: string | undefined) => void;
}

export type Content = Uint8Array | string | AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** The `code` of the error that a store raises for a file that is not there. */
export const NOT_FOUND = 'NotFound';

/**
 * A folder on a disk, in Azure Blob Storage or in HDFS. Paths are relative to it, with `/` between names; `''` is the
 * place itself, which may also be a file. A path with a `..` name is refused. Failures are `LadingError`s.
 */
export interface Store {
  /** The address as users and Hadoop write it, with no secret: an absolute path, `wasbs://...` or `hdfs://...`. */
  address(path?: string): string;
  /** The path on this machine's file system, if the store is on it. */
  localPath(path?: string): string | undefined;
  at(path: string): Store;
  stat(path: string, options?: StoreOptions): Promise<StoreEntry | undefined>;
  /** A folder's entries sorted by path, or with `recursive` all the files below it. Empty if it is missing. */
  list(path: string, options?: ListOptions): Promise<StoreEntry[]>;
  read(path: string, options?: ReadOptions): Promise<Uint8Array>;
  stream(path: string, options?: ReadOptions): AsyncIterable<Uint8Array>;
  /** Makes missing folders. The file appears whole or not at all. False if `ifAbsent` found one there. */
  write(path: string, content: Content, options?: WriteOptions): Promise<boolean>;
  makeFolder(path: string, options?: StoreOptions): Promise<void>;
  /** Moves a file or folder, making missing folders. A file replaces a file; a folder needs a free name. */
  rename(from: string, to: string, options?: StoreOptions): Promise<void>;
  /** Removes a file, or a folder with all in it. A missing one is fine. */
  remove(path: string, options?: StoreOptions): Promise<void>;
}

/** A file of known size in a store, for ranged reads. */
export function byteSource(store: Store, path: string, size: number, options: StoreOptions = {}): ByteSource {
  return {
    name: store.address(path),
    size,
    read: (offset, length) => store.read(path, { ...options, offset, length }),
  };
}

/** Refuses a path that would leave its store. */
export function checkPath(path: string): string {
  if (path.includes('\0') || path.split(process.platform === 'win32' ? /[\\/]/ : '/').includes('..')) {
    throw new LadingError('Invalid', `The path ${JSON.stringify(path)} leaves its folder or holds a NUL character.`);
  }
  return path;
}

export async function readText(store: Store, path: string, options?: StoreOptions): Promise<string> {
  return new TextDecoder().decode(await store.read(path, options));
}

export function isNotFound(error: unknown): boolean {
  return error instanceof LadingError && error.code === NOT_FOUND;
}
