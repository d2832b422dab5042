import { LadingError } from '../../core/errors.ts';
import { mapFew } from '../../core/map-few.ts';
import { collect } from '../../net/requests.ts';
import { inTheWay, isFolder, joinPath, notFound, sortedByPath } from '../remote-store.ts';
import type { Content, ReadOptions, Store, StoreEntry, StoreOptions, WriteOptions } from '../store.ts';
import { isNotFound, type ListOptions } from '../store.ts';
import type { Container } from './client.ts';
import { entriesUnder, FOLDER_MARK, lookUp } from './listing.ts';
import { copy, download, upload } from './transfer.ts';

const REQUESTS_AT_ONCE = 16;

function inParallel<T>(items: readonly T[], work: (item: T) => Promise<unknown>): Promise<unknown> {
  return mapFew(items, work, REQUESTS_AT_ONCE);
}

/** A folder in an Azure Storage container, with folders marked as Hadoop marks them. */
export class BlobStore implements Store {
  readonly #container: Container;
  readonly #root: string;

  constructor(container: Container, root: string) {
    this.#container = container;
    this.#root = root;
  }

  address(path = ''): string {
    return this.#container.address(this.#name(path));
  }

  localPath(): undefined {
    return undefined;
  }

  at(path: string): BlobStore {
    return new BlobStore(this.#container, this.#name(path));
  }

  async stat(path: string, { signal }: StoreOptions = {}): Promise<StoreEntry | undefined> {
    const entry = await lookUp(this.#container, this.#name(path), signal);
    return entry && { ...entry, path };
  }

  async list(path: string, options: ListOptions = {}): Promise<StoreEntry[]> {
    const { recursive: deep = false, signal } = options;
    const folder = this.#name(path);
    const found = new Map<string, StoreEntry>();
    for await (const entry of entriesUnder(this.#container, folder, { deep, signal })) {
      const inside = entry.path.slice(folder === '' ? 0 : folder.length + 1);
      if (inside === '' || (deep && entry.kind === 'folder')) continue;
      const below = entry.kind === 'folder' ? inside.replace(/\/$/, '') : inside;
      // Such a path would lead to another blob, or to none.
      if (below.split('/').some((name) => /^\.{0,2}$/.test(name))) {
        const problem = `${this.#container.address(entry.path)} has an empty, "." or ".." name in its path`;
        throw new LadingError('Permanent', `Cannot list ${this.address(path)}: ${problem}. Rename or remove it.`);
      }
      const key = `${entry.kind} ${below}`;
      const relative = joinPath(path) === '' ? below : `${joinPath(path)}/${below}`;
      if (!found.get(key)?.modifiedMs) found.set(key, { ...entry, path: relative });
    }
    // The sweeper goes by age, so a folder with no blob of its own must not look ancient.
    const undated = [...found].filter(([, { modifiedMs }]) => modifiedMs === 0);
    await inParallel(undated, async ([key, entry]) => {
      const blobs = entriesUnder(this.#container, this.#name(entry.path), { deep: true, pageSize: 1, signal });
      for await (const { modifiedMs } of blobs) return found.set(key, { ...entry, modifiedMs });
      return found.delete(key);
    });
    return sortedByPath([...found.values()]);
  }

  read(path: string, options: ReadOptions = {}): Promise<Uint8Array> {
    return collect(this.stream(path, options));
  }

  async *stream(path: string, options: ReadOptions = {}): AsyncIterable<Uint8Array> {
    yield* download(this.#container, this.#name(path), options);
  }

  async write(path: string, content: Content, options: WriteOptions = {}): Promise<boolean> {
    // A signature may allow writing and nothing else. Any other refusal comes again from the write itself.
    const there = await this.stat(path, options).catch((error) => {
      if (!(error instanceof LadingError) || error.kind !== 'Permanent') throw error;
    });
    if (there && options.ifAbsent) return false;
    if (there?.kind === 'folder' || this.#name(path) === '') throw isFolder(`write ${this.address(path)}`);
    return upload(this.#container, this.#name(path), content, options);
  }

  async makeFolder(path: string, { signal }: StoreOptions = {}): Promise<void> {
    const container = this.#container;
    const name = this.#name(path);
    const there = await lookUp(container, name, signal);
    if (there?.kind === 'file') throw inTheWay(`make the folder ${this.address(path)}`);
    if (there) return;
    await container.callCreating<unknown>(name, signal, (abortSignal) =>
      name === ''
        ? container.sdk.createIfNotExists({ abortSignal })
        : container.blob(name).upload('', 0, { metadata: FOLDER_MARK, abortSignal }),
    );
  }

  /** Copies everything, and only then removes the source, so a failure half way loses nothing. */
  async rename(from: string, to: string, options: StoreOptions = {}): Promise<void> {
    const { signal } = options;
    const what = `move ${this.address(from)} to ${this.address(to)}`;
    const [source, target] = [this.#name(from), this.#name(to)];
    const [moved, there] = await Promise.all([this.stat(from, options), this.stat(to, options)]);
    if (!moved) throw notFound(what);
    if (source === target) return;
    if (source === '' || target.startsWith(`${source}/`))
      throw new LadingError('Permanent', `Cannot ${what}: that is inside itself.`);
    if (there && (moved.kind === 'folder' || there.kind === 'folder')) throw inTheWay(what);
    const entries = moved.kind === 'file' ? [{ ...moved, path: source }] : await this.#blobsUnder(source, signal);
    if (moved.kind === 'folder') await this.makeFolder(to, options);
    await inParallel(entries, ({ path, kind }) => {
      const below = path.slice(source.length);
      return kind === 'file'
        ? copy(this.#container, path, target + below, signal)
        : this.makeFolder(to + below, options);
    });
    await this.#delete(moved.kind === 'file' ? [] : entries, source, signal);
  }

  async remove(path: string, { signal }: StoreOptions = {}): Promise<void> {
    const name = this.#name(path);
    await this.#delete(await this.#blobsUnder(name, signal), name, signal);
  }

  async #blobsUnder(folder: string, signal: AbortSignal | undefined): Promise<StoreEntry[]> {
    const entries: StoreEntry[] = [];
    for await (const entry of entriesUnder(this.#container, folder, { deep: true, signal })) entries.push(entry);
    return entries;
  }

  /** Files first, then folders from the deepest up, since a Data Lake account deletes only an empty folder. */
  async #delete(entries: readonly StoreEntry[], top: string, signal: AbortSignal | undefined): Promise<void> {
    const container = this.#container;
    const deleteBlob = (name: string): Promise<unknown> =>
      container
        .call('remove', name, signal, (abortSignal) => container.blob(name).delete({ abortSignal }))
        .catch((error) => isNotFound(error) || Promise.reject(error));
    const names = (kind: StoreEntry['kind']): string[] =>
      entries.filter((entry) => entry.kind === kind).map(({ path }) => path);
    await inParallel(names('file'), deleteBlob);
    for (const folder of names('folder').sort().reverse()) await deleteBlob(folder);
    if (top !== '') await deleteBlob(top);
  }

  #name(path: string): string {
    return joinPath(this.#root, path);
  }
}
