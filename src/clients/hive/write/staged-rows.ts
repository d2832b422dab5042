/** What the ways of getting rows to HiveServer2 share. */

import { LadingError } from '../../../core/errors.ts';
import type { Schema } from '../../../data/types/types.ts';
import type { Batch } from '../../../data/vectors/vector.ts';
import { checkSeal, type Seal } from '../../../storage/seal.ts';
import type { Store } from '../../../storage/store.ts';
import type { WriteRequest } from '../../kit/contract.ts';
import type { HiveSession } from '../client/session.ts';
import { quoteTable } from '../hiveql/quote.ts';
import type { HiveConnection } from '../options.ts';
import { type Layout, loadSchema } from './layout.ts';
import { ledgerDatabase } from './ledger-format.ts';
import type { AnyWriteOptions } from './options.ts';
import type { PartitionValues } from './partition-count.ts';

export type HiveWrite = WriteRequest<AnyWriteOptions, HiveConnection>;

export interface WriteState {
  readonly layout: Layout;
  /** Whether the table was there when the write was planned. */
  readonly existed: boolean;
  /** Names the plan, so that rows staged for an abandoned one lie elsewhere. */
  readonly plan: string;
}

export interface Receipt {
  /** The attempt that staged a piece. */
  readonly attempt: string;
  readonly seal: Seal;
  /** The partitions that its rows are in. */
  readonly partitions?: readonly PartitionValues[] | undefined;
}

/** Staged rows as HiveServer2 sees them. */
export interface Mounted {
  /** Gives `stagedSchema`. */
  readonly query: string;
  readonly settings?: Readonly<Record<string, string>>;
}

export interface Carrier {
  readonly summary: string;
  readonly singleSplit: boolean;
  /** Throws if it can already tell that it cannot carry the rows. */
  check(request: HiveWrite, layout: Layout): Promise<void>;
  stage(request: HiveWrite, state: WriteState, batches: AsyncIterable<Batch>): Promise<Seal>;
  /** Shows exactly the rows of these receipts. It may create the session's `temporaryTable`. */
  mount(session: HiveSession, request: HiveWrite, state: WriteState, receipts: readonly Receipt[]): Promise<Mounted>;
  remove(request: HiveWrite): Promise<void>;
}

/** ORC has no checksums, so Hive would load a damaged value. A missing file shows in the statement's count of rows. */
export async function checkUnchanged({ context }: HiveWrite, store: Store, path: string, seal: Seal): Promise<void> {
  if ((await checkSeal(store, path, seal, context)) === 'changed')
    throw new LadingError('Restart', `The staged file ${store.address(path)} was damaged. Nothing was written.`);
}

/** `loadSchema` with columns named by position, so that no name of the user's can meet one of ours. */
export function stagedSchema(layout: Layout): Schema {
  return loadSchema(layout).map(({ type }, i) => ({ name: `c${i}`, type }));
}

/** The quoted name of the one temporary table that a commit may use. It goes with the session. */
export function temporaryTable({ connection, context }: HiveWrite): string {
  return quoteTable({ database: ledgerDatabase(connection), name: `staged_${context.id}_${context.attempt}` });
}
