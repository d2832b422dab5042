/** Hive's transactions. Each of Lading's names its step, so that a retry, a clean-up or the sweeper can find it. */

import { hostname } from 'node:os';
import { hasCode, LadingError } from '../../../../core/errors.ts';
import { backoffMs, retrying } from '../../../../net/backoff.ts';
import { TYPE } from '../../../../net/thrift/protocol.ts';
import { CLOSED } from '../../../../net/wire.ts';
import type { TableName } from '../../hiveql/quote.ts';
import { type Metastore, type Refusal, unless } from './client.ts';
import * as hms from './messages.ts';
import { inGroups } from './partitions.ts';
import { bool, i32, i64, list, type Struct, struct, text, texts } from './struct.ts';

export const OPERATION = { select: 1, insert: 2, update: 3 } as const;

const READ_ONLY = 2;
const OPEN = 3;
const OWNER = / lading:([0-9a-f]{32})$/;
const OVER: readonly Refusal[] = ['TransactionOver', 'TransactionOver'];
const MOST_LIST_RETRIES = 10;
const LONGEST_RENEWAL_MS = 60_000;
const UNIT_MS: Readonly<Record<string, number>> = { ms: 1, mil: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/**
 * Hive 4 drops the connection in place of this answer for up to a second after a gap in its transaction ids, as when
 * two are opened at once. It lists the missing id with no user, which its own Thrift code refuses to send.
 */
export async function listTransactions(metastore: Metastore): Promise<Struct[]> {
  const reply = await retrying(
    () => metastore.call('get_open_txns_info', {}),
    (error, attempt) =>
      attempt < MOST_LIST_RETRIES && hasCode(error, CLOSED) ? backoffMs(attempt, { maxMs: 1000 }) : undefined,
    metastore.signal,
  );
  return reply.struct(hms.SUCCESS).structs(hms.GetOpenTxnsInfoResponse.open_txns);
}

/** Lading's open transactions. The step is in the host's name, since the metastore lists no other free text. */
export async function openTransactions(metastore: Metastore): Promise<{ transaction: number; stepId: string }[]> {
  return (await listTransactions(metastore)).flatMap((info) => {
    const stepId = info.i32(hms.TxnInfo.state) === OPEN ? OWNER.exec(info.text(hms.TxnInfo.hostname))?.[1] : undefined;
    return stepId === undefined ? [] : [{ transaction: info.i64(hms.TxnInfo.id), stepId }];
  });
}

/** Does nothing to one that has ended. */
export async function abort(metastore: Metastore, transaction: number): Promise<void> {
  await metastore
    .call('abort_txn', { rqst: struct(hms.AbortTxnRequest, { txnid: i64(transaction) }) }, OVER)
    .catch(unless('TransactionOver'));
}

/** Aborts a step's open transactions, or those of them that began before another. */
export async function abortAll(metastore: Metastore, stepId: string, before = Number.POSITIVE_INFINITY): Promise<void> {
  for (const open of await openTransactions(metastore)) {
    if (open.stepId === stepId && open.transaction < before) await abort(metastore, open.transaction);
  }
}

export async function begin(metastore: Metastore, stepId: string, access: 'read' | 'write'): Promise<number> {
  const request = struct(hms.OpenTxnRequest, {
    num_txns: i32(1),
    user: text(metastore.user),
    hostname: text(`${hostname().slice(0, 64)} lading:${stepId}`),
    agentInfo: text(`lading:${stepId}`),
    txn_type: access === 'read' ? i32(READ_ONLY) : undefined,
  });
  return (await metastore.call('open_txns', { rqst: request }))
    .struct(hms.SUCCESS)
    .i64s(hms.OpenTxnsResponse.txn_ids)[0];
}

export async function commit(metastore: Metastore, transaction: number): Promise<void> {
  // `exclWriteEnabled` says that locks have ordered the writers, so that two which overlapped in time need not conflict.
  await metastore.call(
    'commit_txn',
    { rqst: struct(hms.CommitTxnRequest, { txnid: i64(transaction), exclWriteEnabled: bool(true) }) },
    OVER,
  );
}

/** Throws `Restart` if the transaction has ended. */
export async function heartbeat(metastore: Metastore, transaction: number): Promise<void> {
  try {
    await metastore.call('heartbeat', { ids: struct(hms.HeartbeatRequest, { txnid: i64(transaction) }) }, [
      'TransactionOver',
      ...OVER,
    ]);
  } catch (error) {
    if (!hasCode(error, 'TransactionOver')) throw error;
    const message = `Hive transaction ${transaction} has timed out or was aborted.`;
    throw new LadingError('Restart', message, { cause: error, code: 'TransactionOver' });
  }
}

/** How often to call `heartbeat`: four times within the metastore's time-out. */
export async function heartbeatMs(metastore: Metastore): Promise<number> {
  const args = { name: text('metastore.txn.timeout'), defaultValue: text('300s') };
  const setting = (await metastore.call('get_config_value', args, ['Refused']).catch(unless('Refused')))?.text(
    hms.SUCCESS,
  );
  const [, count = '300', unit = 's'] = /^(\d+)\s*(ms|mil|[smhd])?/.exec(setting?.toLowerCase() ?? '') ?? [];
  return Math.max(250, Math.min(LONGEST_RENEWAL_MS, (Number(count) * UNIT_MS[unit]) / 4));
}

/** The same id each time for one transaction and table. */
export async function allocateWriteId(metastore: Metastore, transaction: number, table: TableName): Promise<number> {
  const request = struct(hms.AllocateTableWriteIdsRequest, {
    dbName: text(table.database),
    tableName: text(table.name),
    txnIds: list(TYPE.i64, [i64(transaction)]),
  });
  const result = await metastore.call('allocate_table_write_ids', { rqst: request }, [...OVER, 'Failed']);
  return result
    .struct(hms.SUCCESS)
    .structs(hms.AllocateTableWriteIdsResponse.txnToWriteIds)[0]
    .i64(hms.TxnToWriteId.writeId);
}

/** Tells the compactor and the cleaner which partitions a write touches. */
export async function notePartitions(
  metastore: Metastore,
  { transaction, writeId }: { readonly transaction: number; readonly writeId: number },
  table: TableName,
  names: readonly string[],
  operation: number,
): Promise<void> {
  for (const group of inGroups(names)) {
    const request = struct(hms.AddDynamicPartitions, {
      txnid: i64(transaction),
      writeid: i64(writeId),
      dbname: text(table.database),
      tablename: text(table.name),
      partitionnames: texts(group),
      operationType: i32(operation),
    });
    await metastore.call('add_dynamic_partitions', { rqst: request }, OVER);
  }
}
