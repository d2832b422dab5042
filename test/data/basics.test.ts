import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { mapFew } from '../../src/core/map-few.ts';
import { formatDate, parseDate } from '../../src/data/time/calendar.ts';
import { timeFit } from '../../src/data/time/time-units.ts';
import { formatType, parseType } from '../../src/data/types/type-text.ts';
import { formatValue, parseValue } from '../../src/data/values/value-text.ts';
import { rowsOf, valueAt } from '../../src/data/values/values.ts';
import { BytesBuilder } from '../../src/data/vectors/bytes-builder.ts';
import { project, repeat, sliceRows, takeRows } from '../../src/data/vectors/select.ts';
import { isNotFound, readText } from '../../src/storage/store.ts';
import { batches, schemas, seeded, types, values } from '../support/arbitrary.ts';
import { table } from '../support/rows.ts';
import { collect, tempStore } from './support.ts';

describe('types and values as text', () => {
  test('every type reads back', () => {
    fc.assert(
      fc.property(types(), (type) => void expect(parseType(formatType(type))).toEqual(type)),
      seeded(200),
    );
    expect(formatType(parseType('STRUCT< `a``b:c` : Decimal( 5 ) >'))).toBe('struct<`a``b:c`:decimal(5,0)>');
  });

  test.each([
    ['strng', 'Did you mean "string"?'],
    ['decimal(39,0)', '1 to 38 digits'],
    ['array<int', 'Expected ">"'],
    ['int int', 'is not a type'],
    ['array<'.repeat(200), 'levels deep'],
  ])('a bad type is refused: %#', (text, message) => {
    expect(() => parseType(text)).toThrow(message);
  });

  test('every value that is not nested reads back', () => {
    const flat = types({ depth: 0 }).filter(({ kind }) => kind !== 'null');
    const cases = flat.chain((type) => fc.tuple(fc.constant(type), values(type)));
    fc.assert(
      fc.property(cases, ([type, value]) => void expect(parseValue(type, formatValue(type, value!))).toEqual(value)),
      seeded(1000),
    );
  });

  test.each([
    ['tinyint', '128'],
    ['bigint', '9223372036854775808'],
    ['int', '1.5'],
    ['int', ''],
    ['decimal(5,2)', '1.005'],
    ['decimal(5,2)', '1000'],
    ['float', '1e39'],
    ['date', '2023-02-29'],
    ['timestamp', '2024-01-01 00:00:00.0000000001'],
    ['timestamp', '2024-01-01 24:00:00'],
    ['time', '25:00'],
    ['binary', 'abc'],
  ])('%s does not hold "%s"', (type, text) => {
    expect(parseValue(parseType(type), text)).toBeUndefined();
  });

  test("the calendar agrees with JavaScript's", () => {
    const days = fc.integer({ min: -719_162, max: 2_932_896 });
    fc.assert(
      fc.property(days, (day) => {
        const text = new Date(day * 86_400_000).toISOString().slice(0, 10);
        expect([formatDate(day), parseDate(text)]).toEqual([text, day]);
      }),
      seeded(1000),
    );
  });
});

describe('vectors', () => {
  test('taking and slicing rows gives those rows', () => {
    const filled = schemas().chain((schema) => batches(schema).filter(({ length }) => length > 0));
    fc.assert(
      fc.property(filled, fc.array(fc.nat()), (batch, picks) => {
        const [rows, places] = [rowsOf(batch), picks.map((pick) => pick % batch.length)];
        expect(rowsOf(takeRows(batch, Int32Array.from(places)))).toEqual(places.map((place) => rows[place]));
        expect(rowsOf(sliceRows(batch, places[0] ?? 0))).toEqual(rows.slice(places[0]));
      }),
      seeded(150),
    );
  });

  test('columns are picked by name, and a value can be repeated', () => {
    const batch = table({ a: 'int', B: 'string' }, [[1, 'x']]);
    expect(rowsOf(project(batch, table({ b: 'string' }, []).schema))).toEqual([['x']]);
    expect(valueAt(repeat({ kind: 'string' }, 'x', 9), { kind: 'string' }, 8)).toBe('x');
  });

  test('a builder grows past its first size', () => {
    const builder = new BytesBuilder(0);
    builder.appendNull();
    builder.appendText('é'.repeat(100));
    const vector = builder.finish();
    expect([0, 1].map((row) => valueAt(vector, { kind: 'string' }, row))).toEqual([null, 'é'.repeat(100)]);
  });

  test('a time under a NULL parent does not count towards the unit', () => {
    const wide = '9999-12-31 23:59:59.9999999';
    for (const column of table({ s: 'struct<t:timestamp>', l: 'array<timestamp>' }, [[[wide], [wide]]]).columns) {
      expect(timeFit(column)).toEqual({ micros: false, nanos: false });
      expect(timeFit({ ...column, validity: Uint8Array.of(0) })).toEqual({ micros: true, nanos: true });
    }
  });
});

describe('a local store', () => {
  const store = tempStore();

  test('writes, lists, reads ranges, moves and removes', async () => {
    await store.write('a/b/file', 'hello');
    await store.rename('a/b', 'a/c');
    expect((await store.list('a', { recursive: true })).map(({ path, size }) => [path, size])).toEqual([
      ['a/c/file', 5],
    ]);
    expect(Buffer.concat(await collect(store.stream('a/c/file', { offset: 1, length: 3 }))).toString()).toBe('ell');
    await expect(store.read('a/c/file', { length: 6 })).rejects.toThrow('cut short');
    await store.remove('a');
    expect(isNotFound(await store.read('a/c/file').catch((error) => error))).toBe(true);
    await expect(store.write('../outside', '')).rejects.toThrow('leaves its folder');
  });

  test('a failed write leaves the old file and nothing else', async () => {
    await store.write('kept/file', 'old');
    async function* failing() {
      yield Buffer.from('new');
      throw new Error('The source failed');
    }
    await expect(store.write('kept/file', failing())).rejects.toThrow('The source failed');
    expect([await readText(store, 'kept/file'), (await store.list('kept')).length]).toEqual(['old', 1]);
  });

  test('of racing writers with ifAbsent, one wins', async () => {
    const won = await Promise.all([0, 1, 2, 3].map((i) => store.write('race', String(i), { ifAbsent: true })));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(await readText(store, 'race')).toBe(String(won.indexOf(true)));
  });
});

test('mapFew starts nothing after a failure, and waits for what runs', async () => {
  const ended: number[] = [];
  const work = async (item: number) => {
    if (item === 1) throw new Error('refused');
    await new Promise(setImmediate);
    ended.push(item);
  };
  await expect(mapFew([0, 1, 2, 3], work, 2)).rejects.toThrow('refused');
  expect(ended).toEqual([0]);
});
