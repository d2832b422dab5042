import { defineConnector } from 'lading/connector';
import { connectionOptions, readOptions, writeOptions } from './options.js';

const postgres = defineConnector({
  contractVersion: 1,
  connection: {
    type: 'postgres',
    options: connectionOptions,
    load: async () => (await import('./admin.js')).admin,
  },
  steps: {
    'postgres.read': {
      kind: 'read',
      description: 'Reads a PostgreSQL table or view, in parallel key ranges of one snapshot.',
      options: readOptions,
      nameKeys: ['table'],
      adHoc: { tableKey: 'table' },
      load: async () => (await import('./source.js')).source,
    },
    'postgres.write': {
      kind: 'write',
      description: 'Writes rows to a PostgreSQL table, in one transaction.',
      options: writeOptions,
      nameKeys: ['table'],
      load: async () => (await import('./sink.js')).sink,
    },
  },
});

export default postgres;

declare module 'lading/connector' {
  interface Plugins {
    postgres: typeof postgres;
  }
}
