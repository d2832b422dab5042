import { hiveAdmin } from '../../../src/clients/hive/admin.ts';
import { hive } from '../../../src/clients/hive/definition.ts';
import { FLAT_TYPES, NESTED_TYPES, sinkContract } from '../../support/contract.ts';
import { hex } from './write-support.ts';

export function hiveSinkContract(warehouse, connection: object, writeMode: string) {
  // The sweep needs HiveServer2, which a direct write's connection may lack.
  const admin = {
    ...hiveAdmin,
    leftovers: (own, context) => hiveAdmin.leftovers({ ...own, url: warehouse.connection.url }, context),
  };
  sinkContract(`hive.write, ${writeMode},`, {
    connector: { ...hive, connection: { ...hive.connection, load: async () => admin } },
    uses: 'hive.write',
    atomic: true,
    types: [...FLAT_TYPES, ...NESTED_TYPES],
    extremes: {
      date: ['date', '0001-01-01', '9999-12-31', '1582-10-04'],
      timestamp: ['timestamp', '0001-01-01 00:00:00', '9999-12-31 23:59:59.999999999', '2024-03-10 02:30:00.123456789'],
    },
    async create() {
      const name = `t_${hex(4)}`;
      const options = { table: `${warehouse.database}.${name}`, writeMode };
      return { connection, options, read: () => warehouse.read(name) };
    },
  });
}
