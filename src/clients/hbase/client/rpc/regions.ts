import { LadingError } from '../../../../core/errors.ts';
import { noSuchTable } from '../../errors.ts';
import { ALL_KEYS, findRange } from '../keys.ts';
import { META_QUERY, type MetaRegion, metaRange, readTableMeta, type TableMeta } from '../meta.ts';
import type { Cluster } from './cluster.ts';
import { type Locator, scanRange } from './scan.ts';
import type { Placement } from './scanner.ts';

const META_REGION = Buffer.from('hbase:meta,,1');

function metaLocator(cluster: Cluster): Locator {
  return {
    locate: async (_, signal) => ({ ...ALL_KEYS, name: META_REGION, server: await cluster.find('meta', signal) }),
    doubt: () => cluster.forget('meta'),
  };
}

/** The cached regions of one table. */
export class RegionCache implements Locator {
  readonly #cluster: Cluster;
  readonly #table: string;
  #regions: readonly MetaRegion[] | undefined;

  constructor(cluster: Cluster, table: string) {
    this.#cluster = cluster;
    this.#table = table;
  }

  /** One attempt, but for the scan of meta itself. */
  async refresh(signal: AbortSignal): Promise<TableMeta | undefined> {
    const rows = scanRange(this.#cluster, metaLocator(this.#cluster), metaRange(this.#table), META_QUERY, signal);
    const meta = await readTableMeta(this.#table, rows);
    this.#regions = meta?.regions;
    return meta;
  }

  async regions(signal: AbortSignal): Promise<readonly MetaRegion[]> {
    const regions = this.#regions ?? (await this.refresh(signal))?.regions;
    if (!regions) throw noSuchTable(this.#table);
    return regions;
  }

  async locate(key: Buffer, signal: AbortSignal): Promise<Placement> {
    const regions = await this.regions(signal);
    const region = regions[findRange(regions, key)];
    if (!region.server) throw this.unplaced();
    return { ...region, server: region.server };
  }

  unplaced(): LadingError {
    return new LadingError('Transient', `A region of the HBase table ${this.#table} is on no server.`);
  }

  doubt(): void {
    this.#regions = undefined;
  }
}
