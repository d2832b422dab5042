/** What the source and the sink need of HBase. Native RPC and the REST gateway both provide it. */

import type { HBaseConnection } from '../options.ts';
import type { Mutations, Rows } from './cells.ts';
import type { Filter } from './filter.ts';
import type { KeyRange } from './keys.ts';

/** Which cells to read. */
export interface Query {
  /** A family with no `qualifiers` is read whole. With no family, all are. */
  readonly columns: readonly { readonly family: string; readonly qualifiers?: readonly string[] }[];
  readonly filter?: Filter | undefined;
  /** Milliseconds, `from` included and `to` not. */
  readonly timeRange?: { readonly from: bigint; readonly to: bigint } | undefined;
  readonly maxVersions?: number;
  /** The caller will stop after the first few rows. */
  readonly sample?: boolean;
}

export interface Region extends KeyRange {
  /** When the region was made, in milliseconds. */
  readonly id: number;
}

export interface TableLayout {
  /** In order, with no gap. */
  readonly regions: readonly Region[];
  /** When the table was last created, truncated or enabled. */
  readonly enabledAtMs: number;
}

export interface Family {
  readonly name: string;
  readonly versions: number;
  /** Default: for ever. */
  readonly ttlSeconds?: number;
}

/**
 * Every method may be called again after any failure. Each rides out regions that split or move and servers that stop,
 * for the connection's `retryFor`. Tables are named as `tableName` spells them.
 */
export interface HBaseClient {
  readonly protocol: 'RPC' | 'REST';
  readonly maxCellBytes: number;
  /** Yields a line for each thing proved. */
  check(signal: AbortSignal): AsyncIterable<string>;
  /** Never from a cache. Undefined if there is no such table. */
  layout(table: string, signal: AbortSignal): Promise<TableLayout | undefined>;
  families(table: string, signal: AbortSignal): Promise<Family[]>;
  /** Makes the namespace too. A table that is there already is left as it is. REST ignores `splitKeys`. */
  createTable(
    table: string,
    families: readonly Family[],
    splitKeys: readonly Buffer[],
    signal: AbortSignal,
  ): Promise<void>;
  /** Each row once, in key order. */
  scan(table: string, range: KeyRange, query: Query, signal: AbortSignal): AsyncIterable<Rows>;
  /** The rows that exist, in any order. */
  get(table: string, keys: readonly Buffer[], query: Query, signal: AbortSignal): AsyncIterable<Rows>;
  /** Throws if `mutate` could not delete from this table. */
  checkDeletes?(table: string, signal: AbortSignal): Promise<void>;
  /** Resolves when all are durable. After a failure, any of them may be. */
  mutate(table: string, mutations: Mutations, signal: AbortSignal): Promise<void>;
}

const clients = new Map<string, Promise<HBaseClient>>();

async function newClient(connection: HBaseConnection): Promise<HBaseClient> {
  if (connection.url !== undefined)
    return (await import('./rest/client.ts')).RestClient.open(connection.url, connection);
  return (await import('./rpc/client.ts')).RpcClient.open(connection);
}

/** One for each connection in a thread. It connects on first use, and never keeps the process alive. */
export function clientOf(connection: HBaseConnection): Promise<HBaseClient> {
  const key = JSON.stringify(connection);
  let client = clients.get(key);
  if (!client) {
    client = newClient(connection);
    clients.set(key, client);
    client.catch(() => clients.delete(key));
  }
  return client;
}
