/** A connector that keeps its tables in this process, for tests of the engine and of the contract suite. */
import { z } from 'zod';
import { defineConnector } from '../../src/clients/kit/connector.ts';
import { LadingError } from '../../src/core/errors.ts';
import { saveMode } from '../../src/core/fields.ts';
import { collect } from '../data/support.ts';

export function memory() {
  const tables = new Map<string, { batches: any[]; keys: Map<string, string>; checkpoint?: object }>();
  const staged = new Map<string, any[]>();
  const committer = ({ options, commitKey }) => tables.get(options.table)?.keys.get(commitKey);
  const sink: any = {
    destination: ({ options }) => options.table,
    readCheckpoint: async ({ options }) => tables.get(options.table)?.checkpoint,
    isCommitted: async (request, by) =>
      by === 'thisStep' ? committer(request) === request.context.id : committer(request) !== undefined,
    async begin(request) {
      const { table, mode } = request.options;
      if (committer(request)) return { outcome: 'committed', summary: '' };
      if (tables.has(table) && mode === 'errorIfExists') throw new LadingError('Permanent', 'It exists.');
      return { outcome: tables.has(table) && mode === 'ignore' ? 'ignored' : 'write', state: null, summary: '' };
    },
    async stage({ context }, _state, { rows, batches }) {
      staged.set(context.id + context.attempt, await collect(batches));
      return { rows, receipt: context.id + context.attempt };
    },
    async commit(request, _state, receipts) {
      const { options, commitKey, checkpoint, context, rows } = request;
      if (!committer(request)) {
        const table = tables.get(options.table) ?? { batches: [], keys: new Map() };
        const kept = options.mode === 'overwrite' ? [] : table.batches;
        const batches = [...kept, ...receipts.flatMap((name) => staged.get(name))];
        tables.set(options.table, { ...table, batches, ...(checkpoint && { checkpoint }) });
        table.keys.set(commitKey, context.id);
      }
      return committer(request) === context.id ? { outcome: 'written', rows } : { outcome: 'committed', rows: 0 };
    },
    async cleanUp({ context }) {
      for (const name of staged.keys()) if (name.startsWith(context.id)) staged.delete(name);
    },
  };
  const admin: any = {
    check: () => [],
    leftovers: () => [...staged.keys()].map((name) => ({ id: name.slice(0, 32), description: 'staged rows' })),
  };
  const options = z.strictObject({ table: z.string(), mode: saveMode });
  const connectorOf = (code) =>
    defineConnector({
      connection: { type: 'memory', options: z.strictObject({}), load: async () => admin },
      steps: { 'memory.write': { kind: 'write', description: '', options, load: async () => code } },
    });
  return { sink, staged, connectorOf, rowsOf: (table: string) => tables.get(table)?.batches ?? [] };
}
