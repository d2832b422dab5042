import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseSchema, parseType } from '../../../src/data/types/type-text.ts';
import { batchOf, rowsOf } from '../../../src/data/values/values.ts';
import { sliceRows } from '../../../src/data/vectors/select.ts';
import { BATCH_BYTES, batchBytes } from '../../../src/data/vectors/vector.ts';
import { OrcWriter, openOrc, WRITE_COMPRESSIONS } from '../../../src/formats/orc/index.ts';
import { table, textRows } from '../../support/rows.ts';
import { anyTable, anyType, schemaOf } from './arbitraries.ts';
import { encode, open, range, readBatches, readRows, sourceOf } from './support.ts';

test('any schema and values come back, however they are batched and cut into stripes', async () => {
  const options = fc.record({
    compression: fc.constantFrom(...WRITE_COMPRESSIONS),
    rowGroupRows: fc.constantFrom(37, 1000),
    stripeBytes: fc.constantFrom(5000, 1 << 20),
  });
  const property = fc.asyncProperty(
    anyTable(schemaOf(anyType())),
    options,
    fc.nat(),
    async ({ schema, rows }, settings, cut) => {
      const whole = batchOf(schema, rows);
      const at = cut % (rows.length + 1);
      const bytes = await encode([sliceRows(whole, 0, at), sliceRows(whole, at)], settings);
      expect((await open(bytes)).schema).toEqual(schema);
      const batches = await readBatches(bytes);
      deepStrictEqual(batches.flatMap(rowsOf), rows);
      // What the reader gives, with its dictionaries, must do as input too.
      if (batches.length > 0) deepStrictEqual(await readRows(await encode(batches)), rows);
    },
  );
  await fc.assert(property, { seed: 4, numRuns: 120, endOnFailure: true });
});

test.each(WRITE_COMPRESSIONS)('values and runs that cross the borders of %s blocks', async (compression) => {
  const schema = parseSchema({ n: 'bigint', text: 'string', d: 'decimal(38,0)' });
  const rows = range(70_000, (i) => [BigInt.asIntN(64, BigInt(i) ** 5n), `row ${i}`, BigInt(i) ** 7n]);
  rows[40_000][1] = 'long'.repeat(200_000);
  const read = await readRows(await encode(batchOf(schema, rows), { compression }));
  expect(read.join('\n') === rows.join('\n')).toBe(true);
});

test('a dictionary is kept where values repeat, and shared by the batches of a stripe', async () => {
  const rows = range(70_000, (i) => [`state ${i % 50}`, `id ${i}`]);
  const [first, second] = await readBatches(
    await encode(batchOf(parseSchema({ few: 'string', many: 'string' }), rows)),
  );
  expect(first.columns).toMatchObject([{ layout: 'dictionary', dictionary: { length: 50 } }, { layout: 'bytes' }]);
  expect((second.columns[0] as any).dictionary).toBe((first.columns[0] as any).dictionary);
});

test('the ends of the calendar, and the times around the one second that ORC cannot hold', async () => {
  const times = [
    '0001-01-01 00:00:00.000000001',
    '1582-10-10 12:00:00',
    '1969-12-31 23:59:58.999999999',
    '1969-12-31 23:59:59',
    '1969-12-31 23:59:59.000999999',
    '1970-01-01 00:00:00.5',
    '9999-12-31 23:59:59.999999999',
  ].map((time) => [time]);
  expect(await textRows(await readBatches(await encode(table({ t: 'timestamp' }, times))))).toEqual(times);
});

test.each([
  ['timestamp', '1969-12-31 23:59:59.5', 'last second of 1969'],
  ['timestamp', '1969-12-31 23:59:59.001', 'last second of 1969'],
  ['timestamptz', '1969-12-31 23:59:59.999999999', 'Use Parquet'],
  ['varchar(3)', 'éééé', 'over 3 characters'],
  ['char(3)', 'abcd', 'over 3 characters'],
])('a %s of %s is refused by column and row, also inside lists and after NULLs', async (type, value, reason) => {
  const columns = { a: `array<struct<b:${type}>>` };
  const batches = [table(columns, [[[]], [null]]), table(columns, [[null], [[null, [null]]], [[null, [value]]], [[]]])];
  const failure = await encode(batches).catch((error) => error);
  expect(failure).toMatchObject({ kind: 'BadData', message: expect.stringMatching(/^Column "a.item.b", row 5: /) });
  expect(failure.message).toContain(reason);
  expect(failure.message).not.toContain(value);
});

test('a decimal with too many digits and a union with a stray tag are refused', async () => {
  await expect(encode(batchOf(parseSchema({ d: 'decimal(2,0)' }), [[99n], [-100n]]))).rejects.toThrow('"d", row 2');
  await expect(encode(batchOf(parseSchema({ u: 'uniontype<int>' }), [[[1, null]]]))).rejects.toThrow('from 0 to 0');
});

test('char(n) is padded', async () => {
  expect(await readRows(await encode(table({ c: 'char(3)' }, [['é'], [null]])))).toEqual([['é  '], [null]]);
});

test('100 levels of nesting come back, and 101 are refused', async () => {
  const type = parseType(`${'array<'.repeat(100)}int${'>'.repeat(100)}`);
  const rows = [[JSON.parse(`${'['.repeat(100)}7${']'.repeat(100)}`)]];
  expect(await readRows(await encode(batchOf([{ name: 'a', type }], rows)))).toEqual(rows);
  expect(() => new OrcWriter([{ name: 'a', type: { kind: 'list', item: type } }])).toThrow('100 levels');
});

test('the writer holds no more than a stripe, and large rows come in small batches', async () => {
  const schema = parseSchema({ blob: 'binary' });
  const writer = new OrcWriter(schema, { stripeBytes: 30 << 20, compression: 'snappy' });
  const batch = batchOf(schema, [[new Uint8Array(1 << 20)]]);
  const chunks = [];
  for (let i = 0; i < 40; i++) {
    chunks.push(...(await writer.write(batch)));
    expect(writer.bufferedBytes).toBeLessThan(30 << 20);
  }
  // Many small rows must not make the large ones look small.
  chunks.push(
    ...(await writer.flush()),
    ...(await writer.write(
      batchOf(
        schema,
        range(5000, () => [null]),
      ),
    )),
  );
  const bytes = Buffer.concat([...chunks, ...(await writer.close())]);
  expect((await open(bytes)).stripes.map(({ rows }) => rows)).toEqual([30, 10, 5000]);
  expect(Math.max(...(await readBatches(bytes)).map(batchBytes))).toBeLessThanOrEqual(BATCH_BYTES);
});

test('metadata can be made from the ends of the stripes', async () => {
  const batch = table(
    { id: 'int' },
    range(10, (i) => [i]),
  );
  let index = '';
  const writer = new OrcWriter(batch.schema, {
    onStripe: ({ rows, lastRow }) => {
      index += `${rows}:${rowsOf(lastRow)};`;
    },
    metadata: () => ({ index, raw: Uint8Array.of(0, 255) }),
  });
  const chunks = [await writer.write(sliceRows(batch, 0, 4)), await writer.flush(), await writer.flush()];
  chunks.push(await writer.write(sliceRows(batch, 4)), await writer.close());
  const file = await open(Buffer.concat(chunks.flat()));
  expect(Buffer.from(file.metadata.get('index')!).toString()).toBe('4:3;10:9;');
  expect(file.metadata.get('raw')).toEqual(Uint8Array.of(0, 255));
  expect(file.stripes).toMatchObject([
    { firstRow: 0, rows: 4 },
    { firstRow: 4, rows: 6 },
  ]);
  await expect(writer.write(batch)).rejects.toThrow('is closed');
});

test('a file is read up to its logical length', async () => {
  const bytes = await encode(table({ id: 'int' }, [[1]]));
  const source = { ...sourceOf(Buffer.concat([bytes, Buffer.from('a stripe being written')])), size: bytes.length };
  expect(await textRows((await openOrc(source)).read())).toEqual([['1']]);
});

test('the writer refuses bad options, other types, and all calls after a failure', async () => {
  const { schema } = table({ id: 'int' }, []);
  expect(() => new OrcWriter(schema, { compression: 'lzo' as any })).toThrow('Use none, zlib, snappy, zstd');
  expect(() => new OrcWriter(schema, { rowGroupRows: 0 })).toThrow('rowGroupRows must be');
  const writer = new OrcWriter(schema);
  await expect(writer.write(table({ id: 'bigint' }, [[1]]))).rejects.toThrow('"id" is bigint in a batch, but int');
  await expect(writer.close()).rejects.toThrow('has failed');
});
