import { defineConnector } from 'lading/connector';
import { connectionOptions, readOptions, writeOptions } from './options.ts';

const postgres = defineConnector({
  contractVersion: 1,
  connection: {
    type: 'postgres',
    options: connectionOptions,
    load: async () => (await import('./admin.ts')).admin,
  },
  steps: {
    'postgres.read': {
      kind: 'read',
      description: 'Reads a PostgreSQL table or view, in parallel key ranges of one snapshot.',
      options: readOptions,
      nameKeys: ['table'],
      adHoc: { tableKey: 'table' },
      load: async () => (await import('./source.ts')).source,
    },
    'postgres.write': {
      kind: 'write',
      description: 'Writes rows to a PostgreSQL table, in one transaction.',
      options: writeOptions,
      nameKeys: ['table'],
      load: async () => (await import('./sink.ts')).sink,
    },
  },
});

export default postgres;

declare module 'lading/connector' {
  interface Plugins {
    postgres: typeof postgres;
  }
}
