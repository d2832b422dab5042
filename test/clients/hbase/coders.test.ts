import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseCatalog } from '../../../src/clients/hbase/catalog/catalog.ts';
import { CellCursor } from '../../../src/clients/hbase/client/cells.ts';
import { avroCoder } from '../../../src/clients/hbase/coders/avro.ts';
import { BadValue, type Coder } from '../../../src/clients/hbase/coders/coder.ts';
import { RowDecoder } from '../../../src/clients/hbase/read/decode-rows.ts';
import { parseLayout } from '../../../src/clients/hbase/type-map.ts';
import { EncodedBatch } from '../../../src/clients/hbase/write/encode-rows.ts';
import { packRows } from '../../../src/clients/hbase/write/mutation-builder.ts';
import { splitPoints } from '../../../src/clients/hbase/write/split-points.ts';
import { parseValue } from '../../../src/data/values/value-text.ts';
import { valueAt, vectorOf } from '../../../src/data/values/values.ts';
import { bytesAt } from '../../../src/data/vectors/vector.ts';
import { table, textRows } from '../../support/rows.ts';
import { catalogOf, hex } from './support.ts';

const encode = (coder: Coder, value: any, allowLoss: any = []) =>
  Buffer.from(bytesAt(coder.encode(vectorOf(coder.type, [value]), allowLoss), 0));
const decode = (coder: Coder, bytes: Buffer) =>
  valueAt(
    coder.decode({ bytes, starts: Int32Array.of(0), ends: Int32Array.of(bytes.length), length: 1 }),
    coder.type,
    0,
  );
const primitive = (type: string) => parseLayout(type, 'PrimitiveType').coder;

describe('values', () => {
  test.each([
    ['boolean', 'true', 'ff', '01'],
    ['boolean', 'false', '00', '00'],
    ['tinyint', '-128', '80', '00'],
    ['SHORT', '258', '0102', '8102'],
    ['int', '1', '00000001', '80000001'],
    ['integer', '-1', 'ffffffff', '7fffffff'],
    ['long', '9007199254740993', '0020000000000001', '8020000000000001'],
    ['float', '1.5', '3fc00000', 'bfc00001'],
    ['float', '-1.5', 'bfc00000', '40400000'],
    ['float', '0', '00000000', '80000001'],
    ['float', '-0', '80000000', '80000000'],
    ['double', '1.5', '3ff8000000000000', 'bff8000000000001'],
    ['double', '-1.5', 'bff8000000000000', '4008000000000000'],
    ['varchar(9)', 'é', 'c3a9', 'c3a9'],
    ['binary', '00ff', '00ff', '00ff'],
    ['date', '1969-12-31', 'fffffffffad9a400', undefined],
    ['timestamp', '1970-01-01 00:00:01.001', '00000000000003e9', undefined],
    ['decimal(5,2)', '-1.28', '0000000280', undefined],
    ['decimal(5,2)', '1.28', '000000020080', undefined],
  ])('%s %s is %s, and in Phoenix %s', (type, text, ...forms) => {
    for (const [i, name] of (['PrimitiveType', 'Phoenix'] as const).entries()) {
      if (forms[i] === undefined) {
        expect(() => parseLayout(type, name)).toThrow('the Phoenix coder has no');
        continue;
      }
      const { coder } = parseLayout(type, name);
      const value = parseValue(coder.type, text);
      expect(encode(coder, value).toString('hex')).toBe(forms[i]);
      expect(decode(coder, hex(forms[i]))).toEqual(value);
    }
  });

  test('any byte but zero is true, an empty number is NULL, and a decimal of another scale is exact or refused', () => {
    expect(decode(primitive('boolean'), hex('07'))).toBe(true);
    expect(decode(primitive('int'), hex(''))).toBeNull();
    expect(decode(primitive('string'), hex(''))).toBe('');
    expect(decode(primitive('decimal(5,2)'), hex('00000003 0a'))).toBe(1n);
    expect(decode(primitive('decimal(5,2)'), hex('ffffffff 07'))).toBe(7000n);
    for (const bytes of ['00000003 0b', 'fffffffd 01', '7fffffff 01', '80000000 01']) {
      expect(() => decode(primitive('decimal(5,2)'), hex(bytes))).toThrow('does not fit decimal(5,2)');
    }
  });

  test('what cannot be exact is refused', () => {
    expect(() => decode(primitive('string'), hex('c328'))).toThrow('not UTF-8');
    const halves = { bytes: hex('c3a9'), starts: Int32Array.of(0, 1), ends: Int32Array.of(1, 2), length: 2 };
    expect(() => primitive('string').decode(halves)).toThrow('not UTF-8');
    expect(() => decode(primitive('date'), hex('0000000000000001'))).toThrow('not midnight');
    expect(() => decode(primitive('timestamp'), hex('7fffffffffffffff'))).toThrow('too large');
    expect(() => encode(primitive('timestamp'), -1n)).toThrow('timestampPrecision');
    expect(encode(primitive('timestamp'), -1n, ['timestampPrecision'])).toEqual(hex('ffffffffffffffff'));
  });
});

describe('Avro', () => {
  const record = (...types: unknown[]) => ({
    type: 'record',
    name: 'R',
    fields: types.map((type, i) => ({ name: `f${i}`, type })),
  });
  const pair = avroCoder(record('string', ['int', 'null']));
  const rich = avroCoder(
    record({ type: 'enum', name: 'E', symbols: ['A', 'B'] }, 'E', {
      type: 'map',
      values: { type: 'array', items: ['int', 'long'] },
    }),
  );

  test('a cell is one bare datum', () => {
    expect(encode(pair, ['ab', 5])).toEqual(hex('04 61 62 00 0a'));
    expect(decode(pair, hex('04 61 62 02'))).toEqual(['ab', null]);
    const value = [
      'B',
      'A',
      [
        ['2', [-(2n ** 63n)]],
        ['__proto__', []],
        ['1', [2n ** 63n - 1n]],
      ],
    ];
    expect(decode(rich, encode(rich, value))).toEqual(value);
    // An int in a union with long, in a block that gives its size.
    expect(decode(rich, hex('00 00 02 02 6b 01 04 00 0e 00 00'))).toEqual(['A', 'A', [['k', [7n]]]]);
  });

  test('a value or schema that does not fit is refused', () => {
    expect(() => encode(pair, [null, 1])).toThrow('its field "f0" is NULL');
    expect(() => encode(rich, ['C', 'A', []])).toThrow('none of A, B');
    expect(() => decode(pair, hex('04 61 62 02 00'))).toThrow('1 bytes are left over');
    expect(() => decode(rich, hex('00 00 feffffff0f'))).toThrow('ends too soon');
    expect(() => avroCoder(record(['string', 'int']))).toThrow('the only unions allowed');
    expect(() => avroCoder(record(['null', 'R']))).toThrow('holds itself');
  });

  test('random bytes give a value or a refusal', () => {
    const bytes = fc.array(fc.oneof(fc.nat(4), fc.nat(255)), { maxLength: 14 });
    const property = fc.property(bytes, (given) => {
      try {
        decode(rich, Buffer.from(given));
      } catch (error) {
        expect(error).toBeInstanceOf(BadValue);
      }
    });
    fc.assert(property, { seed: 8, numRuns: 500 });
  });
});

describe('keys and cells', () => {
  const catalog = (first: string, coder?: string) =>
    parseCatalog({ value: catalogOf('t', { a: first, b: 'int' }, { v: 'int' }, coder) });
  const encoded = (first: string, coder: string | undefined, a: string | null, b: number) => {
    const { key, columns } = catalog(first, coder);
    const encoding = {
      key,
      columns,
      timestamp: 1n,
      allowLoss: [],
      clearNulls: false,
      deleteFrom: undefined,
      maxCellBytes: 100,
      versions: new Map(),
    };
    return new EncodedBatch(table({ v: 'int', b: 'int', a: 'string' }, [[7, b, a]]), 40, encoding);
  };
  const decoder = (first: string, coder?: string) =>
    new RowDecoder(catalog(first, coder), catalog(first, coder).schema, { mergeToLatest: true, restrictive: 'COLUMN' });
  const rowWith = (key: string, value: string) =>
    packRows([
      [{ row: hex(key), family: Buffer.from('f'), qualifier: Buffer.from('v'), timestamp: 1n, value: hex(value) }],
    ]);

  test.each([
    ['string/6', undefined, 'row001', -1, '726f77303031 ffffffff'],
    ['string', 'Phoenix', 'ab', 1, '6162 00 80000001'],
    ['string', 'Phoenix', '', 1, '00 80000001'],
    ['string/2', 'Phoenix', 'ab', 1, '6162 80000001'],
  ])('a key of %s and int (%s), whatever the order of the columns', async (first, coder, a, b, bytes) => {
    const batch = encoded(first, coder, a, b);
    expect(Buffer.from(bytesAt(batch.keys, 0))).toEqual(hex(bytes));
    const [rows] = batch.mutations();
    expect(await textRows(decoder(first, coder).decode(rows))).toEqual([[a, String(b), '7']]);
  });

  test('a key that would read back wrong is refused with its row and part', () => {
    expect(() => encoded('string/6', undefined, 'abc', 1)).toThrow(
      'Row 41: key part "a" has 3 bytes, but its length is 6',
    );
    expect(() => encoded('string/6', undefined, null, 1)).toThrow('key part "a" is NULL');
    expect(() => encoded('string', 'Phoenix', 'a\0b', 1)).toThrow('holds a zero byte');
    expect(() => encoded('string', 'Phoenix', 'a'.repeat(32_763), 1)).toThrow('its key has 32768 bytes');
  });

  test('a stored key or cell of the wrong width names its row and column', () => {
    const decode = (key: string, value: string) => () => decoder('string/2').decode(rowWith(key, value));
    expect(decode('6162 00000001', '000001')).toThrow(
      'Table t, row "ab\\x00\\x00\\x00\\x01", column "v" (f:v): it has 3 bytes, but int takes 4',
    );
    expect(decode('6162 0001', '00000001')).toThrow('the key ends inside key part "b"');
    expect(decode('6162 00000001 00', '00000001')).toThrow('1 bytes after its last part');
  });

  test('each length in a cell is checked against the block', () => {
    const { cells } = rowWith('6162', '00000001');
    for (const at of [0, 3, 4, 7, 8, 11, 12, 13, 16]) {
      const damaged = Buffer.from(cells).fill(0xff, at, at + 1);
      expect(() => new CellCursor(damaged).next()).toThrow('not one that HBase sends');
    }
    expect(() => new CellCursor(cells.subarray(0, -1)).next()).toThrow('not one that HBase sends');
  });
});

test("split points are SHC's", () => {
  const points = (...args: Parameters<typeof splitPoints>) =>
    splitPoints(...args).map((key) => key.toString('hex').toUpperCase());
  expect(points(5, 'aaaaaa', 'zzzzzz')).toEqual(['616161616161', '69BF1469BF14', '721CC7721CC7', '7A7A7A7A7A7A']);
  expect(points(5, 'aaaaaaa', 'zzzzzzz').slice(1, 3)).toEqual(['69BF1469BF1469', '721CC7721CC771']);
  expect([1, 2, 3].map((regions) => points(regions, 'a', 'zz'))).toEqual([[], ['61'], ['61', '7A7A']]);
  expect(() => points(9, 'a', 'b')).toThrow('no room for 9 regions');
});
