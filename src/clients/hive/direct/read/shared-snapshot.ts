/**
 * Lets several reads of one run see one moment. The first to be planned lists the files of all the tables, and the
 * others read that list. Hive never changes a file, so a late read finds what the first would have, or fails.
 */

import { LadingError } from '../../../../core/errors.ts';
import { isNotFound, readText, type Store } from '../../../../storage/store.ts';
import { digest } from '../../../../system/digest.ts';
import type { StepContext } from '../../../kit/contract.ts';
import type { Survey } from './survey.ts';

/** By `database.table`. */
export type Surveys = Readonly<Record<string, Survey>>;

export class SharedSnapshot {
  readonly #store: Store;
  readonly #path: string;
  readonly #context: StepContext;

  /** Reads share a snapshot if their `identity` is the same. */
  constructor(context: StepContext, identity: readonly unknown[]) {
    this.#store = context.runScratch ?? context.scratch;
    this.#path = `hive-snapshot-v1-${digest(...identity)}.json`;
    this.#context = context;
  }

  /** Undefined if it has not been taken yet. */
  async load(): Promise<Surveys | undefined> {
    try {
      return JSON.parse(await readText(this.#store, this.#path, this.#context));
    } catch (error) {
      if (isNotFound(error)) return undefined;
      throw error;
    }
  }

  /** Gives the one that counts, which is another read's if that came first. */
  async offer(surveys: Surveys): Promise<Surveys> {
    const { signal } = this.#context;
    if (await this.#store.write(this.#path, JSON.stringify(surveys), { ifAbsent: true, signal })) return surveys;
    const first = await this.load();
    if (first) return first;
    throw new LadingError('Transient', "The run's snapshot was removed from staging while it was taken.");
  }
}
