/** The contract suite passes a sound connector, and fails each kind of unsound one. */
import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { type ContractCase, defineConnector, sinkContract, sourceContract, z } from '../../src/connector.ts';
import { memory } from '../engine/memory-connector.ts';

async function failures(cases: ContractCase[]) {
  const failed: string[] = [];
  for (const { name, run } of cases) await run().catch(() => failed.push(name));
  return failed;
}

test.each<[string, (sink) => object, string[]]>([
  ['is sound', () => ({}), []],
  [
    'commits each attempt',
    (sink) => ({ commit: (request, ...rest) => sink.commit({ ...request, commitKey: randomUUID() }, ...rest) }),
    ['repeated and racing', 'two steps with one key', 'save modes'],
  ],
  [
    "takes another step's commit for its own",
    (sink) => ({ isCommitted: (request) => sink.isCommitted(request, 'anyStep') }),
    ['two steps with one key'],
  ],
  ['leaves what it staged', () => ({ cleanUp: async () => undefined }), ['a cancelled write']],
  ['forgets its checkpoint', () => ({ readCheckpoint: async () => undefined }), ['checkpoints']],
])('a sink that %s', async (_, faultOf, expected) => {
  const { sink, connectorOf, rowsOf } = memory();
  const cases = await sinkContract({
    connector: connectorOf({ ...sink, ...faultOf(sink) }),
    uses: 'memory.write',
    atomic: true,
    types: ['int64', 'decimal', 'timestamp', 'list', 'map', 'struct'],
    async create() {
      const table = randomUUID();
      return { connection: {}, options: { table }, read: async () => rowsOf(table) };
    },
  });
  expect(await failures(cases)).toEqual(expected.map((words) => expect.stringContaining(words)));
});

test.each<[string, (batches, split: number) => any[], number]>([
  ['is sound', (batches, split) => [batches[split]], 0],
  ['reads one split twice', (batches) => [batches[0]], 4],
  ['can read a split only once', (batches, split) => batches.splice(split, 1, undefined).filter(Boolean), 4],
])('a source that %s', async (_, read, failed) => {
  let batches: any[] = [];
  let schema;
  const source: any = {
    begin: (_, select) => select(schema).then(() => ({ state: null, splits: [0, 1], summary: '' })),
    read: (_request, _selection, _state, split) => read(batches, split),
  };
  const step = { kind: 'read', description: '', options: z.strictObject({}), load: async () => source } as const;
  const cases = await sourceContract({
    connector: defineConnector({ steps: { 'memory.read': step } }),
    uses: 'memory.read',
    async create(given) {
      [batches, schema] = [given, given[0].schema];
      return { options: {} };
    },
  });
  expect(await failures(cases)).toHaveLength(failed);
});
