import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Jiti, JitiOptions } from 'jiti';
import { LadingError, messageOf } from '../core/errors.ts';
import { cacheRoot } from './cache.ts';
import { packagePath } from './package-root.ts';

const KIT = 'lading/connector';

async function loaderAt(file: string, options: JitiOptions = {}): Promise<Jiti> {
  const { createJiti } = await import('jiti');
  return createJiti(file, { interopDefault: false, fsCache: false, ...options });
}

/** The file that an import of `name` in this folder would load. Undefined if there is none. */
export async function resolveUserModule(name: string, folder: string): Promise<string | undefined> {
  const url = (await loaderAt(join(folder, 'index.js'))).esmResolve(name, { try: true });
  return url?.startsWith('file:') ? fileURLToPath(url) : undefined;
}

/** Imports a user's JavaScript or TypeScript file, also on a Node that cannot run TypeScript itself. */
export async function importUserModule(path: string, options?: JitiOptions): Promise<Record<string, unknown>> {
  try {
    return await (await loaderAt(path, options)).import(path);
  } catch (cause) {
    throw new LadingError('Invalid', `Cannot load ${path}: ${messageOf(cause).split('\nRequire stack')[0]}`, { cause });
  }
}

/** Every command and thread loads a plugin, so what it compiles to is cached, under the digest of each file. */
export async function importPlugin(path: string): Promise<Record<string, unknown>> {
  const folder = join(cacheRoot(), 'plugins-v1');
  const fsCache = await mkdir(folder, { recursive: true, mode: 0o700 }).then(
    () => folder,
    () => false,
  );
  // Where Lading is installed globally or in an image, a plugin's folder has no copy of it to import.
  const hasKit = (await resolveUserModule(KIT, dirname(path))) !== undefined;
  return importUserModule(path, { fsCache, alias: hasKit ? {} : { [KIT]: packagePath('dist/src/connector.js') } });
}
