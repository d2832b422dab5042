import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatType } from '../../../src/data/types/type-text.ts';
import { project } from '../../support/cli.ts';
import { table, textRows } from '../../support/rows.ts';
import { read, readText, write } from './support.ts';

const csv = (content: string | Uint8Array, options = {}) => readText('in.csv', content, options);
const json = (content: string, options = {}) => readText('in.jsonl', content, options);

describe('CSV', () => {
  test.each<[string[], string, string[]?]>([
    [['007', '12'], 'string'],
    [['+15551234', '12'], 'string'],
    [['1234E5', '12'], 'string'],
    [['192.168.100.200'], 'string'],
    [['12345678901234567890123', '1'], 'decimal(38,0)'],
    [['9223372036854775807', '-9223372036854775808'], 'bigint'],
    [['9223372036854775808'], 'decimal(38,0)'],
    [[`1${'0'.repeat(40)}`], 'string'],
    [['1234567890123456.78', '-0.50'], 'decimal(18,2)'],
    [['1e-7', '0.30000000000000004', 'NaN', '-0.0'], 'double'],
    [['NaN', '9007199254740993'], 'string'],
    [['1,5', '1.234,25', '1\u00a0000,00'], 'decimal(18,2)', ['1.50', '1234.25', '1000.00']],
    [['1,234.5', '7'], 'decimal(18,1)', ['1234.5', '7.0']],
    [['TRUE', 'false'], 'boolean', ['true', 'false']],
    [['2024-02-30'], 'string'],
    [['31/01/2024', '01/02/2024'], 'date', ['2024-01-31', '2024-02-01']],
    [['1/31/2024 12:05 AM'], 'timestamp', ['2024-01-31 00:05:00']],
    [['9999-12-31 23:59:59.9999999', '1969-12-31 23:59:59.5'], 'timestamp'],
    [['2024-01-01T00:30:00+01:00'], 'timestamp with local time zone', ['2023-12-31 23:30:00Z']],
  ])('%j is %s', async (values, type, expected = values) => {
    const { types, rows } = await csv(`n;v\n${values.map((value) => `x;${value}\n`).join('')}`);
    expect([types.v, rows.map((row) => row[1])]).toEqual([type, expected]);
  });

  const clean = 'id,name,amount\n007,Zoë €,1234.50\n008,"B, ""b""",-7.25\n';
  test.each<[string, string | Uint8Array, RegExp?]>([
    ['a byte-order mark', `\ufeff${clean}`],
    ['UTF-16', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    ['big-endian UTF-16 with no mark', Buffer.from(clean, 'utf16le').swap16()],
    ['Windows-1252', Buffer.from(clean.replace('€', '\x80'), 'latin1'), /windows-1252.*encoding/],
    ['gzip', gzipSync(clean)],
    ['CRLF', clean.replaceAll('\n', '\r\n')],
    ['CR', clean.replaceAll('\n', '\r')],
    ['a delimiter at the end of each line', clean.replaceAll('\n', ',\n')],
    ['semicolons and decimal commas', 'id;name;amount\n007;Zoë €;1234,50\n008;"B, ""b""";-7,25'],
    ['a sep line', 'sep=|\nid|name|amount\n007|Zoë €|1234.50\n008|B, "b"|-7.25'],
    ['spaces after commas', 'id, name, amount\n007, Zoë €, 1234.50\n008, "B, ""b""", -7.25'],
    ['a title', `Sales\n${clean}`, /line 2.*skipRows/],
    ['export details', `Sales report,,\nBy,me\n\n${clean}`, /line 4.*skipRows/],
    ['blank lines', `\n${clean.replaceAll('\n', '\n  \n')}`],
    ['empty rows', `${clean},,\n,,\n`, /2 empty rows.*keepEmptyRows/],
  ])('with %s is the same table', async (_, content, warning = /^$/) => {
    const { types, rows, warnings } = await csv(content);
    expect(types).toEqual({ id: 'string', name: 'string', amount: 'decimal(18,2)' });
    expect(rows).toEqual([
      ['007', 'Zoë €', '1234.50'],
      ['008', 'B, "b"', '-7.25'],
    ]);
    expect(warnings).toMatch(warning);
  });

  test.each<[string, object, unknown[][], RegExp?]>([
    ['a,b,c\na,,""', {}, [['a', null, '']]],
    ['a,b\n,\n', { keepEmptyRows: true }, [[null, null]]],
    ['d\n01/02/2024\n03/04/2024', {}, [['01/02/2024'], ['03/04/2024']], /dateFormat/],
    ['d\n01/02/2024', { dateFormat: 'dd/MM/yyyy' }, [['2024-02-01']]],
    ['a;b\nx;1,234', {}, [['x', '1,234']], /set decimal/],
    ['a;b\nx;1,234', { decimal: ',' }, [['x', '1.234']]],
    ['a;b\nx;12.000', {}, [['x', '12.000']], /If it separates thousands/],
    ['a;b\nx;12.000', { decimal: ',' }, [['x', '12000']]],
    ['a,b\nx,$1.50', {}, [['x', '$1.50']], /currency/],
    [
      'a, b\nx, y\nz,"q"',
      {},
      [
        ['x', 'y'],
        ['z', 'q'],
      ],
    ],
    ['a,b\nx,"1,2"', {}, [['x', '1,2']], /set decimal/],
    [
      'a,b\n1,2\n3',
      {},
      [
        ['1', '2'],
        ['3', null],
      ],
      /1 short row.*line 3/,
    ],
    ['a,b\nx,"q\\"r"', { escape: '\\' }, [['x', 'q"r']]],
    ['1,5;2,5\n', { header: false }, [['1.5', '2.5']]],
    ['a,b\n007,NA', { schema: { a: 'int' }, nullValue: 'NA' }, [['7', null]]],
    ['a,b\n1.0, x ', { inferSchema: false, trim: true }, [['1.0', 'x']]],
  ])('%j with %j', async (content, options, rows, warning = /^$/) => {
    expect(await csv(content, options)).toMatchObject({ rows, warnings: expect.stringMatching(warning) });
  });

  test('names that repeat or are empty get their own', async () => {
    expect(Object.keys((await csv('a,A,,a_2\n1,2,3,4')).types)).toEqual(['a', 'A_3', 'column3', 'a_2']);
  });

  test.each<[string | Uint8Array, object, RegExp]>([
    ['a,b\n1,2\n3,4\n5,6,7', {}, /in.csv.*line 4 has 3 fields/],
    ['a,b\n"x\ny",2\n"3,4', {}, /line 4 has a quote that is never closed/],
    ['a\n1\nsecret', { schema: { a: 'int' } }, /^(?!.*secret).*Line 3, column "a"/],
    ['a\n1.25', { schema: { a: 'decimal(5,1)' } }, /decimalScale/],
    ['amount\n1', { schema: { amont: 'int' } }, /Did you mean "amount"/],
    [Buffer.from('a\n\xcf\xf0\xe8\xe2\xe5\xf2', 'latin1'), {}, /Line 2 is not valid UTF-8.*encoding/],
    [Buffer.from('a\n\xc3\xa9\n\xe9', 'latin1'), {}, /Line 3 is not valid UTF-8/],
    [gzipSync(clean).subarray(0, 30), {}, /in.csv.*cut short/],
    ['', {}, /in.csv is empty/],
    ['d\n2024-01-02', { dateFormat: 'yyyy-dd-MM' }, /ISO 8601/],
  ])('bad input %#', (content, options, message) => expect(csv(content, options)).rejects.toThrow(message));

  test('a row over 64 MB is refused', () =>
    expect(csv(`a\n1\n${'x'.repeat(65 << 20)}\n`)).rejects.toThrow(/line 3 is over 64 MB/));

  test('text far down a number column makes it text, and pieces hold each row once', async () => {
    const rows = Array.from({ length: 150_000 }, (_, i) => [i === 149_000 ? 'n/a' : String(i), `é\r\n"${i}`]);
    const found = await csv(`n,t\r\n${rows.map(([n, t]) => `${n},"${t.replace('"', '""')}"\r\n`).join('')}`, {
      splitBytes: 1,
    });
    expect(found).toMatchObject({ types: { n: 'string' }, warnings: expect.stringContaining('line 298002') });
    expect(found.summary).toMatch(/in [3-5] splits/);
    expect(JSON.stringify(found.rows) === JSON.stringify(rows)).toBe(true);
  });
});

describe('JSON', () => {
  const objects = [
    '{"id":9007199254740993,"x":0.1000000000000000055,"o":{"l":[1,null],"s":"\\u00e9\\n"}}',
    '{"o":null,"id":2}',
  ];
  test.each([objects.join('\n'), `\ufeff[\n${objects.join(',\r\n').replaceAll(':', ':\n ')}\n]`])(
    'keeps every digit %#',
    async (content) => {
      expect(await json(content)).toMatchObject({
        types: { id: 'bigint', x: 'decimal(38,19)', o: 'struct<l:array<bigint>,s:string>' },
        rows: [
          ['9007199254740993', '0.1000000000000000055', '{"l":[1,null],"s":"é\\n"}'],
          ['2', null, null],
        ],
      });
    },
  );

  test('values of several types are text or JSON', async () => {
    expect(await json('{"a":1,"b":[1]}\n{"a":"x","b":"y"}')).toMatchObject({
      types: { a: 'string', b: 'json' },
      rows: [
        ['1', '[1]'],
        ['x', '"y"'],
      ],
      warnings: expect.stringContaining('Column "a"'),
    });
  });

  test.each([
    ['{"a":1}\n{"a":', /line 2.*cut short/],
    ['[{"a":1},', /cut short/],
    ['{"a":1}\n{"a":007}\n', /line 2 is not valid JSON/],
    ['{"a":1,"a":2}', /key twice/],
    ['{"a":"\\ud800"}', /Line 1, column "a"/],
    ['{"a":1}\n7', /Line 2.*not a JSON object/],
    [`{"a":${'['.repeat(101)}`, /100 levels/],
  ])('bad input %#', (content, message) => expect(json(content)).rejects.toThrow(message));
});

test.each(['csv', 'jsonl'])('any values come back from %s', async (format) => {
  const folder = project();
  const text = fc.string({ unit: fc.constantFrom(...'a1 ,;"\\\n\r\t\0é😀\ufeffN') });
  const time = fc.tuple(
    fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true }),
    fc.nat(999_999),
  );
  const cells = [
    text,
    fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.integer()),
    fc.oneof(
      fc.double(),
      fc.integer().map((n) => n / 1000),
    ),
    fc.oneof(fc.bigInt(-(10n ** 37n), 10n ** 37n), fc.integer()).map((n) => `${n}e-4`),
    time.map(([date, nanos]) => date.toISOString().replace('Z', String(nanos))),
    fc.array(fc.option(text)),
  ];
  const columns = { s: 'string', n: 'bigint', f: 'double', d: 'decimal(38,4)', t: 'timestamp', l: 'array<string>' };
  const rows = fc.sample(fc.tuple(...cells.map((cell) => fc.option(cell as fc.Arbitrary<any>))), {
    seed: 1,
    numRuns: 1500,
  });
  for (const batch of [table(columns, rows), table({ s: 'string' }, rows)]) {
    const options = { path: `out.${format}`, nullValue: 'N' };
    await write(folder, { ...options, mode: 'overwrite' }, batch);
    const schema = Object.fromEntries(batch.schema.map(({ name, type }) => [name, formatType(type)]));
    expect((await read(folder, { ...options, schema })).rows).toEqual(await textRows(batch));
  }
});
