import { defineConnector } from '../kit/connector.ts';
import { connectionOptions, readOptions, writeOptions } from './options.ts';

export const hbase = defineConnector({
  connection: {
    type: 'hbase',
    options: connectionOptions,
    load: async () => (await import('./admin.ts')).hbaseAdmin,
  },
  steps: {
    'hbase.read': {
      kind: 'read',
      description: 'Reads an HBase table through an SHC catalog.',
      options: readOptions,
      pathKeys: ['catalog'],
      adHoc: {
        catalogKey: 'catalog',
        tableIn: async (catalog, context) =>
          (await import('./catalog/catalog-file.ts')).catalogTableName(catalog, context.openUserPath),
      },
      load: async () => (await import('./source.ts')).hbaseSource,
    },
    'hbase.write': {
      kind: 'write',
      description: 'Puts rows into an HBase table through an SHC catalog, or deletes them by key.',
      options: writeOptions,
      pathKeys: ['catalog'],
      load: async () => (await import('./sink.ts')).hbaseSink,
    },
  },
});
