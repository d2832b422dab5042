import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import { codeOf, LadingError } from '../../core/errors.ts';
import { collect } from '../../net/requests.ts';
import * as remote from '../remote-store.ts';
import type { Content, ReadOptions, Store, StoreEntry, StoreOptions, WriteOptions } from '../store.ts';
import { isNotFound, type ListOptions } from '../store.ts';
import type { WebHdfs } from './client.ts';

interface FileStatus {
  readonly pathSuffix: string;
  readonly type: 'FILE' | 'DIRECTORY' | 'SYMLINK';
  readonly length: number;
  readonly modificationTime: number;
  readonly fileId?: number;
}

function entryOf(path: string, { type, length, modificationTime }: FileStatus): StoreEntry {
  return { path, kind: type === 'DIRECTORY' ? 'folder' : 'file', size: length, modifiedMs: modificationTime };
}

/** HDFS reports a path that goes through a file as an access error. */
function ifMissing(error: unknown): undefined {
  if (isNotFound(error) || (error instanceof LadingError && error.message.includes('is not a directory')))
    return undefined;
  throw error;
}

/** A folder in HDFS. */
export class HdfsStore implements Store {
  readonly #client: WebHdfs;
  readonly #root: string;

  constructor(client: WebHdfs, root: string) {
    this.#client = client;
    this.#root = root;
  }

  address(path = ''): string {
    return this.#client.address(this.#name(path));
  }

  localPath(): undefined {
    return undefined;
  }

  at(path: string): HdfsStore {
    return new HdfsStore(this.#client, this.#name(path));
  }

  async stat(path: string, { signal }: StoreOptions = {}): Promise<StoreEntry | undefined> {
    const status = await this.#status(this.#name(path), signal);
    return status && entryOf(path, status);
  }

  async list(path: string, options: ListOptions = {}): Promise<StoreEntry[]> {
    const call = { what: `list ${this.address(path)}`, path: this.#name(path), signal: options.signal };
    const listing = await this.#client
      .json<{ FileStatuses: { FileStatus: FileStatus[] } }>({ ...call, method: 'GET', query: { op: 'LISTSTATUS' } })
      .catch(ifMissing);
    const entries: StoreEntry[][] = [];
    for (const status of listing?.FileStatuses.FileStatus ?? []) {
      if (status.pathSuffix === '') continue; // A file lists itself.
      const entry = entryOf(remote.joinPath(path, status.pathSuffix), status);
      entries.push(options.recursive && entry.kind === 'folder' ? await this.list(entry.path, options) : [entry]);
    }
    return remote.sortedByPath(entries.flat());
  }

  read(path: string, options: ReadOptions = {}): Promise<Uint8Array> {
    return collect(this.stream(path, options));
  }

  async *stream(path: string, { offset = 0, length, signal }: ReadOptions = {}): AsyncIterable<Uint8Array> {
    const address = this.address(path);
    const call = { what: `read ${address}`, method: 'GET', path: this.#name(path), signal } as const;
    const before = await this.#status(call.path, signal);
    if (before?.type !== 'FILE') throw before ? remote.isFolder(call.what) : remote.notFound(call.what);
    const end = length === undefined ? before.length : offset + length;
    if (end > before.length) throw remote.cutShort(address, end);
    for (let position = offset; position < end; position += remote.BLOCK_BYTES) {
      const count = Math.min(end - position, remote.BLOCK_BYTES);
      const bytes = await this.#client.download({ ...call, query: { op: 'OPEN', offset: position, length: count } });
      // Each request opens the file anew, so a replacement could mix two versions, or end early.
      const after = length === count ? before : await this.#status(call.path, signal);
      const isSame = after?.fileId === before.fileId && after?.modificationTime === before.modificationTime;
      if (!isSame || bytes.length !== count) throw remote.changed(address);
      yield bytes;
    }
  }

  /** Writes under a hidden name, and renames, since HDFS shows a file while it is being written. */
  async write(path: string, content: Content, { ifAbsent, signal }: WriteOptions = {}): Promise<boolean> {
    const what = `write ${this.address(path)}`;
    const target = this.#name(path);
    const there = await this.#status(target, signal);
    if (there && ifAbsent) return false;
    if (there?.type === 'DIRECTORY') throw remote.isFolder(what);
    const temporary = remote.joinPath(posix.dirname(target), `.lading-${randomBytes(8).toString('hex')}.tmp`);
    try {
      await this.#upload(what, temporary, content, signal);
      await this.#rename(what, temporary, target, !ifAbsent, signal).catch(async (error) => {
        // No one else knows the hidden name, so if it is gone after a lost reply, the rename took place.
        if (error?.kind !== 'UnknownOutcome' || (await this.#status(temporary, signal))) throw error;
        if (!(await this.#status(target, signal))) throw error;
      });
      return true;
    } catch (error) {
      await this.#delete(temporary, AbortSignal.timeout(30_000)).catch(() => undefined);
      if (ifAbsent && codeOf(error) === 'EEXIST') return false;
      throw error;
    }
  }

  async makeFolder(path: string, { signal }: StoreOptions = {}): Promise<void> {
    const what = `make the folder ${this.address(path)}`;
    await this.#client.json({ what, method: 'PUT', path: this.#name(path), query: { op: 'MKDIRS' }, signal });
  }

  async rename(from: string, to: string, { signal }: StoreOptions = {}): Promise<void> {
    const what = `move ${this.address(from)} to ${this.address(to)}`;
    const [source, target] = [this.#name(from), this.#name(to)];
    const [moved, there] = await Promise.all([this.#status(source, signal), this.#status(target, signal)]);
    if (!moved) throw remote.notFound(what);
    if (source === target) return;
    if (target.startsWith(`${source}/`)) throw new LadingError('Permanent', `Cannot ${what}: that is inside itself.`);
    if (there?.type === 'DIRECTORY' || (there && moved.type === 'DIRECTORY')) throw remote.inTheWay(what);
    await this.#client.json({
      what,
      method: 'PUT',
      path: remote.joinPath(posix.dirname(target)),
      query: { op: 'MKDIRS' },
      signal,
    });
    await this.#rename(what, source, target, moved.type === 'FILE', signal);
  }

  async remove(path: string, { signal }: StoreOptions = {}): Promise<void> {
    await this.#delete(this.#name(path), signal);
  }

  async #upload(what: string, path: string, content: Content, signal: AbortSignal | undefined): Promise<void> {
    let sent = 0;
    let contentFailure: { error: unknown } | undefined;
    async function* counted(): AsyncIterable<Uint8Array> {
      const blocks = remote.blocksOf(content);
      const noteFailure = (error: unknown): never => {
        contentFailure = { error };
        throw error;
      };
      try {
        for (
          let next = await blocks.next().catch(noteFailure);
          !next.done;
          next = await blocks.next().catch(noteFailure)
        ) {
          sent += next.value.length;
          yield next.value;
        }
      } finally {
        await blocks.return();
      }
    }
    await this.#client
      .upload({ what, method: 'PUT', path, query: { op: 'CREATE' }, signal }, counted())
      .catch((error) => {
        throw contentFailure ? contentFailure.error : error;
      });
    const stored = (await this.#status(path, signal))?.length;
    if (stored !== sent)
      throw new LadingError('Transient', `Cannot ${what}: HDFS kept ${stored ?? 0} of ${sent} bytes.`);
  }

  /** With `renameoptions`, HDFS neither moves into an existing folder nor reports a failure as a bare `false`. */
  async #rename(
    what: string,
    path: string,
    to: string,
    overwrite: boolean,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    const query = { op: 'RENAME', destination: `/${to}`, renameoptions: overwrite ? 'OVERWRITE' : 'NONE' };
    const { body } = await this.#client.ask({ what, method: 'PUT', path, query, once: true, signal });
    // An HttpFS gateway ignores the option.
    if (/"boolean"\s*:\s*false/.test(body.toString())) throw remote.inTheWay(what);
  }

  async #delete(path: string, signal: AbortSignal | undefined): Promise<void> {
    const what = `remove ${this.#client.address(path)}`;
    await this.#client
      .json({ what, method: 'DELETE', path, query: { op: 'DELETE', recursive: true }, signal })
      .catch(ifMissing);
  }

  #status(path: string, signal: AbortSignal | undefined): Promise<FileStatus | undefined> {
    const what = `look at ${this.#client.address(path)}`;
    return this.#client
      .json<{ FileStatus: FileStatus }>({ what, method: 'GET', path, query: { op: 'GETFILESTATUS' }, signal })
      .then((reply) => reply.FileStatus, ifMissing);
  }

  #name(path: string): string {
    return remote.joinPath(this.#root, path);
  }
}
