import { LadingError } from '../../../core/errors.ts';
import type { Store } from '../../../storage/store.ts';
import { fillPath } from '../../kit/paths.ts';
import { type FileEntry, openBase } from './list.ts';
import type { Located } from './open.ts';
import type { Reading } from './reader.ts';

/** Finds listed files again, and sees that they are as they were. */
export class FileFinder {
  readonly #reading: Reading;
  readonly #globbed: boolean;
  readonly #store: Store;

  constructor(reading: Reading, globbed: boolean, store: Store) {
    this.#reading = reading;
    this.#globbed = globbed;
    this.#store = store;
  }

  /** Throws `Restart` if the file changed or is gone. */
  async locate({ path, size, modifiedMs, staged }: FileEntry): Promise<Located> {
    const { options, context } = this.#reading;
    const { signal } = context;
    const name = this.#store.address(path);
    if (staged) {
      const store = await openBase(context, fillPath(options.path, context.params), this.#globbed, staged.up);
      if ((await store.stat(staged.path, { signal }))?.size === size) return { name, store, path: staged.path, size };
    }
    const entry = await this.#store.stat(path, { signal });
    // A move may give a file a new time, but the parts that Lading moves never change.
    if (entry?.size === size && (staged || entry.modifiedMs === modifiedMs))
      return { name, store: this.#store, path, size };
    throw new LadingError(
      'Restart',
      `${name} changed or was removed while it was read. Read it when its writer has finished.`,
    );
  }

  /** After a failure to read `file` at `located`: throws a better error if it has changed or moved. */
  async checkUnmoved(file: FileEntry, located: Located): Promise<void> {
    if ((await this.locate(file)).path === located.path) return;
    throw new LadingError(
      'Transient',
      `${located.name} was moved into place by its writer while it was read. Try again.`,
    );
  }
}
