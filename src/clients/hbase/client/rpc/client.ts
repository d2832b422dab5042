import type { HBaseConnection } from '../../options.ts';
import type { Mutations, Rows } from '../cells.ts';
import type { Family, HBaseClient, Query, TableLayout } from '../client.ts';
import type { KeyRange } from '../keys.ts';
import { readSite } from '../site.ts';
import { checkCluster } from './check.ts';
import { Cluster } from './cluster.ts';
import { Master } from './master.ts';
import { getActions, mutationActions, runActions } from './multi.ts';
import { RegionCache } from './regions.ts';
import { scanRange } from './scan.ts';

const GETS_PER_BATCH = 500;

/** HBase's own protocol, straight to each region server. */
export class RpcClient implements HBaseClient {
  readonly protocol = 'RPC';
  readonly maxCellBytes: number;
  readonly #cluster: Cluster;
  readonly #caches = new Map<string, RegionCache>();

  static async open(connection: HBaseConnection): Promise<RpcClient> {
    return new RpcClient(new Cluster(connection, await readSite(connection)));
  }

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
    this.maxCellBytes = cluster.site.maxCellBytes;
  }

  check(signal: AbortSignal): AsyncIterable<string> {
    return checkCluster(this.#cluster, signal);
  }

  layout(table: string, signal: AbortSignal): Promise<TableLayout | undefined> {
    return this.#cluster.patience(signal).retry(() => this.#cache(table).refresh(signal));
  }

  families(table: string, signal: AbortSignal): Promise<Family[]> {
    return new Master(this.#cluster, signal).families(table);
  }

  createTable(
    table: string,
    families: readonly Family[],
    splitKeys: readonly Buffer[],
    signal: AbortSignal,
  ): Promise<void> {
    return new Master(this.#cluster, signal).createTable(table, families, splitKeys);
  }

  scan(table: string, range: KeyRange, query: Query, signal: AbortSignal): AsyncIterable<Rows> {
    return scanRange(this.#cluster, this.#cache(table), range, query, signal);
  }

  async *get(table: string, keys: readonly Buffer[], query: Query, signal: AbortSignal): AsyncIterable<Rows> {
    for (let at = 0; at < keys.length; at += GETS_PER_BATCH) {
      const found: Rows[] = [];
      const actions = getActions(keys.slice(at, at + GETS_PER_BATCH), query, (rows) => found.push(rows));
      await runActions(this.#cluster, this.#cache(table), actions, signal);
      yield* found;
    }
  }

  mutate(table: string, mutations: Mutations, signal: AbortSignal): Promise<void> {
    return runActions(this.#cluster, this.#cache(table), mutationActions(mutations), signal);
  }

  #cache(table: string): RegionCache {
    const cache = this.#caches.get(table) ?? new RegionCache(this.#cluster, table);
    this.#caches.set(table, cache);
    return cache;
  }
}
