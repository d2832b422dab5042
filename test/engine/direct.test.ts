/** What the driver does for a script: the same life as in a workflow, with rows that are not staged. */
import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LadingError } from '../../src/core/errors.ts';
import { readTable, writeTable } from '../../src/engine/direct/tables.ts';
import { until } from '../support/cli.ts';
import { table, textRows } from '../support/rows.ts';
import { memory } from './memory-connector.ts';

const numbers = (...values: number[]) =>
  table(
    { n: 'int' },
    values.map((n) => [n]),
  );

async function reading(more = {}, call = {}) {
  const calls: string[] = [];
  let scratch = '';
  const source: any = {
    async begin({ context }, select) {
      await select(numbers().schema);
      await context.scratch.write('note', '');
      scratch = context.scratch.localPath();
      return { state: 'planned', splits: [10, 20], summary: '', keepAliveMs: 5 };
    },
    async *read(_request, _selection, _state, split) {
      try {
        for (const n of [split, split + 1]) {
          calls.push(`read ${n}`);
          yield numbers(n);
        }
      } finally {
        calls.push(`close ${split}`);
      }
    },
    cleanUp: async (_, state) => void calls.push(`clean up ${state}`),
    ...more,
  };
  const reader = await readTable(source, { options: {}, connection: undefined, ...call });
  return { ...reader, calls, isTidy: () => !existsSync(scratch) };
}

test('a read gives its splits in order, and has cleaned up when its rows end', async () => {
  const { batches, calls, isTidy } = await reading();
  expect((await textRows(batches)).flat()).toEqual(['10', '11', '20', '21']);
  expect([calls.at(-1), isTidy()]).toEqual(['clean up planned', true]);
});

test('no batch is read before it is asked for', async () => {
  const unread = await reading();
  await unread.close();
  expect([unread.calls, unread.isTidy()]).toEqual([['clean up planned'], true]);

  const { batches, calls } = await reading();
  for await (const _ of batches) break;
  expect(calls).toEqual(['read 10', 'close 10', 'clean up planned']);
});

test('a read that is aborted, or loses its snapshot, while the script is busy fails at its next batch', async () => {
  const [abort, stopped, lost] = [new AbortController(), new Error('Stopped'), new LadingError('Restart', 'Expired')];
  let isExpired = false;
  const keepAlive = () => (isExpired ? Promise.reject(lost) : Promise.resolve());
  for (const [strike, error] of [
    [() => (isExpired = true), lost],
    [() => abort.abort(stopped), stopped],
  ] as const) {
    isExpired = false;
    const { batches, calls } = await reading({ keepAlive }, { signal: abort.signal });
    const iterator = batches[Symbol.asyncIterator]();
    await iterator.next();
    strike();
    await until('it is cleaned up', () => calls.includes('clean up planned'));
    await expect(iterator.next()).rejects.toBe(error);
    expect(calls).toEqual(['read 10', 'close 10', 'clean up planned']);
  }
});

test.each<[string, (commit: () => Promise<unknown>) => Promise<unknown>, string]>([
  ['loses its transaction', () => Promise.reject(new LadingError('Restart', 'Expired')), 'It started again'],
  ['is not answered', (commit) => commit().then(() => Promise.reject(new Error('Cut'))), 'did not report success'],
])('a write whose first commit %s is written once, with a warning', async (_, fault, warning) => {
  const { sink, staged, rowsOf } = memory();
  const warnings: string[] = [];
  let commits = 0;
  const commit = (...args) => (commits++ > 0 ? sink.commit(...args) : fault(() => sink.commit(...args)));
  const call = { options: { table: 't', mode: 'append' }, connection: undefined, warn: (text) => warnings.push(text) };
  const rows = { schema: numbers().schema, batches: [numbers(1, 2)] };
  expect(await writeTable({ ...sink, commit }, { ...call, ...rows })).toEqual({ outcome: 'written', rows: 2 });
  expect([await textRows(rowsOf('t')), staged.size]).toEqual([[['1'], ['2']], 0]);
  expect(warnings).toEqual([expect.stringContaining(warning)]);
});
