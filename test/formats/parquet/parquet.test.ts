import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { pythonWith } from '../../../sandbox/python.ts';
import { formatType } from '../../../src/data/types/type-text.ts';
import type { Batch } from '../../../src/data/vectors/vector.ts';
import { uint32Bytes } from '../../../src/formats/parquet/bytes.ts';
import { CODECS, decompress } from '../../../src/formats/parquet/codecs.ts';
import { Converted, type Element, FOOTER, Physical, Repetition } from '../../../src/formats/parquet/format.ts';
import { encodeParquet, openParquet, type ParquetOptions } from '../../../src/formats/parquet/index.ts';
import { columnsOf } from '../../../src/formats/parquet/read-schema.ts';
import { readStruct, writeStruct } from '../../../src/formats/parquet/thrift.ts';
import { leafTypesOf } from '../../../src/formats/parquet/writer-habits.ts';
import { matchRows, parseWhere } from '../../../src/sql/where/index.ts';
import { collect, sourceOf, tempStore, typesOf } from '../../data/support.ts';
import { allRows, batches, schemas, seeded, tables, wheres } from '../../support/arbitrary.ts';
import { table, textRows } from '../../support/rows.ts';

const store = tempStore();
const encode = async (batch: Batch, options?: ParquetOptions) =>
  Buffer.concat(await collect(encodeParquet(batch.schema, [batch], options)));
const decode = async (bytes: Uint8Array) => textRows((await openParquet(sourceOf(bytes))).read());

test('every table comes back with its types and values', async () => {
  const compression = fc.constantFrom('none', 'snappy', 'gzip', 'brotli', 'zstd');
  const timed = fc
    .constantFrom('micros', 'nanos')
    .chain((unit) => fc.tuple(fc.constant(unit), tables({ times: unit, maxRows: 60 })));
  await fc.assert(
    fc.asyncProperty(
      timed,
      compression,
      fc.constantFrom(7, 1000),
      async ([unit, { schema, batches }], compression, rowGroupRows) => {
        const timeUnits = Object.fromEntries(schema.map(({ name }) => [name, unit]));
        const pieces = await collect(encodeParquet(schema, batches, { timeUnits, compression, rowGroupRows }));
        const file = await openParquet(sourceOf(Buffer.concat(pieces)));
        expect(file.schema).toEqual(schema);
        expect(await allRows(file.read())).toEqual(await allRows(batches));
      },
    ),
    seeded(80),
  );
});

test('statistics skip row groups, but never one with a matching row', async () => {
  const limits = { depth: 0, times: 'micros' } as const;
  const cases = schemas(limits).chain((schema) => fc.tuple(batches(schema, limits), wheres(schema, limits, 0)));
  let skipped = 0;
  await fc.assert(
    fc.asyncProperty(cases, async ([batch, where]) => {
      const filter = await parseWhere(where, batch.schema).catch(() => undefined);
      fc.pre(filter !== undefined);
      const file = await openParquet(sourceOf(await encode(batch, { rowGroupRows: 3, compression: 'none' })));
      const read = await collect(file.read({ predicate: filter.predicate }));
      const matches = (batches: Batch[]) => batches.reduce((sum, b) => sum + matchRows(b, filter.predicate).length, 0);
      expect(matches(read)).toBe(matches([batch]));
      skipped += file.rowGroups.length - read.length;
    }),
    seeded(100),
  );
  expect(skipped).toBeGreaterThan(50);
});

test('a time that does not fit names its column and row, unless the loss is allowed', async () => {
  const batch = table({ until: 'array<timestamp>' }, [[['2024-01-01']], [[]], [[null, '9999-12-31 23:59:59.9999999']]]);
  const options = { timeUnits: { until: 'none' }, firstRow: 100 } as const;
  await expect(encode(batch, options)).rejects.toThrow(/Column "until", row 103.*timestampPrecision/);
  await expect(encode(batch, { timeUnits: { until: 'nanos' } })).rejects.toThrow('row 3: the time is outside');
  const rounded = await decode(await encode(batch, { ...options, allowLoss: ['timestampPrecision'] }));
  expect(rounded[2]).toEqual(['[null,"9999-12-31 23:59:59.999999"]']);
});

test('a NULL map key is refused', async () => {
  await expect(encode(table({ m: 'map<int,int>' }, [[[]], [[[null, 1]]]]))).rejects.toThrow(
    'Column "m": Row 2 has a map with a NULL key',
  );
});

test('columns, row groups and metadata can be picked', async () => {
  const batch = table({ Id: 'int', s: 'string' }, [
    [1, 'a'],
    [2, 'b'],
    [3, null],
  ]);
  const file = await openParquet(sourceOf(await encode(batch, { rowGroupRows: 2, metadata: { k: 'é' } })));
  expect(file.metadata.get('k')).toBe('é');
  expect(file.rowGroups[0].stats('id')).toEqual({ min: 1, max: 2, hasNull: false, allNull: false });
  expect(await textRows(file.read({ rowGroups: [1], schema: [{ name: 's' }, { name: 'id' }] }))).toEqual([[null, '3']]);
  await expect(collect(file.read({ schema: [{ name: 'idd' }] }))).rejects.toThrow(
    'test.parquet: There is no column "idd"',
  );
});

test('a file is written as its batches come, and a dictionary that outgrows its limit loses nothing', async () => {
  const rows = (from: number) => Array.from({ length: 500 }, (_, i) => [`${(from + i) >> 1}`.padEnd(3000, '.')]);
  let taken = 0;
  function* source() {
    for (; taken < 40; taken++) yield table({ s: 'string' }, rows(taken * 500));
  }
  const pieces = [];
  for await (const piece of encodeParquet(table({ s: 'string' }, []).schema, source())) pieces.push({ piece, taken });
  expect(pieces[0].taken).toBeLessThan(39);
  const read = await decode(Buffer.concat(pieces.map(({ piece }) => piece)));
  expect(read).toHaveLength(20_000);
  expect(read.findIndex(([s], i) => s !== `${i >> 1}`.padEnd(3000, '.'))).toBe(-1);
});

test('a cut file is refused by name, and a changed byte never changes a stored value', async () => {
  const batch = table({ n: 'bigint', l: 'array<string>' }, [
    ['1', ['a', 'a', null]],
    [null, []],
    ['3', null],
  ]);
  const bytes = await encode(batch);
  const expected = await textRows(batch);
  const refused = { kind: 'BadData', message: expect.stringContaining('test.parquet') };
  for (const length of [0, 3, 12, bytes.length >> 1, bytes.length - 1]) {
    await expect(decode(bytes.subarray(0, length))).rejects.toMatchObject(refused);
  }
  const footerStart = bytes.length - 8 - bytes.readUInt32LE(bytes.length - 8);
  for (let at = 0; at < bytes.length; at++) {
    const outcome = await decode(bytes.map((byte, i) => (i === at ? byte ^ 0x55 : byte))).catch((error) => error);
    if (outcome instanceof Error) expect(outcome).toMatchObject(refused);
    // Parquet has no checksum on its footer, where a change may give a column another type.
    else if (at < footerStart) expect(outcome).toEqual(expected);
  }
});

test('a total of 0 rows in the footer is passed over, but no other count that is wrong', async () => {
  const rows = ['1', '2', '3', '4', '5', '6'].map((n) => [n]);
  const bytes = await encode(table({ n: 'int' }, rows), { rowGroupRows: 4 });
  const withCounts = (total: number, groups: number[]) => {
    const start = bytes.length - 8 - bytes.readUInt32LE(bytes.length - 8);
    const old = readStruct(bytes.subarray(start, -8), FOOTER);
    const rowGroups = old.rowGroups!.map((group, i) => ({ ...group, rows: groups[i] }));
    const footer = writeStruct(FOOTER, { ...old, rows: total, rowGroups });
    return Buffer.concat([bytes.subarray(0, start), footer, uint32Bytes(footer.length), bytes.subarray(-4)]);
  };
  expect(await decode(withCounts(0, [4, 2]))).toEqual(rows);
  await expect(decode(withCounts(7, [4, 2]))).rejects.toThrow('do not add up');
  await expect(decode(withCounts(0, [4, 1]))).rejects.toThrow('too many rows');
  await expect(decode(withCounts(0, [0, 0]))).rejects.toThrow('a row group of no rows has values');
});

test("LZ4 is read with and without Hadoop's framing", async () => {
  const literals = (text: string) => [text.length << 4, ...Buffer.from(text)];
  const framed = Uint8Array.of(0, 0, 0, 5, 0, 0, 0, 4, ...literals('abc'), 0, 0, 0, 3, ...literals('de'));
  for (const page of [framed, Uint8Array.from(literals('abcde'))]) {
    expect(Buffer.from(await decompress(CODECS.hadoopLz4, page, 5)).toString()).toBe('abcde');
  }
  await expect(decompress(CODECS.hadoopLz4, framed.subarray(0, 14), 5)).rejects.toThrow('cannot be decompressed');
});

describe('older forms of lists and maps', () => {
  const { optional, repeated, required } = Repetition;
  const leaf = (name: string, repetition: number): Element => ({ name, repetition, physical: Physical.int32 });
  const group = (name: string, children: number): Element => ({ name, repetition: repeated, children });
  const list: Element = { name: 'x', repetition: optional, children: 1, converted: Converted.list };
  test.each([
    [[leaf('x', repeated)], 'array<int>'],
    [[list, leaf('element', repeated)], 'array<int>'],
    [[list, group('bag', 1), leaf('array_element', optional)], 'array<int>'],
    [[list, group('array', 1), leaf('n', required)], 'array<struct<n:int>>'],
    [[list, group('x_tuple', 1), leaf('n', required)], 'array<struct<n:int>>'],
    [[list, group('element', 2), leaf('a', required), leaf('b', optional)], 'array<struct<a:int,b:int>>'],
    [[list, { ...group('array', 1), converted: Converted.list }, leaf('array', repeated)], 'array<array<int>>'],
    [
      [{ ...list, converted: Converted.mapKeyValue }, group('map', 2), leaf('k', required), leaf('v', optional)],
      'map<int,int>',
    ],
  ])('%#', (elements, type) => {
    const [column] = columnsOf([{ name: 'schema', children: 1 }, ...elements], [], leafTypesOf(new Map()));
    expect(formatType(column.type)).toBe(type);
  });
});

describe('with pyarrow', () => {
  const pyarrow = async (...args: string[]) =>
    execFileSync(await pythonWith(['pyarrow==26.0.1']), [
      `${import.meta.dirname}/other-writers.py`,
      ...args,
    ]).toString();

  test('every codec, encoding and page form is read exactly', async () => {
    await store.makeFolder('ways');
    await pyarrow('write', store.localPath('ways'));
    const row = (i: number) => [
      i % 3 === 0,
      [-(2 ** 31), 2 ** 31 - 1, i][i % 3],
      [-(2n ** 63n), 2n ** 63n - 1n, BigInt(i) * 10n ** 15n][i % 3],
      i % 256,
      2 ** 32 - 1 - i,
      2n ** 64n - 1n - BigInt(i),
      i / 8,
      `-${BigInt(i) * 10n ** 18n}.10`,
      `日本-${i % 300}`,
      ['0001-01-01 00:00:00', '9999-12-31 23:59:59.999999'][i % 2],
      JSON.stringify([[i, null], null, []].slice(0, i % 4)),
      JSON.stringify([{}, { a: { n: i } }, { a: { n: i }, b: null }][i % 3]),
    ];
    const expected = Array.from({ length: 700 }, (_, i) => row(i).map((value) => (i % 7 === 3 ? null : String(value))));
    const files = await store.list('ways');
    expect(files).toHaveLength(11);
    for (const { path } of files) {
      const file = await openParquet(sourceOf(await store.read(path), path));
      expect(typesOf(file.schema)).toMatchObject({
        u8: 'smallint',
        u32: 'bigint',
        u64: 'decimal(20,0)',
        at: 'timestamp',
      });
      expect(file.rowGroups[0].stats('u64')?.max).toBe(2n ** 64n - 1n);
      expect(await textRows(file.read()), path).toEqual(expected);
    }
  });

  test('an INT96 far past the year 9999 is read, or else refused for its range', async () => {
    await pyarrow('int96', store.localPath('far.parquet'));
    const file = await openParquet(sourceOf(await store.read('far.parquet')));
    expect(await textRows(file.read({ schema: [{ name: 'far' }] }))).toEqual([['100000-01-01 00:00:00']]);
    await expect(collect(file.read())).rejects.toThrow(/Column "beyond": An INT96 .* outside the range.*290,000 years/);
  });

  test('it reads what Lading writes', async () => {
    const columns = { s: 'string', d: 'decimal(21,4)', t: 'timestamp', u: 'uuid', m: 'map<string,array<tinyint>>' };
    const row = ['é', '-12345678901234567.8900', '0001-01-01 00:00:00.000001', '00112233-4455-6677-8899-aabbccddeeff'];
    const batch = table(columns, [
      [...row, [['k', [-1, null]]]],
      [null, null, null, null, null],
      [...row, []],
    ]);
    await store.write('ours.parquet', await encode(batch, { compression: 'zstd' }));
    expect(JSON.parse(await pyarrow('read', store.localPath('ours.parquet')))).toEqual([
      [...row, "[('k', [-1, None])]"],
      [null, null, null, null, null],
      [...row, '[]'],
    ]);
  });
});
