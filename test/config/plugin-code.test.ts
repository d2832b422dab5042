/** What an author with no type checker may return. Each slip fails its step, by the plugin's name. */
import { Int32, Table, vectorFromArray } from 'apache-arrow';
import { expect, test } from 'vitest';
import { checkPlugin } from '../../src/config/check-plugin.ts';
import { batchFromArrow, batchFromText, defineConnector, z } from '../../src/connector.ts';
import { withContext } from '../../src/engine/direct/call.ts';
import { readTable, runCommand, writeTable } from '../../src/engine/direct/tables.ts';
import { memory } from '../engine/memory-connector.ts';
import { textRows } from '../support/rows.ts';

const schema: any = [{ name: 'n', type: { kind: 'int32' } }];
const call = { options: { table: 't', mode: 'append' }, connection: undefined };

function loaded(kind, code): Promise<any> {
  const step = { kind, description: '', options: z.object({}), load: async () => code };
  return checkPlugin(defineConnector({ steps: { 'a.step': step } }), './a.js').steps['a.step'].load();
}

async function read(plan, columns = schema) {
  const source = await loaded('read', {
    begin: (_, select) => select(columns).then(() => plan),
    read: (_request, { schema }, _state, split) => [batchFromText(schema, [[`${split}`]])],
  });
  return textRows((await readTable(source, call)).batches);
}

const breach = (place: string) => ({
  kind: 'Invalid',
  message: expect.stringContaining(`"a.step" of the plugin "./a.js" breaks the connector contract. ${place}`),
});

test('a plan may leave out its state, or a member of it', async () => {
  const columns = [{ name: 'n', type: { kind: 'string', fixed: false, length: undefined } }];
  expect(await read({ splits: [1, 2] }, columns)).toEqual([['1'], ['2']]);
  expect(await read({ state: { until: undefined }, splits: [3] })).toEqual([['3']]);
});

test.each([
  ['begin(): ', undefined],
  ['begin().splits: "splits" is missing', { state: null }],
  ['begin().splits[1]: It holds a number that is not finite', { splits: [1, [2, Number.POSITIVE_INFINITY]] }],
  ['begin().splits[0]: It holds an instance of Date', { splits: [{ from: new Date(0) }] }],
  ['begin().splits[0]: It holds undefined', { splits: [[undefined, 1]] }],
  ['begin().state: It holds a bigint', { state: { top: 1n }, splits: [1] }],
  ['begin().state: It holds an instance of Set', { state: new Set([1]), splits: [1] }],
])('a plan that staging would change is refused: %s', async (place, plan) => {
  await expect(read(plan)).rejects.toMatchObject(breach(place));
});

test.each([
  ['select(columns): Expected a list', new Table({ n: vectorFromArray([1], new Int32()) }).schema],
  ['select(columns)[0].type: Expected a DataType', [{ name: 'n', type: 'int32' }]],
  ['select(columns)[0].type: Expected a DataType', [{ name: 'n', type: { kind: 'timestamp', zone: true } }]],
  ['select(columns)[0].type: Expected a DataType', [{ name: 'n', type: { kind: 'decimal', precision: 39, scale: 0 } }]],
  ['select(columns): Two columns are named "n"', [...schema, ...schema]],
])('columns that are no schema are refused: %s', async (place, columns) => {
  await expect(read({ splits: [1] }, columns)).rejects.toMatchObject(breach(place));
});

test.each([
  ['begin().outcome: "outcome" is missing', { begin: async () => ({ state: null, summary: '' }) }],
  ['begin().outcome: Expected one of write,', { begin: async () => ({ outcome: 'written', summary: '' }) }],
  ['stage().rows: "rows" is missing', { stage: async () => ({ receipt: 'a' }) }],
  ['stage().receipt: It holds an instance of Map', { stage: async () => ({ rows: 1, receipt: new Map() }) }],
  ['commit().outcome: ', { commit: async () => ({ rows: 1 }) }],
])('a write is not reported as done after a wrong result: %s', async (place, fault) => {
  const { sink, rowsOf } = memory();
  const write = { ...call, schema, batches: [batchFromText(schema, [['1']])] };
  await expect(writeTable(await loaded('write', { ...sink, ...fault }), write)).rejects.toMatchObject(breach(place));
  expect(rowsOf('t')).toEqual([]);
});

test('an answer about a key or a checkpoint is not guessed at', async () => {
  const sink = await loaded('write', {
    ...memory().sink,
    isCommitted: async () => undefined,
    readCheckpoint: async () => ({ id: 'a', sequence: '9', value: 'MARKED' }),
  });
  await withContext({}, async (context) => {
    await expect(sink.isCommitted({ ...call, context })).rejects.toMatchObject(breach('isCommitted(): '));
    const error = await sink.readCheckpoint({ ...call, context }).catch((error) => error);
    expect(error).toMatchObject(breach('readCheckpoint().sequence: '));
    expect(error.message).not.toContain('MARKED');
  });
});

test("a command's value is JSON, and its code may be an instance of a class", async () => {
  class Counter {
    #value;
    constructor(value) {
      this.#value = value;
    }
    repeatable = () => true;
    async run() {
      return { value: this.#value };
    }
  }
  const run = async (value) => runCommand(await loaded('command', new Counter(value)), call);
  expect(await run(7)).toEqual({ value: 7 });
  await expect(run(Number.NaN)).rejects.toMatchObject(breach('run().value: '));
});

test('a table of Arrow is not taken for a record batch', () => {
  const table: any = new Table({ n: vectorFromArray([1], new Int32()) });
  expect(() => batchFromArrow(table)).toThrow('each of its `batches`');
});
