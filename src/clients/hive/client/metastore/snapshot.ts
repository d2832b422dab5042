/** Which transactions, and which of a table's writes, a reader may see. */

import { hasCode } from '../../../../core/errors.ts';
import { getBit } from '../../../../data/vectors/vector.ts';
import { UNKNOWN_METHOD } from '../../../../net/thrift/channel.ts';
import { TYPE } from '../../../../net/thrift/protocol.ts';
import type { TableName } from '../../hiveql/quote.ts';
import type { Metastore } from './client.ts';
import * as hms from './messages.ts';
import { i64, map, type Struct, struct, text, texts } from './struct.ts';

/** The ids up to `highest` are committed, but for those listed. */
export interface ValidIds {
  readonly highest: number;
  readonly open: readonly number[];
  readonly aborted: readonly number[];
}

/** One table at one moment, as plain JSON. */
export interface Snapshot {
  readonly transactions: ValidIds;
  readonly writes: ValidIds;
}

/** What a change to a transactional table's metadata carries. */
export interface WriteScope {
  readonly writeId: number;
  readonly validWriteIds: string;
}

const NONE_OPEN = '9223372036854775807';

function validIds(highest: number, invalid: readonly number[], abortedBits: Uint8Array): ValidIds {
  const where = (aborted: boolean): number[] => invalid.filter((_, i) => getBit(abortedBits, i) === aborted);
  return { highest, open: where(false), aborted: where(true) };
}

function validWriteIds(ids: Struct): ValidIds {
  const { writeIdHighWaterMark, invalidWriteIds, abortedBits } = hms.TableValidWriteIds;
  return validIds(ids.i64(writeIdHighWaterMark), ids.i64s(invalidWriteIds), ids.binary(abortedBits));
}

function formatIds({ highest, open, aborted }: ValidIds): string {
  return [highest, open[0] ?? NONE_OPEN, open.join(), aborted.join()].join(':');
}

export function fullName({ database, name }: TableName): string {
  return `${database}.${name}`.toLowerCase();
}

/** One moment for all the tables. */
export async function takeSnapshots(metastore: Metastore, tables: readonly TableName[]): Promise<Snapshot[]> {
  const all = (await metastore.call('get_open_txns', {})).struct(hms.SUCCESS);
  const { txn_high_water_mark, open_txns, abortedBits } = hms.GetOpenTxnsResponse;
  const transactions = validIds(all.i64(txn_high_water_mark), all.i64s(open_txns), all.binary(abortedBits));
  const request = struct(hms.GetValidWriteIdsRequest, {
    fullTableNames: texts(tables.map(fullName)),
    validTxnList: text(formatIds(transactions)),
  });
  const result = await metastore.call('get_valid_write_ids', { rqst: request }, ['TransactionOver', 'Failed']);
  return result
    .struct(hms.SUCCESS)
    .structs(hms.GetValidWriteIdsResponse.tblValidWriteIds)
    .map((ids) => ({ transactions, writes: validWriteIds(ids) }));
}

/** A metastore may be set to hold its cleaner back by write id, and not by transaction. Others ignore this, or lack it. */
export async function pinSnapshots(
  metastore: Metastore,
  transaction: number,
  tables: readonly TableName[],
  snapshots: readonly Snapshot[],
): Promise<void> {
  const lowest = snapshots.map(
    ({ writes }, i) => [fullName(tables[i]), i64(writes.open[0] ?? writes.highest + 1)] as const,
  );
  try {
    await metastore.call('add_write_ids_to_min_history', { txnId: i64(transaction), writeIds: map(TYPE.i64, lowest) }, [
      'Failed',
    ]);
  } catch (error) {
    if (!hasCode(error, UNKNOWN_METHOD)) throw error;
  }
}

export async function writeScope(metastore: Metastore, table: TableName, writeId: number): Promise<WriteScope> {
  const [{ writes }] = await takeSnapshots(metastore, [table]);
  const own = { ...writes, open: writes.open.filter((id) => id !== writeId) };
  return { writeId, validWriteIds: `${fullName(table)}:${formatIds(own)}` };
}

/** Answers questions about a `ValidIds` quickly. */
export class Committed {
  readonly #highest: number;
  readonly #lowestOpen: number;
  readonly #invalid: ReadonlySet<number>;

  constructor({ highest, open, aborted }: ValidIds) {
    this.#highest = highest;
    this.#lowestOpen = open[0] ?? Number.POSITIVE_INFINITY;
    this.#invalid = new Set([...open, ...aborted]);
  }

  has(id: number): boolean {
    return id <= this.#highest && !this.#invalid.has(id);
  }

  /** Whether every id up to this one has ended, one way or the other. */
  settledUpTo(id: number): boolean {
    return id <= this.#highest && id < this.#lowestOpen;
  }

  hasAny(low: number, high: number): boolean {
    for (let id = low; id <= Math.min(high, this.#highest); id++) if (this.has(id)) return true;
    return false;
  }

  hasAll(low: number, high: number): boolean {
    if (low === high) return this.has(low);
    return high <= this.#highest && ![...this.#invalid].some((id) => id >= low && id <= high);
  }
}
