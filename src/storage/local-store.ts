import { randomBytes } from 'node:crypto';
import type { Dirent } from 'node:fs';
import * as fs from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { codeOf, LadingError, messageOf } from '../core/errors.ts';
import { checkWritable } from './local-folders.ts';
import {
  type Content,
  checkPath,
  type ListOptions,
  NOT_FOUND,
  type ReadOptions,
  type Store,
  type StoreEntry,
  type WriteOptions,
} from './store.ts';

const CHUNK_BYTES = 1 << 20;

const PERMANENT: Readonly<Record<string, string>> = {
  EACCES: 'permission was denied. Give the worker access to it',
  EPERM: 'permission was denied. Give the worker access to it',
  EROFS: 'the file system is read-only. Choose another place',
  EISDIR: 'it is a folder, not a file',
  ENOTDIR: 'a part of the path is a file, not a folder',
  EEXIST: 'a file or folder of that name is in the way',
  ENOTEMPTY: 'a folder of that name is in the way',
  ENAMETOOLONG: 'the name is too long',
  ELOOP: 'its symbolic links form a loop',
};

function storeError(action: string, path: string, cause: unknown): unknown {
  const code = codeOf(cause);
  if (cause instanceof LadingError || !(cause instanceof Error) || !('syscall' in cause)) return cause;
  const prefix = `Cannot ${action} ${path}`;
  if (code === 'ENOENT')
    return new LadingError('Permanent', `${prefix}: it does not exist.`, { cause, code: NOT_FOUND });
  const permanent = PERMANENT[String(code)];
  if (permanent) return new LadingError('Permanent', `${prefix}: ${permanent}.`, { cause, code: String(code) });
  const reason = code === 'ENOSPC' || code === 'EDQUOT' ? 'the disk is full. Free some space.' : messageOf(cause);
  return new LadingError('Transient', `${prefix}: ${reason}`, { cause, code: String(code) });
}

function isMissing(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'].includes(String(codeOf(error)));
}

/** Node reports a folder that it could not make as missing, whatever the cause was. */
async function makeFolders(path: string): Promise<void> {
  await fs.mkdir(path, { recursive: true }).catch(async (error) => {
    if (codeOf(error) === 'ENOENT') await checkWritable(path);
    throw error;
  });
}

/** Makes a new name in a folder survive a power cut. Windows cannot open a folder, and needs no such step. */
async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const folder = await fs.open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

export interface LocalStoreOptions {
  /** Flush each write to the disk before it shows. Default true. Staging turns it off, as it checks its own checksums. */
  readonly sync?: boolean;
}

/** A local or mounted folder. */
export class LocalStore implements Store {
  readonly #root: string;
  readonly #sync: boolean;

  constructor(root: string, { sync = true }: LocalStoreOptions = {}) {
    this.#root = resolve(root);
    this.#sync = sync;
  }

  address(path = ''): string {
    return this.localPath(path);
  }

  localPath(path = ''): string {
    return join(this.#root, checkPath(path));
  }

  at(path: string): LocalStore {
    return new LocalStore(this.localPath(path), { sync: this.#sync });
  }

  async stat(path: string): Promise<StoreEntry | undefined> {
    try {
      const stats = await fs.stat(this.localPath(path));
      return { path, kind: stats.isDirectory() ? 'folder' : 'file', size: stats.size, modifiedMs: stats.mtimeMs };
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw storeError('look at', this.address(path), error);
    }
  }

  async list(path: string, options: ListOptions = {}): Promise<StoreEntry[]> {
    options.signal?.throwIfAborted();
    const names = await fs.readdir(this.localPath(path), { withFileTypes: true }).catch((error): Dirent[] => {
      if (isMissing(error)) return [];
      throw storeError('list', this.address(path), error);
    });
    const paths = names.map(({ name }) => (path === '' ? name : `${path}/${name}`));
    const found = await Promise.all(paths.map((inside) => this.stat(inside)));
    const entries: StoreEntry[][] = [];
    for (const [i, entry] of found.entries()) {
      if (entry)
        entries.push(options.recursive && entry.kind === 'folder' ? await this.list(entry.path, options) : [entry]);
      else if (names[i].isSymbolicLink() || names[i].name.includes('\ufffd')) options.onUnreachable?.(paths[i]);
    }
    return entries.flat().sort((a, b) => (a.path < b.path ? -1 : 1));
  }

  async read(path: string, options: ReadOptions = {}): Promise<Uint8Array> {
    for await (const whole of this.#chunks(path, options, Number.POSITIVE_INFINITY)) return whole;
    return new Uint8Array(0);
  }

  stream(path: string, options: ReadOptions = {}): AsyncIterable<Uint8Array> {
    return this.#chunks(path, options, CHUNK_BYTES);
  }

  async write(path: string, content: Content, { ifAbsent, signal }: WriteOptions = {}): Promise<boolean> {
    const target = this.localPath(path);
    const temporary = join(dirname(target), `.${basename(target).slice(0, 64)}.${randomBytes(6).toString('hex')}.tmp`);
    try {
      await makeFolders(dirname(target));
      if (content === '' && !ifAbsent && (await this.#createEmpty(target))) return true;
      const file = await fs.open(temporary, 'wx');
      try {
        await fs.writeFile(file, content, { signal });
        if (this.#sync) await file.sync();
      } finally {
        await file.close();
      }
      if (!ifAbsent) await fs.rename(temporary, target);
      else if (!(await this.#link(temporary, target))) return false;
      if (this.#sync) await syncFolder(dirname(target));
      return true;
    } catch (error) {
      throw storeError('write', target, error);
    } finally {
      await fs.unlink(temporary).catch(() => undefined);
    }
  }

  async makeFolder(path: string): Promise<void> {
    await makeFolders(this.localPath(path)).catch((error) => {
      throw storeError('make the folder', this.address(path), error);
    });
  }

  async rename(from: string, to: string): Promise<void> {
    const target = this.localPath(to);
    try {
      await makeFolders(dirname(target));
      await fs.rename(this.localPath(from), target);
      if (this.#sync) await syncFolder(dirname(target));
    } catch (error) {
      throw storeError('move', `${this.address(from)} to ${target}`, error);
    }
  }

  async remove(path: string): Promise<void> {
    await fs.rm(this.localPath(path), { recursive: true, force: true, maxRetries: 3 }).catch((error) => {
      if (!isMissing(error)) throw storeError('remove', this.address(path), error);
    });
  }

  /** An empty file is whole at once, so it needs no temporary one that a crash would leave behind. */
  async #createEmpty(path: string): Promise<boolean> {
    const file = await fs.open(path, 'wx').catch(() => undefined);
    await file?.close();
    if (file && this.#sync) await syncFolder(dirname(path));
    return file !== undefined;
  }

  async #link(from: string, to: string): Promise<boolean> {
    try {
      await fs.link(from, to);
      return true;
    } catch (error) {
      if (codeOf(error) === 'EEXIST') return false;
      throw error;
    }
  }

  async *#chunks(path: string, { offset = 0, length, signal }: ReadOptions, most: number): AsyncIterable<Uint8Array> {
    const address = this.localPath(path);
    let file: fs.FileHandle | undefined;
    try {
      file = await fs.open(address, 'r');
      const { size } = await file.stat();
      const end = length === undefined ? size : offset + length;
      const cutShort = (): LadingError =>
        new LadingError(
          'BadData',
          `${address} ends before byte ${end}. It is cut short, or changed while it was read.`,
        );
      if (end > size) throw cutShort();
      for (let position = offset; position < end; ) {
        signal?.throwIfAborted();
        const chunk = Buffer.allocUnsafeSlow(Math.min(most, end - position));
        for (let filled = 0; filled < chunk.length; ) {
          const wanted = Math.min(chunk.length - filled, 1 << 30);
          const { bytesRead } = await file.read(chunk, filled, wanted, position + filled);
          if (bytesRead === 0) throw cutShort();
          filled += bytesRead;
        }
        position += chunk.length;
        yield chunk;
      }
    } catch (error) {
      throw storeError('read', address, error);
    } finally {
      await file?.close();
    }
  }
}
