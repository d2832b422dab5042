/** `writeMode: direct`: workers write the table's own files, under one transaction in the metastore. */

import { allOrNothing } from '../../kit/writes.ts';
import { withMetastore } from '../client/metastore/client.ts';
import { dropTable, getTable, type Table, tableNames } from '../client/metastore/tables.ts';
import { abortAll, heartbeat } from '../client/metastore/transactions.ts';
import { keptSince, ledgerTables } from '../write/ledger-format.ts';
import type { HiveSink } from '../write/plan.ts';
import { draftPrefix } from '../write/table-ddl.ts';
import { commitOf, isCommittedBy, targetName } from '../write/target.ts';
import { Places } from './place.ts';
import { commitWrite } from './write/commit.ts';
import { DirectLedger, type LedgerView } from './write/ledger.ts';
import { prepareWrite } from './write/prepare.ts';
import { stagePiece } from './write/stage.ts';
import type { DirectWrite, WrittenFile } from './write/state.ts';
import { WorkFolder } from './write/work-folder.ts';

function opened(write: DirectWrite | null): DirectWrite {
  if (write) return write;
  throw new TypeError('A dry run has no transaction');
}

/** Undefined if the request's table does not exist. */
function readLedger<T>(
  request: Parameters<typeof targetName>[0],
  read: (view: LedgerView, table: Table) => Promise<T>,
): Promise<T | undefined> {
  const { connection, context } = request;
  return withMetastore(connection, context, async (metastore) => {
    const table = await getTable(metastore, targetName(request));
    if (!table) return undefined;
    const ledger = new DirectLedger(metastore, new Places(context), connection, table);
    return ledger.read(context.id, (view) => read(view, table));
  });
}

export const directSink: HiveSink<DirectWrite | null, WrittenFile[]> = {
  async isCommitted(request, by): Promise<boolean> {
    const lookup = await readLedger(request, (view, table) => view.find(table, commitOf(request)));
    return lookup !== undefined && isCommittedBy(lookup, by);
  },

  keysKeptSince: (request) =>
    withMetastore(request.connection, request.context, async (metastore) => {
      const name = targetName(request);
      const { commits } = ledgerTables(request.connection, name);
      return keptSince(await getTable(metastore, name), await getTable(metastore, commits));
    }),

  begin: (request) =>
    withMetastore(request.connection, request.context, (metastore) => prepareWrite(metastore, request)),

  stage: (request, write, split) => stagePiece(request.context, opened(write), split),

  commit: (request, write, receipts) =>
    withMetastore(request.connection, request.context, async (metastore) =>
      allOrNothing(request, await commitWrite(metastore, request, opened(write), receipts.flat())),
    ),

  async keepAlive({ connection, context }, write): Promise<void> {
    await withMetastore(connection, context, (metastore) => heartbeat(metastore, opened(write).transaction));
  },

  async cleanUp(request, write): Promise<void> {
    const { connection, context } = request;
    if (connection.metastore === undefined) return;
    await withMetastore(connection, context, async (metastore) => {
      await abortAll(metastore, context.id);
      if (write) await new WorkFolder(new Places(context), write.location, context.id).remove();
      const { database } = targetName(request);
      for (const name of await tableNames(metastore, database, `${draftPrefix(context.id)}*`)) {
        await dropTable(metastore, { database, name });
      }
    });
  },

  readCheckpoint: (request, id) => readLedger(request, (view, table) => view.checkpoint(table, id)),
};
