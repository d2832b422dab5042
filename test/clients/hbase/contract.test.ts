import { afterAll } from 'vitest';
import { hbase as connector } from '../../../src/clients/hbase/definition.ts';
import { formatType } from '../../../src/data/types/type-text.ts';
import type { Batch } from '../../../src/data/vectors/vector.ts';
import { FLAT_TYPES, sinkContract, sourceContract } from '../../support/contract.ts';
import { server } from '../../support/servers.ts';
import { catalogOf, TestHBase } from './support.ts';

const { site, url } = await server('hbase');
const admin = new TestHBase({ site });
afterAll(() => admin.dropTables());

function catalogFor({ schema }: Batch) {
  const { id, ...columns } = Object.fromEntries(schema.map(({ name, type }) => [name, formatType(type)]));
  return catalogOf(admin.newName(), { id }, columns);
}

for (const [name, hbase] of [
  ['HBase over RPC', admin],
  ['HBase over REST', new TestHBase({ url })],
] as const) {
  sinkContract(name, {
    connector,
    uses: 'hbase.write',
    atomic: false,
    types: FLAT_TYPES,
    extremes: { timestamp: ['timestamp', '0001-01-01 00:00:00', '9999-12-31 23:59:59.999', '1969-12-31 23:59:59.999'] },
    async create(like) {
      const catalog = catalogFor(like);
      return {
        connection: hbase.connection,
        options: { catalog, newTable: 1 },
        read: async () => ((await admin.regions(catalog.table.name)) ? (await hbase.open(catalog)).batches : []),
      };
    },
  });

  sourceContract(name, {
    connector,
    uses: 'hbase.read',
    async create(batches) {
      const catalog = catalogFor(batches[0]);
      const splits = { newTable: 3, minTableSplitPoint: '\0\0\0\0\0\0\0\x09', maxTableSplitPoint: 'z' };
      await admin.write(catalog, batches, { ...splits, clearNulls: true });
      // All but the key of this row is NULL, and HBase keeps a row only if it has a cell.
      await admin.putRaw(catalog.table.name, Buffer.from('fffffffffffffffb', 'hex'), 'f:score', Buffer.alloc(0));
      return { connection: hbase.connection, options: { catalog } };
    },
  });
}
