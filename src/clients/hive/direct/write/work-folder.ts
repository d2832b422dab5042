/**
 * Where a step's files wait for the commit. It is inside the table, so that moving them is a rename.
 *
 * All that a commit makes visible comes out of this folder, which the clean-up removes right after an abort. So an
 * attempt that wakes much later cannot add files under a write id that Hive no longer remembers as aborted.
 */
import pLimit from 'p-limit';
import { LadingError } from '../../../../core/errors.ts';
import { checkSeal, type Seal, writeSealed } from '../../../../storage/seal.ts';
import { isNotFound } from '../../../../storage/store.ts';
import type { Context } from '../../../kit/contract.ts';
import { below, type Place, type Places } from '../place.ts';
import type { WrittenFile } from './state.ts';

/** A file in the work folder, and where it belongs. */
export interface Placement {
  readonly work: string;
  readonly to: Place;
}

/** Hive skips such a folder, as it does its own of this name. */
const PREFIX = '.hive-staging_lading_';
export const WORK_FOLDER = /(?:^|\/)\.hive-staging_lading_([0-9a-f]{32})$/;
const FILES_AT_ONCE = 16;

async function exists({ store, path }: Place, context: Context): Promise<boolean> {
  return (await store.stat(path, context)) !== undefined;
}

/** False if the file is in neither place. It may be repeated, also by a twin at the same time. */
async function move(from: Place, to: Place, context: Context): Promise<boolean> {
  const { signal } = context;
  if (await exists(to, context)) return true;
  if (!(await exists(from, context))) return exists(to, context);
  try {
    if (from.store === to.store) await from.store.rename(from.path, to.path, { signal });
    else await to.store.write(to.path, from.store.stream(from.path, { signal }), { signal });
    return true;
  } catch (error) {
    if (await exists(to, context)) return true;
    if (isNotFound(error)) return false;
    throw error;
  }
}

export class WorkFolder {
  readonly #context: Context;
  readonly #file: (name?: string) => Promise<Place>;

  constructor(places: Places, tableLocation: string, stepId: string) {
    this.#context = places.context;
    this.#file = async (name) =>
      below(await places.open({ location: tableLocation }), `${PREFIX}${stepId}${name ? `/${name}` : ''}`);
  }

  async add(name: string, content: Parameters<typeof writeSealed>[2]): Promise<Seal> {
    const { store, path } = await this.#file(name);
    return writeSealed(store, path, content, this.#context);
  }

  /** ORC has no checksums, so Hive would read a damaged value. A file that is not here may have been moved already. */
  async checkIntact(files: readonly WrittenFile[]): Promise<void> {
    await pLimit(FILES_AT_ONCE).map(files, async ({ work, seal }) => {
      const file = await this.#file(work);
      if (
        (await checkSeal(file.store, file.path, seal, this.#context)) === 'changed' &&
        (await exists(file, this.#context))
      ) {
        throw new LadingError(
          'Restart',
          `The file ${file.store.address(file.path)} was damaged. Nothing was committed.`,
        );
      }
    });
  }

  async moveOut(placements: readonly Placement[]): Promise<void> {
    await pLimit(FILES_AT_ONCE).map(placements, async ({ work, to }) => {
      if (await move(await this.#file(work), to, this.#context)) return;
      throw new LadingError(
        'Restart',
        'A file was removed before its commit, as TRUNCATE does. Nothing was committed.',
      );
    });
  }

  async remove(): Promise<void> {
    const { store, path } = await this.#file();
    await store.remove(path, this.#context);
  }
}
