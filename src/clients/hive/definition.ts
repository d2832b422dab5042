import { defineConnector } from '../kit/connector.ts';
import { connectionOptions, describeOptions, executeOptions, readOptions } from './options.ts';
import { mergeOptions, writeOptions } from './write/options.ts';

export const hive = defineConnector({
  connection: {
    type: 'hive',
    options: connectionOptions,
    load: async () => (await import('./admin.ts')).hiveAdmin,
    loadEngine: async () => (await import('./engine/engine.ts')).hiveEngine,
  },
  steps: {
    'hive.read': {
      kind: 'read',
      description: 'Reads a Hive table or query.',
      options: readOptions,
      rawKeys: ['query'],
      nameKeys: ['database', 'table'],
      adHoc: { queryKey: 'query' },
      load: async () => (await import('./source.ts')).hiveSource,
    },
    'hive.write': {
      kind: 'write',
      description: 'Writes rows to a Hive table.',
      options: writeOptions,
      nameKeys: ['table', 'partition'],
      destinationKeys: ['connection', 'table'],
      load: async () => (await import('./sink.ts')).hiveSink,
    },
    'hive.merge': {
      kind: 'write',
      description: "Updates, adds and deletes a Hive table's rows by key.",
      options: mergeOptions,
      nameKeys: ['table'],
      merges: true,
      load: async () => (await import('./sink.ts')).hiveSink,
    },
    'hive.describe': {
      kind: 'command',
      description: 'Lists databases or tables, or describes a table, for a workflow to act on.',
      options: describeOptions,
      nameKeys: ['database', 'table'],
      load: async () => (await import('./read/describe-command.ts')).hiveDescribe,
    },
    'hive.execute': {
      kind: 'command',
      description: 'Runs HiveQL statements.',
      options: executeOptions,
      rawKeys: ['statement'],
      nameKeys: ['database'],
      load: async () => (await import('./command.ts')).hiveCommand,
    },
  },
});
