import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { castBatch, castVector, checkCast, matchColumns } from '../../src/data/cast/index.ts';
import { parseSchema, parseType } from '../../src/data/types/type-text.ts';
import { formatDecimal } from '../../src/data/values/decimal.ts';
import { formatValue, parseValue } from '../../src/data/values/value-text.ts';
import { batchOf, rowsOf, valueAt, vectorOf } from '../../src/data/values/values.ts';
import { slice } from '../../src/data/vectors/select.ts';

function castValues(from, to, vector, allowLoss = []) {
  const [source, target] = [parseType(from), parseType(to)];
  const cast = castVector(Array.isArray(vector) ? vectorOf(source, vector) : vector, source, target, {
    column: 'c',
    allowLoss,
    firstRow: 100,
  });
  return Array.from({ length: cast.length }, (_, row) => valueAt(cast, target, row));
}

/** Converts a NULL and one value, given and returned as text. */
function castText(from, to, text, allowLoss = []) {
  const [first, value] = castValues(from, to, [null, parseValue(parseType(from), text)], allowLoss);
  expect(first).toBeNull();
  return value === null ? null : formatValue(parseType(to), value);
}

describe('a value that fits', () => {
  test.each([
    ['bigint', 'int', '-2147483648'],
    ['int', 'tinyint', '127'],
    ['tinyint', 'bigint', '-128'],
    ['bigint', 'decimal(19,0)', '-9223372036854775808'],
    ['decimal(38,0)', 'bigint', '9223372036854775807'],
    ['int', 'decimal(38,30)', '-5', `-5.${'0'.repeat(30)}`],
    ['decimal(10,4)', 'decimal(4,2)', '-12.3400', '-12.34'],
    ['decimal(5,2)', 'int', '7.00', '7'],
    ['bigint', 'double', '9007199254740992'],
    ['decimal(5,2)', 'double', '1.10', '1.1'],
    ['decimal(5,2)', 'float', '1.10', '1.1'],
    ['double', 'decimal(5,2)', '1.1', '1.10'],
    ['float', 'decimal(5,2)', '1.1', '1.10'],
    ['double', 'bigint', '4611686018427387904'],
    ['double', 'float', '0.5'],
    ['double', 'float', 'NaN'],
    ['double', 'float', '-Infinity'],
    ['float', 'double', '-0.0'],
    ['boolean', 'bigint', 'true', '1'],
    ['tinyint', 'boolean', '0', 'false'],
    ['date', 'timestamp', '0001-01-01', '0001-01-01 00:00:00'],
    ['date', 'timestamp', '1969-12-31', '1969-12-31 00:00:00'],
    ['timestamp', 'date', '9999-12-31 00:00:00', '9999-12-31'],
    ['timestamptz', 'timestamp', '2024-01-01 12:00:00.000000001+02:00', '2024-01-01 10:00:00.000000001'],
    ['duration', 'time', '23:59:59.5'],
    ['string', 'varchar(3)', 'é😀界'],
    ['string', 'char(2)', 'ab   ', 'ab'],
    ['string', 'bigint', '9223372036854775807'],
    ['string', 'decimal(6,2)', '1.5e2', '150.00'],
    ['string', 'double', '0.10000000000000001', '0.1'],
    ['string', 'date', '2024-02-29'],
    ['string', 'timestamp', '9999-12-31T23:59:59.999999999', '9999-12-31 23:59:59.999999999'],
    ['string', 'uuid', '0F8FAD5B-D9CB-469F-A165-70867728950E', '0f8fad5b-d9cb-469f-a165-70867728950e'],
    ['string', 'binary', 'é', 'c3a9'],
    ['binary', 'string', 'c3a9', 'é'],
    ['decimal(38,18)', 'string', '12345678901234567890.123456789012345678'],
    ['string', 'json', '{"a": 12345678901234567890123}'],
    ['bigint', 'json', '9223372036854775807'],
    ['json', 'bigint', '9223372036854775807'],
    ['json', 'int', 'null', null],
    ['json', 'map<int,string>', '{"2":"a\\":1","1":null}'],
    [
      'json',
      'struct<a:bigint,b:array<json>,c:int>',
      '{"B":[{"x":1.10}],"a":9007199254740993}',
      '{"a":9007199254740993,"b":[{"x":1.10}],"c":null}',
    ],
  ])('%s to %s: %s', (from, to, text, expected = text) => {
    expect(castText(from, to, text)).toBe(expected);
  });
});

describe('a value that would change', () => {
  test.each([
    ['bigint', 'int', '3000000000', 'out of range'],
    ['int', 'tinyint', '-129', 'out of range'],
    ['decimal(38,0)', 'bigint', '9223372036854775808', 'out of range'],
    ['decimal(6,2)', 'decimal(5,2)', '1000.00', 'out of range'],
    ['double', 'bigint', '9223372036854775808', 'out of range'],
    ['double', 'int', 'NaN', 'not a finite number'],
    ['double', 'float', '1e300', 'out of range'],
    ['int', 'boolean', '77', 'neither 0 nor 1'],
    ['string', 'int', 'secret', 'not a number'],
    ['string', 'int', '1e999999999', 'out of range'],
    ['string', 'date', '2023-02-29', 'not a date'],
    ['string', 'json', '{secret', 'not JSON'],
    ['binary', 'string', 'c328', 'not UTF-8'],
    ['duration', 'time', '25:00:00', 'not within a day'],
    ['json', 'struct<a:int>', '{"secret":1}', 'not a field'],
    ['json', 'struct<a:int>', '{"a":1,"a":2}', 'key twice'],
    ['json', 'map<int,int>', '{"1":1,"01":2}', 'two keys'],
    ['json', 'array<string>', '["\\ud800"]', 'surrogate'],
  ])('%s to %s: %s is refused under every loss', (from, to, text, reason) => {
    const all = ['timestampPrecision', 'decimalScale', 'floatPrecision', 'stringLength'];
    const attempt = () => castText(from, to, text, all);
    expect(attempt).toThrow(`Column "c", row 102: the ${from} value does not fit ${to}: `);
    expect(attempt).toThrow(reason);
    expect(attempt).toThrow(expect.objectContaining({ kind: 'BadData', message: expect.not.stringContaining(text) }));
  });

  test.each([
    ['decimal(6,3)', 'decimal(5,2)', '-1.005', 'decimalScale', '-1.01'],
    ['decimal(6,3)', 'int', '1.499', 'decimalScale', '1'],
    ['double', 'decimal(5,2)', '0.30000000000000004', 'decimalScale', '0.30'],
    ['string', 'decimal(5,2)', '1e-999999', 'decimalScale', '0.00'],
    ['bigint', 'double', '9007199254740993', 'floatPrecision', '9007199254740992'],
    ['bigint', 'double', '1234567890123456800', 'floatPrecision', '1234567890123456800'],
    ['int', 'float', '16777217', 'floatPrecision', '16777216'],
    ['double', 'float', '0.1', 'floatPrecision', '0.1'],
    ['string', 'double', '1234567890123456.78', 'floatPrecision', '1234567890123456.8'],
    ['string', 'double', '1e-400', 'floatPrecision', '0'],
    ['timestamp', 'date', '1969-12-31 23:59:59', 'timestampPrecision', '1969-12-31'],
    ['timestamp', 'date', '2024-01-01 00:00:00.000000001', 'timestampPrecision', '2024-01-01'],
    ['string', 'time', '00:00:00.1234567891', 'timestampPrecision', '00:00:00.123456789'],
    ['string', 'varchar(3)', 'a😀cdef', 'stringLength', 'a😀c'],
    ['string', 'varchar(2)', 'ab ', 'stringLength', 'ab'],
  ])('%s to %s: %s needs %s', (from, to, text, loss, expected) => {
    expect(() => castText(from, to, text)).toThrow(`allowLoss: [${loss}]`);
    expect(castText(from, to, text, [loss])).toBe(expected);
  });

  test('rounding may not carry a decimal out of range', () => {
    expect(() => castText('decimal(4,2)', 'decimal(3,1)', '99.95', ['decimalScale'])).toThrow('out of range');
  });
});

test('exact numbers convert as their text does', () => {
  const decimal = fc
    .integer({ min: 1, max: 38 })
    .chain((p) => fc.tuple(fc.constant(p), fc.integer({ min: 0, max: p })));
  const target = fc.oneof(
    fc.constantFrom('tinyint', 'int', 'bigint'),
    decimal.map(([p, s]) => `decimal(${p},${s})`),
  );
  const digits = fc.integer({ min: 0, max: 70 }).chain((bits) => fc.bigInt(-(2n ** BigInt(bits)), 2n ** BigInt(bits)));
  const property = fc.property(digits, fc.nat(12), fc.nat(24), target, (value, zeros, scale, to) => {
    const unscaled = value * 10n ** BigInt(zeros);
    const expected = parseValue(parseType(to), formatDecimal(unscaled, scale));
    const attempt = () => castValues(`decimal(38,${scale})`, to, [unscaled])[0];
    if (expected === undefined) expect(attempt).toThrow('does not fit');
    else expect(attempt()).toBe(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test('a short decimal goes to a float and back', () => {
  const property = fc.property(
    fc.bigInt(-999_999n, 999_999n),
    fc.nat(30),
    fc.constantFrom('float', 'double'),
    (value, scale, via) => {
      const type = `decimal(38,${scale})`;
      expect(castValues(via, type, castValues(type, via, [value]))).toEqual([value]);
    },
  );
  fc.assert(property, { seed: 2, numRuns: 1000 });
});

test('buffers that already serve are not copied', () => {
  for (const [from, to, value] of [
    ['array<int>', 'array<int>', [1]],
    ['decimal(5,2)', 'decimal(9,2)', 1n],
    ['string', 'varchar(2)', 'ab'],
    ['uuid', 'string', '0f8fad5b-d9cb-469f-a165-70867728950e'],
    ['struct<A:varchar(2)>', 'struct<a:string>', ['x']],
  ]) {
    const vector = vectorOf(parseType(from), [value]);
    expect(castVector(vector, parseType(from), parseType(to), { column: 'c' })).toBe(vector);
  }
});

describe('nested values', () => {
  test('struct fields pair by name, and a missing one is NULL', () => {
    const values = castValues('array<struct<B:bigint,a:void>>', 'array<struct<a:date,b:int,c:string>>', [
      [[2n, null], null],
      null,
    ]);
    expect(values).toEqual([[[null, 2, null], null], null]);
    expect(() => checkCast(parseType('struct<a:int,b:int>'), parseType('struct<a:int>'), 'c')).toThrow(
      '"b" would be lost',
    );
  });

  test('an error names the outer row and the way in', () => {
    const rows = [[[1n], [2n]], [], null, [[3n], [300n]]];
    expect(() => castValues('array<struct<n:bigint>>', 'array<struct<n:tinyint>>', rows)).toThrow(
      /row 104: .*\(at c\[\]\.n\)/,
    );
  });

  test('what lies outside a slice, under a NULL or unused in a dictionary is not judged', () => {
    const lists = vectorOf(parseType('array<int>'), [[999], [1], [999]]);
    expect(castValues('array<int>', 'array<tinyint>', slice(lists, 1, 2))).toEqual([[1]]);
    expect(castValues('array<int>', 'array<tinyint>', { ...lists, validity: Uint8Array.of(2) })).toEqual([
      null,
      [1],
      null,
    ]);
    const structs = { ...vectorOf(parseType('struct<a:int>'), [[999], [1]]), validity: Uint8Array.of(2) };
    expect(castValues('struct<a:int>', 'struct<a:tinyint>', structs)).toEqual([null, [1]]);
    const dictionary = vectorOf(parseType('string'), ['too long', '12']);
    const strings = { layout: 'dictionary', length: 2, validity: undefined, indices: Int32Array.of(1, 1), dictionary };
    expect(castValues('string', 'varchar(2)', strings)).toEqual(['12', '12']);
    expect(castValues('string', 'int', strings)).toEqual([12, 12]);
  });

  test('map keys may not become the same', () => {
    const entries = [
      ['1', 1],
      ['01', 2],
    ];
    expect(() => castValues('map<string,int>', 'map<int,int>', [[], entries])).toThrow(/row 102: .*two keys/);
  });
});

describe('columns', () => {
  const schema = (...names) => names.map((name) => ({ name, type: parseType('int') }));

  test('match in any case and order', () => {
    const match = matchColumns(schema('B', 'x', 'a'), schema('a', 'b', 'c'));
    expect(match).toEqual({ sources: [2, 0, -1], missing: schema('c'), extra: schema('x') });
  });

  test('that differ only in case match only where both sides spell them alike', () => {
    expect(matchColumns(schema('a', 'A'), schema('A', 'a')).sources).toEqual([1, 0]);
    expect(matchColumns(schema('a'), schema('A', 'a')).sources).toEqual([-1, 0]);
    expect(() => matchColumns(schema('a', 'A'), schema('a'))).toThrow('"a" and "A" cannot be told apart');
    expect(() => matchColumns(schema('AB'), schema('ab', 'Ab'))).toThrow('"ab" and "Ab" cannot be told apart');
  });

  test('of a batch are converted by name', () => {
    const batch = batchOf(parseSchema({ B: 'bigint', a: 'string' }), [[2n, '1']]);
    expect(rowsOf(castBatch(batch, schema('a', 'b')))).toEqual([[1, 2]]);
    expect(rowsOf(castBatch(batch, schema('b', 'c'), { missing: 'null' }))).toEqual([[2, null]]);
    expect(() => castBatch(batch, schema('c'))).toThrow('no column "c"');
  });

  test('of types that never convert are refused with no row', () => {
    expect(() => checkCast(parseType('date'), parseType('int'), 'c')).toThrow(
      'Column "c" is date, which does not convert to int.',
    );
  });
});

test.each(['string', 'json'])('a map with a NULL key does not become %s', (to) => {
  const from = parseType('map<string,int>');
  const maps = vectorOf(from, [[['null', 1]], [[null, 2]]]);
  expect(() => castVector(maps, from, parseType(to), { column: 'm' })).toThrow(/"m", row 2.*NULL key/);
});
