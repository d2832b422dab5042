import { defineConnector } from '../kit/connector.ts';
import { readOptions } from './options.ts';

export const socket = defineConnector({
  steps: {
    'socket.read': {
      kind: 'read',
      description: 'Reads lines of UTF-8 text from a TCP socket into a column `value`.',
      options: readOptions,
      nameKeys: ['host'],
      stream: 'receives',
      senderKeys: ['host', 'port'],
      load: async () => (await import('./source.ts')).socketSource,
    },
  },
});
