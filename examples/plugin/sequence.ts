// A whole plugin in one file. lading.yaml in this folder loads it.
import { makeTable } from 'apache-arrow';
import { batchFromArrow, defineConnector, type Source, z } from 'lading/connector';

const SPLIT_ROWS = 100_000;

const options = z.strictObject({ count: z.int().min(0).max(1e9).describe('How many numbers to give, from 0 up.') });

/** A split is its first number. It pushes nothing down, and Lading applies `where` to what it gives. */
const source: Source<z.output<typeof options>, undefined, null, number> = {
  async begin({ options: { count } }, select) {
    await select([{ name: 'n', type: { kind: 'int32' } }]);
    const splits = Array.from({ length: Math.ceil(count / SPLIT_ROWS) }, (_, index) => index * SPLIT_ROWS);
    return { state: null, splits, summary: `The numbers below ${count}.` };
  },

  async *read({ options: { count } }, _selection, _state, first) {
    const n = Int32Array.from({ length: Math.min(SPLIT_ROWS, count - first) }, (_, index) => first + index);
    yield* makeTable({ n }).batches.map(batchFromArrow);
  },
};

const sequence = defineConnector({
  steps: {
    'sequence.read': { kind: 'read', description: 'Gives whole numbers.', options, load: async () => source },
  },
});

export default sequence;

declare module 'lading/connector' {
  interface Plugins {
    sequence: typeof sequence;
  }
}
