import { LadingError, messageOf } from '../core/errors.ts';

/** Imports a user's JavaScript or TypeScript file, also on a Node that cannot run TypeScript itself. */
export async function importUserModule(path: string): Promise<Record<string, unknown>> {
  const { createJiti } = await import('jiti');
  try {
    return await createJiti(import.meta.url, { interopDefault: false, fsCache: false }).import(path);
  } catch (cause) {
    throw new LadingError('Invalid', `Cannot load ${path}: ${messageOf(cause).split('\nRequire stack')[0]}`, { cause });
  }
}
