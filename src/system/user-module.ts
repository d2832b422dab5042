import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Jiti } from 'jiti';
import { LadingError, messageOf } from '../core/errors.ts';
import { packagePath } from './package-root.ts';

const KIT = 'lading/connector';

async function loaderAt(file: string, alias: Record<string, string> = {}): Promise<Jiti> {
  const { createJiti } = await import('jiti');
  return createJiti(file, { interopDefault: false, fsCache: false, alias });
}

/** The file that an import of `name` in this folder would load. Undefined if there is none. */
export async function resolveUserModule(name: string, folder: string): Promise<string | undefined> {
  const url = (await loaderAt(join(folder, 'index.js'))).esmResolve(name, { try: true });
  return url?.startsWith('file:') ? fileURLToPath(url) : undefined;
}

/** Imports a user's JavaScript or TypeScript file, also on a Node that cannot run TypeScript itself. */
export async function importUserModule(path: string): Promise<Record<string, unknown>> {
  try {
    // Where Lading is installed globally or in an image, a plugin's folder has no copy of it to import.
    const hasKit = (await loaderAt(path)).esmResolve(KIT, { try: true }) !== undefined;
    return await (await loaderAt(path, hasKit ? {} : { [KIT]: packagePath('dist/src/connector.js') })).import(path);
  } catch (cause) {
    throw new LadingError('Invalid', `Cannot load ${path}: ${messageOf(cause).split('\nRequire stack')[0]}`, { cause });
  }
}
