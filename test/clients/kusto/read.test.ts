import { inspect } from 'node:util';
import fc from 'fast-check';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { KustoClient } from '../../../src/clients/kusto/client/client.ts';
import { filterKql } from '../../../src/clients/kusto/read/pushdown.ts';
import { toParams } from '../../../src/core/param-values.ts';
import { parseWhere } from '../../../src/sql/where/index.ts';
import { sorted, table, textRows } from '../../support/rows.ts';
import { container, database, openDatabase, range, type TestDatabase } from './support.ts';

const MODES = ['single', 'distributed'];
const TEN = 'range id from 1 to 10 step 1';
const tenRows = sorted(range(10).map((id) => [String(id)]));

let db: TestDatabase;
beforeAll(async () => {
  db = await openDatabase({ storage: undefined });
});
afterEach(() => db.faults());
afterAll(() => db.close());

describe.each(MODES)('in %s mode', (readMode) => {
  test('all ten types are exact', async () => {
    const query = `datatable(b:bool, i:int, l:long, r:real, m:decimal, t:datetime, s:timespan, g:guid, x:string, d:dynamic)[
      true, int(-2147483648), long(9223372036854775807), real(0.30000000000000004), decimal(1234567890123456.000000000000000001),
      datetime(9999-12-31T23:59:59.9999999Z), timespan(-1.02:03:04.0000005), guid(123e4567-e89b-12d3-a456-426614174000), "é\\n\\"", dynamic("x"),
      bool(null), int(null), long(null), real(null), decimal(null), datetime(null), timespan(null), guid(null), "", dynamic(null),
      false, int(0), long(-1), real(nan), decimal(0), datetime(0001-01-01T00:00:00.0000001Z), timespan(00:00:00), guid(null), "null", dynamic({"a":[9007199254740993,"1"]})]`;
    expect(await db.rows({ query, readMode })).toEqual(
      sorted([
        [
          'true',
          '-2147483648',
          '9223372036854775807',
          '0.30000000000000004',
          '1234567890123456.000000000000000001',
          '9999-12-31 23:59:59.9999999Z',
          '-26:03:04.0000005',
          '123e4567-e89b-12d3-a456-426614174000',
          'é\n"',
          '"x"',
        ],
        [null, null, null, null, null, null, null, null, '', null],
        [
          'false',
          '0',
          '-1',
          'NaN',
          '0.000000000000000000',
          '0001-01-01 00:00:00.0000001Z',
          '00:00:00',
          null,
          'null',
          '{"a":[9007199254740993,"1"]}',
        ],
      ]),
    );
    expect(await db.leftovers()).toEqual([]);
  });

  test('a decimal outside decimal(38,18) is an error, or exact under another type', async () => {
    const query = 'print d = decimal(1e25)';
    await expect(db.rows({ query, readMode })).rejects.toMatchObject({
      kind: 'BadData',
      message: expect.stringContaining('Column "d", row 1'),
    });
    expect(await db.rows({ query, readMode, columnTypes: { d: 'decimal(38,2)' } })).toEqual([
      [`1${'0'.repeat(25)}.00`],
    ]);
    expect(await db.rows({ query, readMode, columnTypes: { d: 'string' } })).toEqual([[`1${'0'.repeat(25)}`]]);
  });

  test('a time that was read finds its one row', async () => {
    const query =
      'datatable(t:datetime)[datetime(2021-12-09T17:50:06.3694097Z), datetime(2021-12-09T17:50:06.3694098Z)]';
    const [[time]] = await db.rows({ query, readMode });
    expect(await db.rows({ query, readMode }, { where: `t = '${time}'` })).toEqual([['2021-12-09 17:50:06.3694097Z']]);
    expect((await db.sent(/where/)).at(-1)).toContain("['t'] == datetime(2021-12-09T17:50:06.3694097Z)");
  });

  test('a query takes both kinds of parameter, and may end in a semicolon and a comment', async () => {
    const query = `declare query_parameters(low:long);\n${TEN} | where id > low and id < $high | extend s = $text; // end`;
    const params = toParams({ high: 5, text: '" | take 0 //' });
    expect(await db.rows({ query, readMode, parameters: { low: 3 } }, { params })).toEqual([['4', '" | take 0 //']]);
  });

  test('an empty result keeps its columns', async () => {
    const { schema, batches } = await db.read({ query: `${TEN} | where id > 10`, readMode });
    expect([schema, await textRows(batches)]).toEqual([[{ name: 'id', type: { kind: 'int64' } }], []]);
  });
});

test.each(['single', 'auto'])(
  'a semantic error in %s mode is reported once, and nothing is exported',
  async (readMode) => {
    await expect(db.rows({ query: `Missing_${readMode}`, readMode })).rejects.toMatchObject({
      kind: 'Permanent',
      message: expect.stringContaining('SEM0100'),
    });
    expect(await db.sent(new RegExp(`Missing_${readMode}`))).toHaveLength(1);
  },
);

test('auto exports only above singleMaxRows, and a dry run never does', async () => {
  const own = await database();
  await own.rows({ query: TEN, singleMaxRows: 10 });
  const dry = await own.read({ query: TEN, singleMaxRows: 9 }, { dryRun: true });
  expect([dry.summary, sorted(await textRows(dry.batches))]).toEqual([expect.stringContaining('export'), tenRows]);
  expect(await own.sent(/^\.export/)).toEqual([]);
  expect(await own.rows({ query: TEN, singleMaxRows: 9 })).toEqual(tenRows);
  expect(await own.sent(/^\.export/)).toHaveLength(1);
});

test('storage that answers 403: auto reads directly, distributed names the storage, and neither shows the SAS', async () => {
  const box = await container();
  const storage = await box.withSas('rl');
  const own = await database({ storage });
  expect(await own.rows({ query: TEN, singleMaxRows: 1 })).toEqual(tenRows);
  expect(own.warnings).toEqual([
    expect.stringContaining(`Reading with one query instead. The export to ${box.client.url} failed`),
  ]);
  const error = await own.rows({ query: TEN, readMode: 'distributed' }).catch((thrown) => thrown);
  expect(error.message).toMatch(new RegExp(`${box.client.url}.*403`));
  expect(inspect([error, own.warnings], { depth: null })).not.toContain('sig=');
});

test("an export to the user's container by account key never sends the key, and goes when the read is closed", async () => {
  const box = await container();
  const own = await database({ storage: box.withKey });
  const reader = await own.read({
    query: TEN,
    readMode: 'distributed',
    export: { compression: 'gzip', fileBytes: 100 * 2 ** 20, distribution: 'per_node' },
  });
  expect(await box.blobs()).toHaveLength(2);
  await reader.close();
  expect(await box.blobs()).toEqual([]);
  expect(await own.rows({ query: TEN, readMode: 'distributed', keep: true })).toEqual(tenRows);
  expect(await box.blobs()).toHaveLength(2);
  expect(JSON.stringify(await own.events())).not.toContain(box.withKey.key);
});

test('a cancelled export is cancelled in Kusto and leaves no blob', async () => {
  const own = await database();
  const controller = new AbortController();
  await own.faults({ on: '^.show operations', do: 'hold' });
  const reading = expect(
    own.rows({ query: TEN, readMode: 'distributed' }, { signal: controller.signal }),
  ).rejects.toThrow('stop');
  await own.held();
  await own.kql('print 1');
  controller.abort(new Error('stop'));
  await reading;
  expect(await own.sent(/^\.cancel operation/)).toHaveLength(1);
  expect(await own.leftovers()).toEqual([]);
});

test.each([{}, { deferpartialqueryfailures: true }])('a truncated result is an error, with %j', async (more) => {
  const requestOptions = { truncationmaxrecords: 5, servertimeout: '00:10:00', ...more };
  await expect(db.rows({ query: TEN, requestOptions })).rejects.toMatchObject({
    kind: 'Permanent',
    message: expect.stringContaining('readMode: distributed'),
  });
});

test.each(['row', 'table', 'dataSet', 'cancelled', 'status'] as const)(
  'a failure inside HTTP 200, shown by %s, fails the read',
  async (sign) => {
    await db.faults({ on: 'project', do: 'failPartly', sign });
    await expect(db.rows({ query: TEN, readMode: 'single' })).rejects.toThrow('returned only part of the result');
  },
);

test('a cut or stalled connection fails the read, throttling is waited out, and a 403 names the role', async () => {
  await db.faults({ on: 'project', do: 'cutReply' });
  await expect(db.rows({ query: TEN })).rejects.toMatchObject({ kind: 'Transient' });
  await db.faults({ on: 'project', do: 'cutReply', stall: true });
  const requestOptions = { servertimeout: '500ms' };
  await expect(db.rows({ query: TEN, requestOptions })).rejects.toThrow('gave no complete reply');
  await db.faults({ on: 'project', do: 'refuse', status: 429, times: 2 });
  expect(await db.rows({ query: TEN })).toEqual(tenRows);
  await db.faults({ on: 'take', do: 'refuse', status: 403 });
  await expect(db.rows({ query: TEN })).rejects.toThrow('Grant the role Database Viewer');
});

test.each([
  [{ query: '.show tables' }, 'Use kusto.execute'],
  [{ query: TEN, table: 'T' }, 'either table or query'],
  [{ query: TEN, columnTypes: { id: 'int' } }, 'only reads a decimal column'],
  [{ query: TEN, requestOptions: { servertimeout: '2h' } }, 'up to 1h'],
])('%j is refused', async (options, message) => {
  await expect(db.rows(options)).rejects.toMatchObject({ kind: 'Invalid', message: expect.stringContaining(message) });
});

test("a pushed filter keeps exactly SQL's rows, as duckdb-kql reads the KQL", async () => {
  const columns = {
    id: 'bigint',
    n: 'int',
    r: 'double',
    m: 'decimal(38,18)',
    t: 'timestamptz',
    s: 'string',
    b: 'boolean',
  };
  const batch = table(columns, [
    [1, 5, 1.5, '-0.5', '2024-01-01 00:00:00.0000001', 'Abc', true],
    [2, 6, 'NaN', '1234567890123456.000000000000000001', '2024-01-01 00:00:00', 'abc', false],
    [3, null, null, null, null, '', null],
    [4, -1, '-Infinity', '1234567890123456', '0001-01-01 00:00:00', 'a"b\\%\n', true],
  ]);
  await db.write(batch, { table: 'Filtered' });
  const types = ['long', 'int', 'real', 'decimal', 'datetime', 'string', 'bool'] as const;
  const kusto = batch.schema.map(({ name }, i) => ({ name, type: types[i] }));
  const leaves = [
    ...[
      'n = 5',
      'n <> 5',
      'n in (5, 6)',
      'n not in (5, 7)',
      'n is null',
      'n <= 5',
      'r > 1',
      'r <> 1.5',
      'r < 2',
      'b',
      'm > 1234567890123456',
      'm <> -0.5',
    ],
    ...[
      "t > '2024-01-01'",
      "s = 'abc'",
      "s <> ''",
      's is null',
      "s like 'a%'",
      "s not like '%c'",
      "contains(s, '\"b\\%')",
      "s in ('Abc', '')",
    ],
  ];
  const leaf = fc.constantFrom(...leaves);
  const mixes = fc
    .sample(fc.tuple(leaf, leaf, leaf), { seed: 3, numRuns: 12 })
    .map(([a, b, c]) => `not (${a} or ${b}) or (${c} and id > 1)`);
  const client = new KustoClient(db.connection, new AbortController().signal);
  for (const where of [...leaves, ...mixes]) {
    const { predicate } = await parseWhere(where, batch.schema, {});
    const kept = await client.lookUp(`Filtered | where ${filterKql(predicate, kusto) ?? 'true'} | project id`);
    const expected = await db.rows(
      { table: 'Filtered', readMode: 'single', pushDown: false },
      { where, columns: ['id'] },
    );
    expect(sorted(kept), where).toEqual(expected);
  }
});
