import { defineConnector } from '../kit/connector.ts';
import type { Source } from '../kit/contract.ts';
import { cleanupOptions, connectionOptions, executeOptions, readOptions, writeOptions } from './options.ts';

export const kusto = defineConnector({
  connection: {
    type: 'kusto',
    options: connectionOptions,
    load: async () => (await import('./admin.ts')).kustoAdmin,
  },
  steps: {
    'kusto.read': {
      kind: 'read',
      description: 'Reads a table or a KQL query from Azure Data Explorer.',
      options: readOptions.refine(
        ({ table, query }) => (table === undefined) !== (query === undefined),
        'Give either table or query',
      ),
      rawKeys: ['query'],
      nameKeys: ['table'],
      adHoc: { queryKey: 'query' },
      load: async (): Promise<Source> => (await import('./source.ts')).kustoSource,
    },
    'kusto.write': {
      kind: 'write',
      description: 'Ingests rows into an Azure Data Explorer table.',
      options: writeOptions,
      nameKeys: ['table'],
      load: async () => (await import('./sink.ts')).kustoSink,
    },
    'kusto.execute': {
      kind: 'command',
      description: 'Runs a management command in Azure Data Explorer.',
      options: executeOptions,
      rawKeys: ['command'],
      load: async () => (await import('./command.ts')).kustoExecute,
    },
    'kusto.cleanup': {
      kind: 'command',
      description: "Removes the blobs and staging tables that this run's Kusto steps kept or left.",
      options: cleanupOptions,
      load: async () => (await import('./command.ts')).kustoCleanup,
    },
  },
});
