/** Empty folders, on a local disk. Only there can a folder be removed on the condition that it is empty. */
import { existsSync } from 'node:fs';
import { rmdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf } from '../../../core/errors.ts';
import type { Store } from '../../../storage/store.ts';

/** How many folders a write at `path` would have to make. */
export function countMissingFolders(store: Store, path: string): number {
  let count = 0;
  for (let folder = store.localPath(path); folder !== undefined && !existsSync(folder); folder = dirname(folder))
    count++;
  return count;
}

/** Removes the folder at `path` and those above it, `most` in all, up to the first that holds something. */
export async function removeEmptyFolders(store: Store, path: string, most: number): Promise<void> {
  let folder = store.localPath(path);
  for (let count = 0; folder !== undefined && count < most; count++, folder = dirname(folder)) {
    const isGone = await rmdir(folder).then(
      () => true,
      (error) => codeOf(error) === 'ENOENT',
    );
    if (!isGone) return;
  }
}
