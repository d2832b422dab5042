import * as arrow from 'apache-arrow';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fromArrow, fromArrowSchema, toArrow, toArrowSchema } from '../../src/data/arrow/index.ts';
import { rowsOf } from '../../src/data/values/values.ts';
import { concatBatches, rebatch } from '../../src/data/vectors/concat.ts';
import { allRows, seeded, tables } from '../support/arbitrary.ts';
import { table, textRows } from '../support/rows.ts';
import { collect, typesOf } from './support.ts';

test('every batch goes to Arrow and back, also through IPC and when sliced', () => {
  fc.assert(
    fc.property(tables(), fc.boolean(), ({ schema, batches }, dictionaries) => {
      expect(fromArrowSchema(toArrowSchema(schema))).toEqual(schema);
      for (const batch of batches.filter(({ length }) => length > 0)) {
        const record = toArrow(batch, { dictionaries });
        const [sent] = arrow.tableFromIPC(arrow.tableToIPC(new arrow.Table(record))).batches;
        expect(fromArrow(sent).schema).toEqual(schema);
        expect(rowsOf(fromArrow(sent))).toEqual(rowsOf(batch));
        expect(rowsOf(fromArrow(record.slice(1, 11)))).toEqual(rowsOf(batch).slice(1, 11));
      }
    }),
    seeded(150),
  );
});

test('a time column takes the first form that is exact', () => {
  const batch = table({ a: 'timestamp', b: 'timestamp', c: 'timestamp' }, [
    ['9999-12-31 23:59:59.999999', '2024-01-01 00:00:00.000000001', '9999-12-31 23:59:59.9999999'],
  ]);
  const { fields } = toArrow(batch).schema;
  expect(fields.map(({ type }) => String(type))).toEqual([
    'Timestamp<MICROSECOND>',
    'Timestamp<NANOSECOND>',
    'Struct<{micros:Int64, nanos:Int16}>',
  ]);
  expect(() => toArrow(batch, { timeUnits: { c: 'micros' } })).toThrow('Column "c", row 1');
});

test('buffers are shared, not copied', () => {
  const batch: any = table({ n: 'bigint', s: 'string' }, [['1', 'text']]);
  const back: any = fromArrow(toArrow(batch));
  expect(back.columns[0].values.buffer).toBe(batch.columns[0].values.buffer);
  expect(back.columns[1].bytes.buffer).toBe(batch.columns[1].bytes.buffer);
});

const one = (vector: arrow.Vector) => fromArrow(new arrow.Table({ x: vector }).batches[0]);
const raw = (type: any, data: any, length = data.length) => new arrow.Vector([arrow.makeData({ type, data, length })]);
const of = (values: any[], type: any) => arrow.vectorFromArray(values, type);
const item = new arrow.Field('item', new arrow.Int32(), true);
const long = 'a text of over twelve bytes';

test.each([
  [of([255, null], new arrow.Uint8()), 'smallint', ['255', null]],
  [of([65535], new arrow.Uint16()), 'int', ['65535']],
  [of([2 ** 32 - 1], new arrow.Uint32()), 'bigint', ['4294967295']],
  [of([2n ** 64n - 1n], new arrow.Uint64()), 'decimal(20,0)', ['18446744073709551615']],
  [raw(new arrow.Float16(), Uint16Array.of(0xbe00, 0x7c00)), 'float', ['-1.5', 'Infinity']],
  [raw(new arrow.Decimal(2, 5, 32), Int32Array.of(-110)), 'decimal(5,2)', ['-1.10']],
  [raw(new arrow.Decimal(2, 30, 256), new Int32Array(8).fill(-1), 1), 'decimal(30,2)', ['-0.01']],
  [of(['é', null], new arrow.LargeUtf8()), 'string', ['é', null]],
  [of(['short', null, long], new arrow.Utf8View()).slice(1), 'string', [null, long]],
  [of([Uint8Array.of(1, 2), Uint8Array.of(3, 4)], new arrow.FixedSizeBinary(2)).slice(1), 'binary', ['0304']],
  [of(['a', null, 'a'], new arrow.Dictionary(new arrow.Utf8(), new arrow.Uint8())), 'string', ['a', null, 'a']],
  [of([7, 8, 7], new arrow.Dictionary(new arrow.Int32(), new arrow.Int16())), 'int', ['7', '8', '7']],
  [raw(new arrow.DateMillisecond(), BigInt64Array.of(-86_400_000n)), 'date', ['1969-12-31']],
  [
    raw(new arrow.TimestampSecond('Asia/Tokyo'), BigInt64Array.of(1n)),
    'timestamp with local time zone',
    ['1970-01-01 00:00:01Z'],
  ],
  [raw(new arrow.TimestampNanosecond(), BigInt64Array.of(-1n)), 'timestamp', ['1969-12-31 23:59:59.999999999']],
  [raw(new arrow.TimeMillisecond(), Int32Array.of(1500)), 'time', ['00:00:01.5']],
  [raw(new arrow.DurationSecond(), BigInt64Array.of(-90n)), 'duration', ['-00:01:30']],
  [
    of(
      [
        [1, 2],
        [3, 4],
      ],
      new arrow.FixedSizeList(2, item),
    ).slice(1),
    'array<int>',
    ['[3,4]'],
  ],
  [of([[1], null, [2, 3]], new arrow.LargeList(item)).slice(1), 'array<int>', [null, '[2,3]']],
])("Arrow's other types come in exactly: %#", async (vector, type, expected) => {
  const batch = one(vector);
  expect(typesOf(batch.schema)).toEqual({ x: type });
  expect((await textRows(batch)).flat()).toEqual(expected);
});

test('a dense union comes in by the place of its variants', () => {
  const children = [of([5], new arrow.Int32()).data[0], of(['a', 'b'], new arrow.Utf8()).data[0]];
  const type = new arrow.DenseUnion(
    [7, 3],
    children.map((child, i) => new arrow.Field(`v${i}`, child.type)),
  );
  const data = arrow.makeData({ type, length: 3, typeIds: [3, 7, 3], valueOffsets: [0, 0, 1], children });
  expect(rowsOf(one(new arrow.Vector([data]))).flat()).toEqual([
    [1, null, 'a'],
    [0, 5, null],
    [1, null, 'b'],
  ]);
});

test.each([
  [raw(new arrow.DateMillisecond(), BigInt64Array.of(1n)), 'Row 1 is a date with a time of day'],
  [raw(new arrow.TimestampSecond(), BigInt64Array.of(2n ** 62n)), 'over 290,000 years'],
  [raw(new arrow.Decimal(0, 50, 256), new Uint32Array(8), 1), 'decimal(50,0) is not supported'],
  [raw(new arrow.IntervalYearMonth(), Int32Array.of(1)), 'is not supported'],
])('what no type holds is refused by column: %#', (vector, message) => {
  expect(() => one(vector)).toThrow(message);
  expect(() => one(vector)).toThrow('Column "x"');
});

test('joining and cutting batches keeps every row in order', async () => {
  await fc.assert(
    fc.asyncProperty(tables(), fc.integer({ min: 1, max: 50 }), async ({ schema, batches }, rows) => {
      const expected = await allRows(batches);
      expect(rowsOf(concatBatches(schema, batches))).toEqual(expected);
      const even = await collect(rebatch(batches, { rows, bytes: 500 }));
      expect(await allRows(even)).toEqual(expected);
      expect(even.filter(({ length }) => length === 0 || length > rows)).toEqual([]);
    }),
    seeded(150),
  );
});

test('many tiny batches become few', async () => {
  const tiny = Array.from({ length: 1000 }, (_, i) => table({ n: 'int' }, [[i]]));
  const joined = await collect(rebatch(tiny));
  expect(joined).toHaveLength(1);
  expect(await allRows(joined)).toEqual(await allRows(tiny));
});
