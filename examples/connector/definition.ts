// A whole connector. Copy this folder to src/clients/sequence, and add `sequence` to src/clients/built-in.ts.
import { z } from 'zod';
import type { Connector } from '../connector.ts';

const readOptions = z.strictObject({
  count: z.int().min(0).max(1e9).describe('How many numbers to give, from 0 up.'),
});

export type ReadOptions = z.output<typeof readOptions>;

export const sequence = {
  steps: {
    'sequence.read': {
      kind: 'read',
      description: 'Gives the whole numbers in a column `n`.',
      options: readOptions,
      load: async () => (await import('./source.ts')).sequenceSource,
    },
  },
} as const satisfies Connector;
