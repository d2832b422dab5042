/** Why a folder on a local disk cannot be made or written in. */
import { access, constants, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf, LadingError } from '../core/errors.ts';

const CAUSES: Readonly<Record<string, string>> = {
  EACCES: 'permission was denied. Give the worker access to it',
  EPERM: 'permission was denied. Give the worker access to it',
  EROFS: 'the file system is read-only. Choose another place',
  ENOTDIR: 'it is a file, not a folder. Move it away',
};

/** Throws unless this process may write in the folder, or in the nearest one above it that exists. */
export async function checkWritable(folder: string): Promise<void> {
  const code = await stat(folder)
    .then<unknown>((found) => (found.isDirectory() ? access(folder, constants.W_OK | constants.X_OK) : 'ENOTDIR'))
    .catch(codeOf);
  if (code === 'ENOENT' && dirname(folder) !== folder) return checkWritable(dirname(folder));
  const cause = CAUSES[String(code)];
  if (cause) throw new LadingError('Permanent', `Cannot write in ${folder}: ${cause}.`, { code: String(code) });
}
