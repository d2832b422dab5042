import { inspect } from 'node:util';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseSchema } from '../../../src/data/types/type-text.ts';
import { batchOf } from '../../../src/data/values/values.ts';
import { sorted, table, textRows } from '../../support/rows.ts';
import { container, database, hex, ids, range } from './support.ts';

const TINY_BLOBS = { blobBytes: 4 };
const MB = 2 ** 20;

test('3 rows in 2 blobs under ingestIfNotExists land once, and the second run says that it skipped', async () => {
  const db = await database();
  const options = {
    ...TINY_BLOBS,
    ingestByTags: 'k',
    ingestIfNotExists: 'k',
    dropByTags: 'd',
    tags: 'plain',
    creationTime: '2020-01-02',
  };
  expect(await db.write(ids(1, 2, 3), options)).toEqual({ outcome: 'written', rows: 3 });
  expect(await db.write(ids(1, 2, 3), options)).toEqual({ outcome: 'ignored', rows: 0 });
  expect(db.warnings).toEqual(['Skipped the write: table T already has the tag ingest-by:k.']);
  expect(await db.ids()).toEqual([1, 2, 3]);
  const extent = { Tags: 'plain\r\ningest-by:k\r\ndrop-by:d', MinCreatedOn: new Date('2020-01-02Z') };
  expect(await db.kql('.show table T extents')).toMatchObject([extent, extent]);
  expect([await db.tables(), await db.leftovers()]).toEqual([['T', 'lading_commits_T'], []]);
});

test('random values come back the same in both read modes', async () => {
  const db = await database();
  const schema = parseSchema({
    l: 'bigint',
    r: 'double',
    m: 'decimal(38,18)',
    t: 'timestamptz',
    d: 'duration',
    s: 'string',
  });
  const within = (min: bigint, max: bigint, unit = 1n) =>
    fc.option(fc.bigInt({ min, max }).map((value) => value * unit));
  const row = fc.tuple(
    within(-(2n ** 63n), 2n ** 63n - 1n),
    fc.option(fc.double()),
    within(1n - 10n ** 34n, 10n ** 34n - 1n),
    fc.oneof(
      within(-621_355_968_000_000_000n, 2_534_023_007_999_999_999n, 100n),
      within(-(10n ** 17n), 10n ** 17n, 100n),
    ),
    within(1n - 2n ** 63n, 2n ** 63n - 1n, 100n),
    fc.string({ unit: fc.oneof(fc.constantFrom(...'",\r\n\\ '), fc.string({ unit: 'binary', maxLength: 1 })) }),
  );
  const batch = batchOf(schema, fc.sample(row, { seed: 5, numRuns: 500 }));
  await db.write(batch, { writeMode: 'queued' });
  for (const readMode of ['single', 'distributed']) {
    expect(await db.rows({ table: 'T', readMode })).toEqual(sorted(await textRows(batch)));
  }
});

test('a table too wide for a mapping in the queue message is written all the same', async () => {
  const db = await database();
  const values = range(50).map(String);
  await db.write(table(Object.fromEntries(values.map((n) => ['c'.repeat(1000) + n, 'int'])), [values]));
  expect(await db.rows()).toEqual([values]);
});

test('the types that Kusto lacks become its nearest ones, with the same values', async () => {
  const db = await database();
  const columns = {
    a: 'tinyint',
    f: 'float',
    b: 'binary',
    d: 'date',
    t: 'time',
    'a b.c': 'string',
    l: 'array<decimal(38,2)>',
    m: 'map<int,binary>',
    s: 'struct<x:bigint>',
  };
  const batch = table(columns, [
    [
      -128,
      0.1,
      '00ff',
      '0001-01-01',
      '23:59:59.9999999',
      '\ufeff "a",\r\n\0\\N',
      ['12345678901234567890.12', null],
      [[1, 'ff']],
      ['9007199254740993'],
    ],
    Array(9).fill(null),
  ]);
  await db.write(batch);
  expect(await db.rows()).toEqual(
    sorted([
      [
        '-128',
        '0.10000000149011612',
        'AP8=',
        '0001-01-01 00:00:00Z',
        '23:59:59.9999999',
        '\ufeff "a",\r\n\0\\N',
        '["12345678901234567890.12",null]',
        '{"1":"/w=="}',
        '{"x":9007199254740993}',
      ],
      [null, null, '', null, null, '', null, null, null],
    ]),
  );
  expect(db.warnings).toEqual(['Kusto has no NULL string, so NULL became an empty string in "b", "a b.c".']);
});

test('a value that Kusto would change is refused by column and row, and nothing is left', async () => {
  const db = await database();
  const cases = [
    ['string', `MARKED${'x'.repeat(MB)}`, 'over 1 MB'],
    ['json', `"MARKED${'x'.repeat(MB)}"`, 'over 1 MB'],
    ['json', '[123456789012345678901]', 'neither a long nor a double'],
    ['array<map<string,string>>', [[[null, 'MARKED']]], 'NULL key'],
    ['timestamp', '2024-01-01 00:00:00.123456789', '7 fraction digits'],
    ['timestamp', '10000-01-01 00:00:00', 'years 1 to 9999'],
    ['date', '0000-12-31', 'years 1 to 9999'],
    ['duration', '256204779:00:00', '10,675,199 days'],
    ['decimal(38,0)', '1'.repeat(35), '34 digits'],
  ];
  for (const [type, value, reason] of cases) {
    const error = await db
      .write(table({ v: type }, [[null], [value]]), { writeMode: 'queued' })
      .catch((thrown) => thrown);
    expect(error, type).toMatchObject({
      kind: 'BadData',
      message: expect.stringMatching(new RegExp(`^Column "v", row 2: .*${reason}`)),
    });
    expect(inspect(error)).not.toContain('MARKED');
  }
  await expect(
    db.write(table({ v: 'string' }, [['a'], [null]]), { nullStrings: 'error', ...TINY_BLOBS }),
  ).rejects.toThrow('row 2: it is NULL');
  expect([await db.tables(), await db.leftovers()]).toEqual([[], []]);
});

test('a string of exactly 1 MB is whole, named losses are taken, and a row of one NULL is a row', async () => {
  const db = await database();
  const batch = table({ s: 'string', t: 'timestamp' }, [
    ['x'.repeat(MB), null],
    [`${'x'.repeat(MB - 1)}é`, '1969-12-31 23:59:59.999999999'],
  ]);
  await db.write(batch, { writeMode: 'queued' }, { allowLoss: ['stringLength', 'timestampPrecision'] });
  expect((await db.rows()).map(([s, t]) => [s!.length, t])).toEqual([
    [MB - 1, '1969-12-31 23:59:59.9999999Z'],
    [MB, null],
  ]);
  await db.write(table({ n: 'int' }, [[null], [null]]), { table: 'Nulls', writeMode: 'queued' });
  expect(await db.rows({ table: 'Nulls' })).toEqual([[null], [null]]);
});

describe('an existing table', () => {
  test('is matched by name and cast exactly, and gains columns only by choice', async () => {
    const db = await database();
    await expect(db.write(ids(1), { tableCreate: undefined })).rejects.toThrow(
      'has no table T. Create it, or set tableCreate',
    );
    await db.kql('.create table T (Note:string, Span:timespan, Id:int, Key:guid)');
    const key = '123e4567-e89b-12d3-a456-426614174000';
    const batch = (id: number) =>
      table({ key: 'string', id: 'bigint', span: 'duration', extra: 'double' }, [[key, id, '-26:00:00.0000001', 1.5]]);
    await expect(db.write(batch(1))).rejects.toThrow('Table T has no column "extra"');
    await expect(db.write(batch(1), { schemaDrift: 'addColumns' })).rejects.toThrow('The input lacks "Note"');
    const lenient = { schemaDrift: 'addColumns', missingColumns: 'allow' };
    await expect(db.write(batch(2 ** 31), lenient)).rejects.toThrow('Column "Id", row 1');
    await expect(db.write(table({ key: 'string' }, [['no guid']]), lenient)).rejects.toThrow('Column "Key", row 1');
    expect((await db.read({ table: 'T' })).schema).toHaveLength(4);
    await db.write(batch(1), lenient);
    expect(await db.rows()).toEqual([['', '-26:00:00.0000001', '1', key, '1.5']]);
  });

  test('takes a mapping, inline or stored', async () => {
    const db = await database();
    await db.kql('.create table T (a:long, b:long, line:long)');
    const batch = table({ x: 'bigint', y: 'bigint' }, [[1, 2]]);
    await db.write(batch, {
      writeMode: 'queued',
      mapping: { a: 'y', b: 'x', line: { transform: 'SourceLineNumber' } },
    });
    const stored = [
      { column: 'a', Properties: { Ordinal: '0' } },
      { column: 'b', Properties: { ConstValue: '7' } },
    ];
    await db.kql(`.create table T ingestion csv mapping "m" '${JSON.stringify(stored)}'`);
    await db.write(batch, { mappingReference: 'm' });
    await expect(
      db.write(ids(1), { missingColumns: 'allow', mapping: { a: 'id', b: { constant: 'seven' } } }),
    ).rejects.toThrow('Column "b", row 1');
    expect(await db.rows()).toEqual([
      ['1', '7', null],
      ['2', '1', '1'],
    ]);
  });
});

test.each([
  [{ writeMode: 'streaming', dropByTags: 'd' }, 'does not support dropByTags'],
  [{ writeMode: 'queued', mode: 'overwrite' }, 'needs writeMode: transactional'],
  [{ wait: false }, 'needs writeMode: queued'],
  [{ table: 'a/b' }, 'cannot have a table named "a/b"'],
  [{ creationTime: 'yesterday' }, 'is not a time'],
])('%j is refused before anything is sent', async (options, message) => {
  const db = await database();
  await expect(db.write(ids(1), { ...options, keep: true })).rejects.toMatchObject({
    kind: 'Invalid',
    message: expect.stringContaining(message),
  });
  expect(await db.events()).toEqual([]);
});

test('a dry run checks the columns and changes nothing', async () => {
  const db = await database();
  await db.write(ids(1), {}, { dryRun: true });
  await expect(db.write(table({ 'count(*)': 'int' }, []), {}, { dryRun: true })).rejects.toThrow(
    'cannot have a column named "count(*)"',
  );
  expect(await db.sent(/^\.(?!show)/)).toEqual([]);
});

describe('queued mode', () => {
  test('reports a failure, and a repeated commit queues again only what may pass', async () => {
    const db = await database();
    await db.faults({ on: '^ingest', do: 'failIngestion', code: 'Stream_ClosingQuoteMissing' });
    await expect(db.write(ids(9), { writeMode: 'queued' })).rejects.toMatchObject({
      kind: 'Permanent',
      code: 'Stream_ClosingQuoteMissing',
    });
    await db.faults({ on: '^ingest', do: 'failIngestion', code: 'General_ThrottledIngestion', transient: true });
    const write = await db.staged(ids(1, 2, 3), { writeMode: 'queued', flushImmediately: true, ...TINY_BLOBS });
    await expect(write.commit()).rejects.toMatchObject({ kind: 'Transient' });
    await write.commit();
    // The service has finished before this one looks.
    await write.commit();
    await write.cleanup();
    expect([await db.ids(), await db.tables(), await db.leftovers()]).toEqual([[1, 2, 3], ['T'], []]);
    expect((await db.events()).findLast(({ kind }) => kind === 'ingest')!.message).toMatchObject({
      FlushImmediately: true,
    });
  });

  test('stops at its time limit, and with wait: false leaves the blob to the service', async () => {
    const box = await container();
    const db = await database({ storage: await box.withSas() });
    await db.faults({ on: '^ingest', do: 'hold', times: 2 });
    await expect(db.write(ids(9), { writeMode: 'queued', timeLimit: '100ms' })).rejects.toThrow(
      'in time. Raise timeLimit',
    );
    await db.write(ids(1), { writeMode: 'queued', wait: false });
    await db.held(2);
    expect([await db.ids(), (await box.blobs()).length, await db.leftovers()]).toEqual([[], 1, []]);
    await db.faults();
    await expect.poll(() => box.blobs(), { timeout: 60_000 }).toEqual([]);
    expect(await db.ids()).toEqual([1]);
  });

  test('keeps the checkpoint of an incremental load after the data', async () => {
    const db = await database();
    const more = { key: 'k', checkpoint: { id: hex(), sequence: 1, value: 'b25l' } };
    await db.write(ids(1), { writeMode: 'queued' }, more);
    expect((await db.write(ids(1), { writeMode: 'queued' }, more)).outcome).toBe('committed');
    expect([await db.ids(), await db.checkpoint(more.checkpoint.id)]).toEqual([[1], more.checkpoint]);
  });
});

describe('streaming mode', () => {
  test('stays under 4 MB a request, and queues a row that is larger', async () => {
    const db = await database();
    const wide = (id: number, size: number) => [id, ...range(5).map(() => 'x'.repeat(size))];
    const columns = { id: 'bigint', a: 'string', b: 'string', c: 'string', d: 'string', e: 'string' };
    await db.write(table(columns, [wide(1, 300_000), wide(2, 300_000), wide(3, 300_000), wide(4, 900_000)]), {
      table: 'a b',
      writeMode: 'streaming',
    });
    expect(await db.sent(/^(stream|ingest)/)).toEqual(['stream a b', 'stream a b', 'ingest a b']);
    expect([await db.ids("['a b'] | project id"), db.warnings]).toEqual([[1, 2, 3, 4], []]);
  });

  test('has every node forget the old columns, and its rows stop an overwrite until they are in extents', async () => {
    const db = await database();
    await db.faults({ on: '^.clear', do: 'failNode', times: 3 });
    await expect(db.write(ids(9), { table: 'U', writeMode: 'streaming' })).rejects.toThrow('did not forget');
    await db.faults({ on: '^.clear', do: 'failNode' });
    await db.write(ids(1, 2), { writeMode: 'streaming' });
    await expect(db.write(ids(3), { mode: 'overwrite' })).rejects.toThrow('has 2 streamed rows');
    expect(await db.ids()).toEqual([1, 2]);
    await db.faults({ on: '^.show', do: 'merge', table: 'T' });
    await db.write(ids(3), { mode: 'overwrite' });
    expect(await db.ids()).toEqual([3]);
  });

  test('checks every value first, and falls back to the queue where streaming is off', async () => {
    const db = await database();
    await db.kql('.create table T (id:int)');
    await expect(db.write(ids(1, 2 ** 40), { writeMode: 'streaming' })).rejects.toThrow('row 2');
    expect(await db.sent(/^(stream|ingest)/)).toEqual([]);
    await db.write(ids(1, 2), { writeMode: 'streaming' });
    expect([await db.ids(), db.warnings]).toEqual([
      [1, 2],
      [expect.stringMatching(/the rest is queued.*StreamingIngestionPolicyNotEnabled/)],
    ]);
  });
});
