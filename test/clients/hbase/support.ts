import { randomBytes } from 'node:crypto';
import { cellsOf } from '../../../src/clients/hbase/client/cells.ts';
import { clientOf } from '../../../src/clients/hbase/client/client.ts';
import { ALL_KEYS } from '../../../src/clients/hbase/client/keys.ts';
import type { MetaRegion } from '../../../src/clients/hbase/client/meta.ts';
import { Cluster } from '../../../src/clients/hbase/client/rpc/cluster.ts';
import { Master, tableNameMessage } from '../../../src/clients/hbase/client/rpc/master.ts';
import { defineMessages, rpc } from '../../../src/clients/hbase/client/rpc/messages.ts';
import { readSite } from '../../../src/clients/hbase/client/site.ts';
import { connectionOptions, readOptions, writeOptions } from '../../../src/clients/hbase/options.ts';
import { hbaseSink } from '../../../src/clients/hbase/sink.ts';
import { hbaseSource } from '../../../src/clients/hbase/source.ts';
import { packRows } from '../../../src/clients/hbase/write/mutation-builder.ts';
import type { Batch } from '../../../src/data/vectors/vector.ts';
import { readTable, writeTable } from '../../../src/engine/direct/tables.ts';
import { until } from '../../support/cli.ts';
import { sorted, textRows } from '../../support/rows.ts';

export const signal = new AbortController().signal;
export const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');

/** A catalog from short forms: key parts as `type` or `type/length`, and columns as `type` or `family:qualifier type`. */
export function catalogOf(
  name: string,
  key: Record<string, string>,
  columns: Record<string, string>,
  tableCoder?: string,
) {
  const parts = Object.entries(key).map(([col, text]) => {
    const [type, length] = text.split('/');
    return [col, { cf: 'rowkey', col, type, ...(length && { length }) }];
  });
  const cells = Object.entries(columns).map(([column, text]) => {
    const [, cf = 'f', col = column, type] = /^(?:(\w+):(\w*) )?(.+)$/.exec(text)!;
    return [column, { cf, col, type }];
  });
  return {
    table: { name, ...(tableCoder && { tableCoder }) },
    rowkey: Object.keys(key).join(':'),
    columns: Object.fromEntries([...parts, ...cells]),
  };
}

const adminMessages = defineMessages({
  Nested: { message: [1, 'bytes'], second: [2, 'bytes'] },
  Truncate: { table: [1, 'bytes'], preserveSplits: [2, 'bool'] },
});

/** Reads and writes through one connection, and does to a cluster what its administrator would. */
export class TestHBase {
  readonly connection;
  readonly #tables: string[] = [];

  constructor(settings: object) {
    this.connection = connectionOptions.parse(settings);
  }

  /** The name of a table that does not exist yet. `dropTables` removes it. */
  newName(prefix = 't') {
    this.#tables.push(`${prefix}_${randomBytes(5).toString('hex')}`);
    return this.#tables.at(-1)!;
  }

  write(catalog: unknown, batch: Batch | Batch[], options: object = {}, more: object = {}) {
    const batches = [batch].flat();
    const parsed = writeOptions.parse({ connection: 'hbase', catalog, newTable: 1, ...options });
    return writeTable(hbaseSink, {
      options: parsed,
      connection: this.connection,
      schema: batches[0].schema,
      batches,
      ...more,
    });
  }

  open(catalog: unknown, { where, columns, source = hbaseSource, warn, ...options }: any = {}) {
    const parsed = readOptions.parse({ connection: 'hbase', catalog, ...options });
    return readTable(source, { options: parsed, connection: this.connection, where, columns, warn });
  }

  async read(catalog: unknown, options: object = {}) {
    return sorted(await textRows((await this.open(catalog, options)).batches));
  }

  /** Every version of every cell, with no catalog in between. */
  async cells(table: string) {
    const all = [];
    const scan = (await clientOf(this.connection)).scan(table, ALL_KEYS, { columns: [], maxVersions: 100 }, signal);
    for await (const rows of scan) all.push(...cellsOf(rows).flat());
    return all;
  }

  async putRaw(table: string, row: string | Buffer, column: string, value: Buffer) {
    const [family, qualifier] = column.split(':').map((name) => Buffer.from(name));
    const cell = { row: Buffer.from(row), family, qualifier, timestamp: BigInt(Date.now()), value };
    await (await clientOf(this.connection)).mutate(table, packRows([[cell]]), signal);
  }

  async regions(table: string) {
    return (await (await clientOf(this.connection)).layout(table, signal))?.regions as MetaRegion[] | undefined;
  }

  #cluster: Promise<Cluster> | undefined;

  cluster() {
    this.#cluster ??= readSite(this.connection).then((site) => new Cluster(this.connection, site));
    return this.#cluster;
  }

  async master() {
    return new Master(await this.cluster(), signal);
  }

  /** Looks through a client of its own, so that the one under test keeps its stale regions. */
  #observer() {
    return new TestHBase({ ...this.connection, callTimeout: '61s' });
  }

  async onTable(method: 'DisableTable' | 'EnableTable' | 'DeleteTable' | 'truncateTable', table: string) {
    const message = adminMessages.encode('Truncate', { table: rpc.encode('TableName', tableNameMessage(table)) });
    await (await this.master()).runProcedure(method, message);
  }

  async split(table: string, key: Buffer) {
    const region = (await this.#observer().regions(table))!.findLast(({ start }) => start.compare(key) < 0)!;
    const info = {
      regionId: region.id,
      tableName: tableNameMessage(table),
      startKey: region.start,
      endKey: region.end,
    };
    const request = adminMessages.encode('Nested', { message: rpc.encode('RegionInfo', info), second: key });
    await (await this.master()).runProcedure('SplitRegion', request);
  }

  /** To the other region server. */
  async move(table: string, index: number) {
    const region = async () => (await this.#observer().regions(table))![index];
    const before = await region();
    const specifier = rpc.encode('RegionSpecifier', { type: 2, value: before.name.subarray(-33, -1) });
    await (await this.master()).call('MoveRegion', adminMessages.encode('Nested', { message: specifier }), 'Empty');
    await until('the region has moved', async () => (await region()).server?.port !== before.server?.port);
  }

  async stopServerOf(table: string, index: number) {
    const { server } = (await this.#observer().regions(table))![index];
    const message = adminMessages.encode('Nested', { message: Buffer.from('a test') });
    await (await this.cluster())
      .call(server!, 'AdminService', { method: 'StopServer', message })
      .catch(() => undefined);
    await until('the server has stopped', async () =>
      (await (await this.master()).status()).servers.every(({ port }) => port !== server!.port),
    );
  }

  async drop(table: string) {
    if (!(await this.regions(table))) return;
    await this.onTable('DisableTable', table);
    await this.onTable('DeleteTable', table);
  }

  async dropTables() {
    await Promise.all(this.#tables.splice(0).map((table) => this.drop(table)));
  }
}
