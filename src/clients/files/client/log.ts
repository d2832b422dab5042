import { LadingError } from '../../../core/errors.ts';
import { mapFew } from '../../../core/map-few.ts';
import type { Schema } from '../../../data/types/types.ts';
import { retrying } from '../../../net/backoff.ts';
import { hasContent, type Seal } from '../../../storage/seal.ts';
import { isNotFound, readText, type Store, type StoreOptions } from '../../../storage/store.ts';
import type { Checkpoint } from '../../kit/contract.ts';
import type { Format } from '../options.ts';

export const LOG_FOLDER = '_lading';
const LOG_VERSION = 1;

const ENTRY = /(?:^|\/)commit-(\d{12})$/;
const DRAFT = /\/\.commit-\d{12}\.\w+\.tmp$/;
/** More than one, so that a listing made during a commit cannot miss them all. */
const ENTRIES_KEPT = 4;
const READ_ATTEMPTS = 10;

export interface Move extends Seal {
  /** Both are relative to the log's store. */
  readonly from: string;
  readonly to: string;
}

/** What the destination holds, so that an append can be checked and an empty table still has its columns. */
export interface Layout {
  readonly format: Format;
  readonly partitionBy: readonly string[];
  readonly schema: Schema;
  /** A file of no rows that shows other programs the columns of a partitioned folder, until it has rows. */
  readonly placeholder?: string | undefined;
}

export interface Commit {
  readonly key: string;
  /** The `StepContext.id` that made it. */
  readonly step: string;
}

export interface Change {
  readonly commit: Commit;
  readonly moves: readonly Move[];
  readonly removals: readonly string[];
  readonly layout: Layout;
  readonly checkpoint?: Checkpoint | undefined;
}

export interface LogState {
  /** The latest, oldest first. */
  readonly commits: readonly Commit[];
  readonly checkpoints: readonly Checkpoint[];
  readonly layout?: Layout | undefined;
  readonly pending?: Change | undefined;
}

export interface Head {
  /** 0 if there is no entry yet. */
  readonly number: number;
  readonly state: LogState;
}

/** The name of the folder, beside a single file, that holds its log. */
export function logBeside(file: string): string {
  return `.${file}.lading`;
}

export class CommitLog {
  readonly store: Store;
  readonly folder: string;
  readonly options: StoreOptions;

  constructor(store: Store, folder: string, options: StoreOptions) {
    this.store = store;
    this.folder = folder;
    this.options = { signal: options.signal };
  }

  /** An entry may be removed between the listing and the read, and there is a newer one then. */
  head(): Promise<Head> {
    const read = async (): Promise<Head> => {
      const number = (await this.#numbers()).at(-1);
      if (number === undefined) return { number: 0, state: { commits: [], checkpoints: [] } };
      return { number, state: this.#parse(await readText(this.store, this.#path(number), this.options), number) };
    };
    return retrying(read, (error, attempt) => (isNotFound(error) && attempt + 1 < READ_ATTEMPTS ? 0 : undefined));
  }

  /**
   * Tries to create the entry after `head`. Only `head()` tells whether it counts: a writer that slept long enough
   * finds the number free again, far below the highest.
   */
  async append(head: Head, state: LogState): Promise<void> {
    const text = JSON.stringify({ version: LOG_VERSION, ...state });
    await this.store.write(this.#path(head.number + 1), text, { ...this.options, ifAbsent: true }).catch((error) => {
      // Another writer's `removeDrafts` took it.
      if (!isNotFound(error) || this.store.localPath() === undefined) throw error;
    });
  }

  /** Removes the entries that killed writers never finished. A live writer that loses one writes it again. */
  async removeDrafts(): Promise<void> {
    if (this.store.localPath() === undefined) return;
    const drafts = (await this.store.list(this.folder, this.options)).filter(({ path }) => DRAFT.test(path));
    await mapFew(drafts, ({ path }) => this.store.remove(path, this.options));
  }

  async prune(): Promise<void> {
    const old = (await this.#numbers()).slice(0, -ENTRIES_KEPT);
    await mapFew(old, (number) => this.store.remove(this.#path(number), this.options));
  }

  /** Where a move's file is now. Undefined if it is lost, and then the change can only be undone. */
  async locate(move: Move): Promise<string | undefined> {
    const { from, to, size } = move;
    // In this order, since the file may be moving.
    if ((await this.store.stat(from, this.options))?.size === size) return from;
    if ((await this.store.stat(to, this.options))?.size !== size) return undefined;
    // A part's name is used once, but a single file may still be the old one, of the same size.
    return this.folder === LOG_FOLDER || (await hasContent(this.store, to, move, this.options)) ? to : undefined;
  }

  async canFinish({ moves }: Change): Promise<boolean> {
    return !(await mapFew(moves, (move) => this.locate(move))).includes(undefined);
  }

  #path(number: number): string {
    return `${this.folder}/commit-${String(number).padStart(12, '0')}`;
  }

  async #numbers(): Promise<number[]> {
    const entries = await this.store.list(this.folder, this.options);
    return entries.flatMap(({ path }) => ENTRY.exec(path)?.[1] ?? []).map(Number);
  }

  #parse(text: string, number: number): LogState {
    const address = this.store.address(this.#path(number));
    let entry: (LogState & { version?: unknown }) | undefined;
    try {
      entry = JSON.parse(text) ?? undefined;
    } catch {}
    if (typeof entry?.version === 'number' && entry.version > LOG_VERSION) {
      throw new LadingError('Permanent', `${address} was written by a newer Lading. Upgrade this one.`);
    }
    if (!entry || !Array.isArray(entry.commits) || !Array.isArray(entry.checkpoints)) {
      const fix = `Restore it, or remove ${this.store.address(this.folder)} to forget past commits and checkpoints.`;
      throw new LadingError('Permanent', `${address} is damaged. ${fix}`);
    }
    return { commits: entry.commits, checkpoints: entry.checkpoints, layout: entry.layout, pending: entry.pending };
  }
}
