import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { withLock } from './lock.ts';

const READY = '.ready-v1';

/** Where downloads are kept: `LADING_CACHE`, or `lading` in the user's cache folder. */
export function cacheRoot(env: NodeJS.ProcessEnv = process.env): string {
  if (env.LADING_CACHE) return resolve(env.LADING_CACHE);
  if (env.XDG_CACHE_HOME) return join(env.XDG_CACHE_HOME, 'lading');
  if (process.platform === 'win32' && env.LOCALAPPDATA) return join(env.LOCALAPPDATA, 'lading', 'cache');
  return join(homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache', 'lading');
}

/** A short digest, to name a cache entry after what it was made from. */
export function digestOf(...inputs: string[]): string {
  return createHash('sha256').update(JSON.stringify(inputs)).digest('hex').slice(0, 12);
}

export function isCached(name: string, root = cacheRoot()): boolean {
  return existsSync(join(root, name, READY));
}

export interface CacheOptions {
  readonly root?: string | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** The folder of a cache entry, filled once however many processes ask. An interrupted fill is done again. */
export async function cached(
  name: string,
  fill: (folder: string) => Promise<void>,
  { root = cacheRoot(), signal }: CacheOptions = {},
): Promise<string> {
  const folder = join(root, name);
  const fillOnce = async (): Promise<void> => {
    if (isCached(name, root)) return;
    await rm(folder, { recursive: true, force: true });
    await mkdir(folder, { recursive: true });
    try {
      await fill(folder);
    } catch (error) {
      await rm(folder, { recursive: true, force: true });
      throw error;
    }
    await writeFile(join(folder, READY), '');
  };
  if (!isCached(name, root)) await withLock(join(root, '.locks', name), fillOnce, signal);
  return folder;
}
