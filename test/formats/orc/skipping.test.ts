import { deepStrictEqual } from 'node:assert';
import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compareValues, OUTCOMES } from '../../../src/data/predicate/order.ts';
import type { Comparison, Predicate } from '../../../src/data/predicate/tree.ts';
import { parseSchema, parseType } from '../../../src/data/types/type-text.ts';
import { formatValue } from '../../../src/data/values/value-text.ts';
import { batchOf, rowsOf, type Value } from '../../../src/data/values/values.ts';
import { WRITER } from '../../../src/formats/orc/format.ts';
import { openOrc, WRITE_COMPRESSIONS } from '../../../src/formats/orc/index.ts';
import { decodeMessage, encodeMessage, type Statistics } from '../../../src/formats/orc/messages.ts';
import { type Origin, trustedStats } from '../../../src/formats/orc/read/trusted-stats.ts';
import { Summary } from '../../../src/formats/orc/write/statistics.ts';
import { lowerBound, upperBound } from '../../../src/formats/orc/write/string-bounds.ts';
import { table, textRows } from '../../support/rows.ts';
import { anyTable, anyType, flatType, schemaOf } from './arbitraries.ts';
import { compare, encode, open, range, readBatches, readRows, sourceOf } from './support.ts';

const OPS = Object.keys(OUTCOMES) as Comparison[];

test('any comparison gives exactly the matching rows, and contiguous batches know their place', async () => {
  const tested = flatType.filter(({ kind }) => kind !== 'uuid' && kind !== 'json');
  const schemas = fc.tuple(tested, schemaOf(anyType(2))).map(([type, rest]) => [{ name: 'key', type }, ...rest]);
  const choices = fc.record({
    pick: fc.nat(),
    op: fc.constantFrom(...OPS),
    compression: fc.constantFrom(...WRITE_COMPRESSIONS),
  });
  const property = fc.asyncProperty(anyTable(schemas), choices, async ({ schema, rows }, { pick, op, compression }) => {
    const literal = rows[pick % rows.length]?.[0] ?? null;
    // Dates past the year 999,999 have no text that a predicate could hold.
    fc.pre(schema[0].type.kind !== 'date' || Math.abs(Number(literal)) < 3e8);
    const isNull: Predicate = { kind: 'null', column: 'key', negated: op === '<>' };
    const predicate = literal === null ? isNull : compare('key', op, formatValue(schema[0].type, literal));
    const matches = ([key]: Value[]) =>
      literal === null
        ? (key === null) !== (op === '<>')
        : key !== null && OUTCOMES[op][Math.sign(compareValues(key, literal)) + 1];
    const bytes = await encode(batchOf(schema, rows), { rowGroupRows: 11, stripeBytes: 20_000, compression });

    deepStrictEqual(await readRows(bytes, { predicate }), rows.filter(matches));
    const batches = await readBatches(bytes, { predicate, contiguous: true });
    for (const batch of batches)
      deepStrictEqual(rowsOf(batch), rows.slice(batch.firstRow, batch.firstRow + batch.length));
    deepStrictEqual(batches.flatMap(rowsOf).filter(matches), rows.filter(matches));
  });
  await fc.assert(property, { seed: 11, numRuns: 100, endOnFailure: true });
});

describe('a large file', async () => {
  const schema = parseSchema({ operation: 'int', row: 'struct<id:int,noise:string,name:string>' });
  const noise = (i: number) => createHash('md5').update(String(i)).digest('hex');
  const rows = range(60_000, (i) => [0, i === 59_999 ? null : [i, noise(i), `name ${i % 5}`]]);
  const bytes = await encode(batchOf(schema, rows), { rowGroupRows: 1000, stripeBytes: 800_000 });
  const predicateIn = 'row';
  const firstStripeRows = (await open(bytes)).stripes[0].rows;

  test('stripes and row groups are skipped by a field of a struct', async () => {
    const predicate = compare('id', '=', '35500');
    const file = await open(bytes);
    expect(file.stripes.length).toBeGreaterThan(2);
    expect(await file.matchingStripes(predicate, predicateIn)).toEqual([1]);
    expect(await file.matchingStripes(compare('id', '<', '0'), predicateIn)).toEqual([]);
    const groups = await readBatches(bytes, { predicate, predicateIn, contiguous: true });
    expect(groups).toMatchObject([{ firstRow: 35_000, length: 1000 }]);
    expect(rowsOf(groups[0])).toEqual(rows.slice(35_000, 36_000));
    expect(await readBatches(bytes, { predicate, predicateIn })).toMatchObject([{ firstRow: 35_500, length: 1 }]);
  });

  test('a field is NULL where its struct is', async () => {
    const predicate: Predicate = { kind: 'null', column: 'id', negated: false };
    expect(await readRows(bytes, { predicate, predicateIn })).toEqual([[0, null]]);
  });

  test.each([
    ['one narrow field', { schema: parseSchema({ ROW: 'struct<ID:bigint>' }) }, 60_000, 0.1],
    ['no column', { schema: [] }, 60_000, 0.1],
    ['a value inside the bounds that no row has', { predicate: compare('name', '=', 'name 1½'), predicateIn }, 0, 0.1],
    ['one stripe', { stripes: [0] }, firstStripeRows, 0.45],
  ])('%s takes few of its bytes', async (_, options, count, share) => {
    const source = sourceOf(bytes);
    expect((await textRows((await openOrc(source)).read(options))).length).toBe(count);
    expect(source.bytesRead / bytes.length).toBeLessThan(share);
  });

  test('a column may be asked for twice', async () => {
    const field = parseSchema({ row: 'struct<id:int>' })[0];
    const options = { schema: [schema[1], field, schema[1]], predicate: compare('id', '=', '35500'), predicateIn };
    expect(await readRows(bytes, options)).toEqual([[rows[35_500][1], [35_500], rows[35_500][1]]]);
  });

  test('batches have the names asked for and the types of the file', async () => {
    const [batch] = await readBatches(bytes, { schema: parseSchema({ ROW: 'struct<name:binary,ID:bigint>' }) });
    expect(batch.schema).toEqual(parseSchema({ ROW: 'struct<name:binary,ID:int>' }));
    await expect(readRows(bytes, { schema: parseSchema({ rows: 'int' }) })).rejects.toThrow('no column "rows"');
    await expect(readRows(bytes, { stripes: [9] })).rejects.toThrow('no stripe 9');
  });
});

test.each<[Predicate, (string | null)[]]>([
  [{ kind: 'text', column: 's', test: 'startsWith', value: 'ab', negated: false }, ['ab', 'abc']],
  [{ kind: 'text', column: 's', test: 'endsWith', value: 'ab', negated: false }, ['ab', 'cab']],
  [{ kind: 'text', column: 's', test: 'contains', value: 'ab', negated: true }, ['', 'a', 'b']],
  [{ kind: 'in', column: 's', values: ['', 'cab'], negated: false }, ['', 'cab']],
  [{ kind: 'in', column: 's', values: ['', 'a', 'b', 'ab'], negated: true }, ['abc', 'cab']],
  [{ kind: 'or', terms: [compare('s', '=', 'b'), { kind: 'null', column: 's', negated: false }] }, ['b', null]],
  [{ kind: 'and', terms: [compare('s', '>', 'b'), { kind: 'opaque' }, compare('missing', '=', '1')] }, ['cab']],
  [{ kind: 'or', terms: [compare('s', '>', 'b'), { kind: 'opaque' }] }, ['', 'a', 'b', 'ab', 'abc', 'cab', null]],
  [{ kind: 'constant', value: false }, []],
])('%j, with and without a dictionary', async (predicate, expected) => {
  const batch = table({ s: 'string' }, [[''], ['a'], ['b'], ['ab'], ['abc'], ['cab'], [null]]);
  expect((await readRows(await encode(batch), { predicate })).flat()).toEqual(expected);
  expect((await readRows(await encode([batch, batch]), { predicate })).flat()).toEqual([...expected, ...expected]);
});

test('string bounds are short UTF-8, and hold in the orders of both UTF-8 and UTF-16', () => {
  const tail = fc.string({ unit: fc.constantFrom('a', 'é', '\ud7ff', '\uff21', '😀', '\u{10ffff}') });
  const property = fc.property(fc.constantFrom(0, 510, 600), fc.array(tail, { minLength: 1 }), (n, tails) => {
    const values = tails.map((text) => `a${'é'.repeat(n)}${text}`);
    const sorted = values.map((value) => Buffer.from(value)).sort(Buffer.compare);
    const bounds = [lowerBound(sorted[0]), upperBound(sorted.at(-1)!, false)];
    expect(Buffer.compare(bounds[0], sorted[0]) <= 0 && Buffer.compare(bounds[1], sorted.at(-1)!) >= 0).toBe(true);
    const [low, high] = bounds.map((bound) => new TextDecoder('utf-8', { fatal: true }).decode(bound));
    expect(values.every((value) => low <= value && value <= high)).toBe(true);
    expect(Math.max(bounds[0].length, bounds[1].length)).toBeLessThanOrEqual(1025);
  });
  fc.assert(property, { seed: 1 });
});

test('a sum that is not exact is left out', () => {
  const summary = new Summary();
  const sum = () => decodeMessage('Statistics', summary.encode({ kind: 'int64' })).integer?.sum;
  summary.addExactly(Number.MAX_SAFE_INTEGER);
  expect(sum()).toBe('9007199254740991');
  summary.addExactly(2);
  summary.addExactly(-5);
  expect(sum()).toBeUndefined();
});

test.each<[string, string, Statistics, Partial<Origin>, Statistics?]>([
  ['the first Java writer', 'int', { integer: { min: '1', max: '2' } }, { writerVersion: 0 }],
  ['short decimals of Java version 6', 'decimal(9,1)', { decimal: { min: '1', max: '2' } }, { writerVersion: 6 }],
  ['Julian dates', 'date', { date: { min: -300_000, max: -200_000 } }, { hybrid: true }],
  ['timestamps of other writers', 'timestamp', { timestamp: { minUtc: '1', maxUtc: '2' } }, { writer: 2 }],
  [
    'floats with a NaN',
    'double',
    { double: { min: 1, max: 2, sum: 3 } },
    {},
    { double: { min: 1, max: 2, sum: Number.NaN } },
  ],
])('the bounds of %s are not trusted', (_, type, stats, fault, faultyStats = stats) => {
  const sound = { writer: WRITER.java, writerVersion: 9, hybrid: false };
  const bounds = (message: Statistics, origin: Origin) => {
    const { min, max } = trustedStats(
      encodeMessage('Statistics', { values: '2', ...message }),
      parseType(type),
      2,
      origin,
    );
    return [min, max].filter((bound) => bound !== undefined);
  };
  expect(bounds(stats, sound)).toHaveLength(2);
  expect(bounds(faultyStats, { ...sound, ...fault })).toEqual([]);
});
