import { defineConnector } from '../kit/connector.ts';
import { readOptions, writeOptions } from './options.ts';

export const files = defineConnector({
  steps: {
    'file.read': {
      kind: 'read',
      description: 'Reads CSV, JSON, Parquet or ORC files.',
      options: readOptions,
      pathKeys: ['path'],
      stream: 'follows',
      adHoc: { tableKey: 'path' },
      load: async () => (await import('./source.ts')).fileSource,
    },
    'file.write': {
      kind: 'write',
      description: 'Writes CSV, JSON Lines, Parquet or ORC, as one file or a folder of parts.',
      options: writeOptions,
      pathKeys: ['path'],
      load: async () => (await import('./sink.ts')).fileSink,
    },
  },
});
