import { randomBytes } from 'node:crypto';
import { LadingError, located } from '../../core/errors.ts';
import { newRunId, newStepId } from '../../core/ids.ts';
import type { Store } from '../../storage/store.ts';
import type { Admin, Context, Leftover } from '../kit/contract.ts';
import { type HiveSession, openSession } from './client/session.ts';
import { openStaging, quoteLocation, stagingLeftovers, stepFolder } from './client/staging.ts';
import { checkMetastores, directLeftovers } from './direct/admin.ts';
import type { HiveConnection } from './options.ts';
import { stageRows } from './read/staged.ts';
import { writeLeftovers } from './write/leftovers.ts';

async function proveHiveReads(session: HiveSession, store: Store, folder: string, { signal }: Context): Promise<void> {
  const token = randomBytes(8).toString('hex');
  const location = quoteLocation(store, folder);
  await store.write(`${folder}/probe`, `${token}\n`, { signal });
  await session.execute(
    (await session.isSpark())
      ? `create temporary view lading_check (token string) using csv options (path ${location})`
      : `create temporary external table lading_check (token string) stored as textfile location ${location}`,
  );
  const rows = await session.rows('select token from lading_check');
  if (rows[0]?.[0] === token) return;
  throw new LadingError(
    'Permanent',
    'Hive does not see a file that this machine wrote there. Choose a place that both reach under one name.',
  );
}

async function* checkStaging(session: HiveSession, store: Store, context: Context): AsyncIterable<string> {
  const { signal } = context;
  // Named as a read's folder is, so that the sweeper finds it after a crash.
  const folders = [0, 1].map(() => stepFolder('read', newStepId(newRunId(Date.now(), Math.random()), 0)));
  try {
    await proveHiveReads(session, store, folders[0], context);
    yield `Hive reads what this machine writes to ${store.address()}`;
    const splits = await stageRows(session, { store, folder: folders[1], prefix: '', select: 'select 1' }, { signal });
    if (splits[0]?.rows !== 1)
      throw new LadingError('Permanent', 'This machine does not see the row that Hive wrote there.');
    yield `This machine reads what Hive writes to ${store.address()}`;
  } catch (error) {
    throw located(`staging ${store.address()}`, error);
  } finally {
    await Promise.all(folders.map((folder) => store.remove(folder)));
  }
}

export const hiveAdmin: Admin<HiveConnection> = {
  async *check(connection, context): AsyncIterable<string> {
    const session = await openSession(connection, context);
    try {
      const { product, version, address } = await session.server();
      yield `Signed in to ${product} ${version} at ${address}`;
      const [[database]] = await session.rows('select current_database()');
      yield `Ran a query in the database ${database}`;
      if (connection.staging !== undefined)
        yield* checkStaging(session, await openStaging(connection, context), context);
    } finally {
      await session.release();
    }
    yield* checkMetastores(connection, context);
  },

  async *leftovers(connection, context): AsyncIterable<Leftover> {
    if (connection.metastore !== undefined) yield* directLeftovers(connection, context);
    yield* stagingLeftovers(connection, context);
    yield* writeLeftovers(connection, context);
  },
};
