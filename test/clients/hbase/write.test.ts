import { afterAll, describe, expect, test } from 'vitest';
import { writeOptions } from '../../../src/clients/hbase/options.ts';
import { hbaseSink } from '../../../src/clients/hbase/sink.ts';
import { withContext } from '../../../src/engine/direct/call.ts';
import { table } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';
import { catalogOf, TestHBase } from './support.ts';

const { site, url } = await server('hbase');
const rpc = new TestHBase({ site });
const rest = new TestHBase({ url });
afterAll(() => rpc.dropTables());

const COLUMNS = { key: 'string', a: 'string', b: 'int' };
const rows = (...values: any[][]) => table(COLUMNS, values);
const newCatalog = () => catalogOf(rpc.newName(), { key: 'string' }, { a: 'string', b: 'g:b int' });
const both = [
  ['RPC', rpc],
  ['REST', rest],
] as const;

/** The calls of one write, for a test to repeat and reorder. Each batch is a piece. */
function inSteps<T>(catalog: object, batches: ReturnType<typeof rows>[], use: (steps: any) => Promise<T>) {
  return withContext({}, async (context) => {
    const options = writeOptions.parse({ connection: 'hbase', catalog, newTable: 1, maxVersions: 5 });
    const request = {
      options,
      connection: rpc.connection,
      context,
      commitKey: context.id,
      schema: batches[0].schema,
      rows: 0,
      timeUnits: {},
    };
    const { state } = (await hbaseSink.begin(request)) as any;
    const task = (index: number) => ({
      ...{ index, count: batches.length, rows: batches[index].length },
      firstRow: batches.slice(0, index).reduce((sum, { length }) => sum + length, 0),
      batches: [batches[index]] as any,
    });
    return use({
      validate: (i: number) => hbaseSink.check!(request, state, task(i)),
      stage: (i: number) => hbaseSink.stage(request, state, task(i)),
    });
  });
}

test.each(both)('over %s, a NULL leaves or clears a cell, and rows are deleted by key', async (_, hbase) => {
  const catalog = newCatalog();
  await hbase.write(catalog, rows(['k1', 'x', null]));
  expect(await rpc.cells(catalog.table.name)).toHaveLength(1);
  expect(await hbase.read(catalog)).toEqual([['k1', 'x', null]]);
  await hbase.write(catalog, rows(['k1', null, 1], ['schema', '', 2], ['k/3', 'z', 3]), { newTable: undefined });
  expect(await hbase.read(catalog)).toEqual([
    ['k/3', 'z', '3'],
    ['k1', 'x', '1'],
    ['schema', '', '2'],
  ]);
  await hbase.write(catalog, rows(['k1', null, 7]), { clearNulls: true });
  await hbase.write(catalog, rows(['schema', 'unused', 0], ['k/3', null, null], ['absent', null, null]), {
    operation: 'delete',
  });
  expect(await hbase.read(catalog)).toEqual([['k1', null, '7']]);
});

test('a retry adds no version, and an old attempt does not undo a newer write or delete', async () => {
  const catalog = newCatalog();
  await inSteps(catalog, [rows(['k1', 'old', 1], ['k2', 'old', 2])], async ({ stage }) => {
    await stage(0);
    await stage(0);
    expect(await rpc.cells(catalog.table.name)).toHaveLength(4);
    await rpc.write(catalog, rows(['k1', 'new', 10]));
    await rpc.write(catalog, rows(['k2', null, null]), { operation: 'delete' });
    await stage(0);
  });
  expect(await rpc.read(catalog)).toEqual([['k1', 'new', '10']]);
  expect(await rpc.cells(catalog.table.name)).toHaveLength(4);
});

test('newTable makes the namespace and the regions once, and a write goes on while a region moves', async () => {
  const name = rpc.newName('lading_test:t');
  const catalog = catalogOf(name, { key: 'string' }, { a: 'string', b: 'int' });
  await expect(rpc.write(catalog, rows(['k', 'x', 1]), { newTable: undefined })).rejects.toThrow('Set newTable');
  await rpc.write(catalog, rows(['0', 'x', 1]), { newTable: '3' });
  const regions = await rpc.regions(name);
  expect(regions!.map(({ start }) => String(start))).toEqual(['', 'aaaaaa', 'zzzzzz']);
  await Promise.all([rpc.move(name, 1), rpc.write(catalog, rows(['m', 'y', 2], ['~', 'z', 3]), { newTable: 5 })]);
  expect((await rpc.regions(name))!.map(({ id }) => id)).toEqual(regions!.map(({ id }) => id));
  expect(await rpc.read(catalog)).toHaveLength(3);
});

describe('a refused write creates nothing', () => {
  const good = ['k0', 'x', 1];
  test.each<[string, any, object?]>([
    ['Rows 1 and 3 have the same key, "k0"', rows(good, ['k1', 'x', 1], ['k0', 'y', 2])],
    ['Row 2: all but its key is NULL', rows(good, ['k1', null, null])],
    ['Row 2: its key has 0 bytes', rows(good, ['', 'x', 1])],
    ['Row 2, column "a" (f:a): its cell takes', rows(good, ['k1', 'x'.repeat(10 << 20), 1])],
    ['"b", row 2', table({ ...COLUMNS, b: 'bigint' }, [good, ['k1', 'x', 2 ** 31]])],
    ['The catalog has no column "bb"', table({ key: 'string', bb: 'int' }, [['k', 1]])],
    ['The rows have no column "key"', table({ a: 'string' }, [['x']])],
    ['HBase has no mode overwrite', rows(good), { mode: 'overwrite' }],
    ['HBase has no table', rows(good), { operation: 'delete' }],
  ])('%s', async (message, batch, options) => {
    const catalog = newCatalog();
    await expect(async () => rpc.write(catalog, batch, options)).rejects.toThrow(message);
    expect(await rpc.regions(catalog.table.name)).toBeUndefined();
  });

  test('a key in two pieces is found, whichever is checked first', async () => {
    const pieces = [rows(good, ['k1', 'x', 1]), rows(['k2', 'x', 1]), rows(['k3', 'x', 1], ['k1', 'y', 2])];
    await inSteps(newCatalog(), pieces, async ({ validate }) => {
      await validate(2);
      await validate(1);
      await validate(1);
      await expect(validate(0)).rejects.toThrow('Rows 2 and 5 have the same key, "k1"');
    });
  });
});

test('markers and checkpoints outlive a disable, but not the rows that they stand for', async () => {
  const catalog = newCatalog();
  const { name } = catalog.table;
  const id = 'c'.repeat(32);
  const write = (hbase: TestHBase, key: string, sequence: number) =>
    hbase.write(catalog, rows([key, 'x', 1]), {}, { key, checkpoint: { id, sequence, value: key } });
  const options = writeOptions.parse({ connection: 'hbase', catalog });
  const stored = () =>
    withContext({}, (context) => hbaseSink.readCheckpoint({ options, connection: rpc.connection, context }, id));
  await write(rpc, 'five', 5);
  await write(rest, 'four', 4);
  await rpc.onTable('DisableTable', name);
  await expect(rpc.read(catalog)).rejects.toThrow('is disabled');
  await rpc.onTable('EnableTable', name);
  expect(await stored()).toEqual({ id, sequence: 5, value: 'five' });
  expect((await write(rest, 'five', 5)).outcome).toBe('committed');
  const misspelt = catalogOf(name, { key: 'string' }, { a: 'string', b: 'gg:b int' });
  await expect(rpc.write(misspelt, rows(['k', 'x', 1]))).rejects.toThrow(
    `columns.b.cf: the table ${name} has no family "gg"`,
  );

  await rpc.onTable('DisableTable', name);
  await rpc.onTable('truncateTable', name);
  expect(await stored()).toBeUndefined();
  expect((await write(rpc, 'five', 1)).outcome).toBe('written');
  expect(await stored()).toEqual({ id, sequence: 1, value: 'five' });
});
