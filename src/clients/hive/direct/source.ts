/** `readMode: direct`: a snapshot from the metastore, and then the table's own files. */

import { LadingError, located, messageOf } from '../../../core/errors.ts';
import type { Batch } from '../../../data/vectors/vector.ts';
import { isNotFound } from '../../../storage/store.ts';
import type { Source } from '../../kit/contract.ts';
import { unless, withMetastore } from '../client/metastore/client.ts';
import { fullName } from '../client/metastore/snapshot.ts';
import { abortAll, commit, heartbeat } from '../client/metastore/transactions.ts';
import type { HiveConnection, ReadOptions } from '../options.ts';
import { Places } from './place.ts';
import { type DirectRead, type DirectState, nameOf, planRead } from './read/plan.ts';
import { readSplit } from './read/read-split.ts';
import type { Split } from './read/splits.ts';

/** A file that is gone must never shorten the read. A new plan takes a new snapshot, unless other reads share this one. */
function explain(request: DirectRead, error: unknown): unknown {
  if (!isNotFound(error)) return error;
  const cause = `A file of the snapshot is gone: ${messageOf(error)}`;
  const fix = 'Hive removed it after the shared snapshot was taken. Run it again, with the reads side by side.';
  return request.options.snapshot
    ? new LadingError('Permanent', `${cause} ${fix}`, { cause: error })
    : new LadingError('Restart', cause, { cause: error });
}

export const directSource: Source<ReadOptions, HiveConnection, DirectState, Split> = {
  begin: (request, select) =>
    withMetastore(request.connection, request.context, (metastore) => planRead(metastore, request, select)).catch(
      (error) => {
        throw explain(request, error);
      },
    ),

  async *read(request, selection, { scan }, split): AsyncIterable<Batch> {
    try {
      yield* readSplit(new Places(request.context), scan, selection, split);
    } catch (error) {
      throw explain(request, located(`Hive table ${fullName(nameOf(request))}`, error));
    }
  },

  async keepAlive({ connection, context }, { transaction }): Promise<void> {
    if (transaction !== undefined)
      await withMetastore(connection, context, (metastore) => heartbeat(metastore, transaction));
  },

  async cleanUp({ connection, context }, state): Promise<void> {
    const transaction = state?.transaction;
    if (connection.metastore === undefined || (state && transaction === undefined)) return;
    await withMetastore(connection, context, async (metastore) => {
      if (transaction !== undefined) await commit(metastore, transaction).catch(unless('TransactionOver'));
      await abortAll(metastore, context.id);
    });
  },
};
