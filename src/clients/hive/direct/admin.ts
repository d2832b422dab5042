/** What `lading check` and `lading sweep` do for direct reads and writes. */
import { LadingError, messageOf } from '../../../core/errors.ts';
import { newRunId, newStepId } from '../../../core/ids.ts';
import { formatAddress } from '../../../net/address.ts';
import type { Context, Leftover } from '../../kit/contract.ts';
import { type Metastore, withMetastore } from '../client/metastore/client.ts';
import { databaseLocation, getTable, tableNames } from '../client/metastore/tables.ts';
import { abort, begin, commit, openTransactions } from '../client/metastore/transactions.ts';
import { parseMetastoreUris } from '../client/metastore/uris.ts';
import { parseUrl } from '../client/url.ts';
import { parseTableName } from '../hiveql/quote.ts';
import type { HiveConnection } from '../options.ts';
import { COMMITS_SUFFIX, LEDGER_PROPERTIES, ledgerDatabase } from '../write/ledger-format.ts';
import { Places, requireFolder } from './place.ts';
import { WORK_FOLDER } from './write/work-folder.ts';

/** Each metastore on its own, since failover would hide a dead one. */
export async function* checkMetastores(connection: HiveConnection, context: Context): AsyncIterable<string> {
  if (connection.metastore === undefined) return;
  const { database } = parseUrl(connection.url);
  let location: string | undefined;
  for (const address of parseMetastoreUris(connection.metastore).map(formatAddress)) {
    location = await withMetastore({ ...connection, metastore: address }, context, async (metastore) => {
      const id = newStepId(newRunId(Date.now(), Math.random()), 0);
      await commit(metastore, await begin(metastore, id, 'read'));
      return databaseLocation(metastore, database);
    });
    yield `Opened and ended a transaction in the metastore at ${address}`;
  }
  if (location === undefined) return;
  try {
    await requireFolder(await new Places(context).open({ location }), context, 'a mode that is not direct');
    yield `This machine sees the folder of the database ${database}, ${location}`;
  } catch (error) {
    context.signal.throwIfAborted();
    context.warn(`Direct reads and writes may fail: ${messageOf(error)}`);
  }
}

/** A direct write's table has a ledger before it has a work folder. A draft's goes when the draft is dropped. */
async function workFolders(metastore: Metastore, connection: HiveConnection, context: Context): Promise<Leftover[]> {
  const database = ledgerDatabase(connection);
  const places = new Places(context);
  const found: Leftover[] = [];
  for (const name of await tableNames(metastore, database, `*${COMMITS_SUFFIX}`)) {
    const target = (await getTable(metastore, { database, name }))?.properties[LEDGER_PROPERTIES.target];
    const table = target === undefined ? undefined : await getTable(metastore, parseTableName(target, database));
    if (!table?.transactional) continue;
    try {
      const { store, path } = await places.open(table);
      for (const entry of await store.list(path, context)) {
        const id = WORK_FOLDER.exec(entry.path)?.[1];
        const remove = (): Promise<void> => store.remove(entry.path, context);
        if (id) found.push({ id, description: `unfinished files in ${store.address(entry.path)}`, remove });
      }
    } catch (error) {
      // A worker that may not look into a table has not written its files either.
      if (!(error instanceof LadingError && (error.kind === 'Invalid' || error.kind === 'Permanent'))) throw error;
    }
  }
  return found;
}

/** Transactions come first, so that one is aborted before its files go. */
export async function* directLeftovers(connection: HiveConnection, context: Context): AsyncIterable<Leftover> {
  const using = <T>(work: (metastore: Metastore) => Promise<T>): Promise<T> => withMetastore(connection, context, work);
  for (const { transaction, stepId } of await using(openTransactions)) {
    yield {
      id: stepId,
      description: `the open transaction ${transaction}`,
      remove: () => using((metastore) => abort(metastore, transaction)),
    };
  }
  yield* await using((metastore) => workFolders(metastore, connection, context));
}
