/** Hive's table locks. They last until their transaction ends, and are granted in the order in which they are asked for. */

import { hostname } from 'node:os';
import { LadingError } from '../../../../core/errors.ts';
import { pause } from '../../../../net/backoff.ts';
import type { TableName } from '../../hiveql/quote.ts';
import { type Metastore, unless } from './client.ts';
import * as hms from './messages.ts';
import { fullName } from './snapshot.ts';
import { bool, i32, i64, struct, structs, text } from './struct.ts';

export interface Lock {
  readonly table: TableName;
  readonly exclusive?: boolean;
  /** One of `OPERATION`. */
  readonly operation: number;
  /** The partitions that are written will be named later. */
  readonly partitioned?: boolean;
}

const [SHARED_READ, EXCLUSIVE] = [1, 3];
const TABLE_LEVEL = 2;
const ACQUIRED = 1;
const LONGEST_PAUSE_MS = 1000;

/** Joins the queue. False if the locks are not granted at once. */
export async function requestLocks(
  metastore: Metastore,
  transaction: number,
  locks: readonly Lock[],
): Promise<boolean> {
  const components = locks.map(({ table, exclusive, operation, partitioned = false }) =>
    struct(hms.LockComponent, {
      type: i32(exclusive ? EXCLUSIVE : SHARED_READ),
      level: i32(TABLE_LEVEL),
      dbname: text(table.database),
      tablename: text(table.name),
      operationType: i32(operation),
      isTransactional: bool(true),
      isDynamicPartitionWrite: bool(partitioned),
    }),
  );
  const request = struct(hms.LockRequest, {
    component: structs(components),
    txnid: i64(transaction),
    user: text(metastore.user),
    hostname: text(hostname()),
    agentInfo: text('Lading'),
  });
  const result = await metastore.call('lock', { rqst: request }, ['TransactionOver', 'TransactionOver']);
  return result.struct(hms.SUCCESS).i32(hms.LockResponse.state) === ACQUIRED;
}

/**
 * Looks at the transaction's first request, and not its latest. An earlier attempt may hold the locks already, with
 * another writer queued between the two.
 */
async function holdsLocks(metastore: Metastore, transaction: number, { database, name }: TableName): Promise<boolean> {
  const listed = await metastore.call('show_locks', {
    rqst: struct(hms.ShowLocksRequest, { dbname: text(database), tablename: text(name) }),
  });
  const own = listed
    .struct(hms.SUCCESS)
    .structs(hms.ShowLocksResponse.locks)
    .filter((lock) => lock.i64(hms.ShowLocksResponseElement.txnid) === transaction);
  if (own.length === 0) {
    throw new LadingError('Restart', `Hive transaction ${transaction} ended while it waited for a lock.`, {
      code: 'TransactionOver',
    });
  }
  const request = struct(hms.CheckLockRequest, {
    lockid: i64(Math.min(...own.map((lock) => lock.i64(hms.ShowLocksResponseElement.lockid)))),
  });
  const result = await metastore
    .call('check_lock', { rqst: request }, ['TransactionOver', 'TransactionOver', 'Missing'])
    .catch(unless('Missing'));
  return result?.struct(hms.SUCCESS).i32(hms.LockResponse.state) === ACQUIRED;
}

/** Takes all the locks in one request, so that two who want the same cannot each hold a part. Waiting renews the transaction. */
export async function acquireLocks(metastore: Metastore, transaction: number, locks: readonly Lock[]): Promise<void> {
  if (await requestLocks(metastore, transaction, locks)) return;
  const deadline = Date.now() + metastore.timeoutMs;
  for (let pauseMs = 25; !(await holdsLocks(metastore, transaction, locks[0].table)); pauseMs *= 2) {
    if (Date.now() >= deadline) {
      const cause = `No lock on ${fullName(locks[0].table)} was granted within ${metastore.timeoutMs / 1000} s`;
      throw new LadingError('Transient', `${cause}. SHOW LOCKS names who holds it; callTimeout sets the wait.`);
    }
    await pause(Math.min(pauseMs, LONGEST_PAUSE_MS), metastore.signal);
  }
}
