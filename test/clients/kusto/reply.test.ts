import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readCommandReply } from '../../../src/clients/kusto/client/reply/command-reply.ts';
import { readQueryReply } from '../../../src/clients/kusto/client/reply/query-reply.ts';
import { cleanMessage, httpError } from '../../../src/clients/kusto/errors.ts';
import { decodeText } from '../../../src/clients/kusto/read/decode.ts';
import { fromKustoType } from '../../../src/clients/kusto/type-map.ts';
import { textRows } from '../../support/rows.ts';

const attempt = { place: 'Kusto', text: '', role: 'Database Viewer', repeatable: true };
const END = '{"FrameType":"DataSetCompletion","HasErrors":false,"Cancelled":false}';

const header = (types: string[]) =>
  `"TableId":1,"TableKind":"PrimaryResult","Columns":${JSON.stringify(types.map((ColumnType, i) => ({ ColumnName: `c${i}`, ColumnType })))}`;
const whole = (types: string[], rows: string) => `{"FrameType":"DataTable",${header(types)},"Rows":[${rows}]}`;
const fragments = (count: number, type = 'DataAppend') =>
  `{"FrameType":"TableHeader",${header(['long'])}},` +
  [1, 2]
    .map((n) => `{"FrameType":"TableFragment","TableFragmentType":"${type}","TableId":1,"Rows":[[${n}]]},`)
    .join('') +
  `{"FrameType":"TableCompletion","TableId":1,"RowCount":${count}}`;

async function read(body: string, chunkBytes = body.length * 4) {
  const bytes = Buffer.from(body);
  const chunks = Array.from({ length: Math.ceil(bytes.length / chunkBytes) }, (_, i) =>
    bytes.subarray(i * chunkBytes, (i + 1) * chunkBytes),
  );
  const rows = [];
  for await (const { columns, cells, length } of readQueryReply(attempt, chunks)) {
    const schema = columns.map(({ name, type }) => ({ name, type: fromKustoType(type) }));
    const vectors = cells.map((cell, i) => decodeText(cell, columns[i].type, schema[i], rows.length));
    for (const row of await textRows({ schema, length, columns: vectors })) rows.push(row);
  }
  return rows;
}

describe('a query reply', () => {
  test.each([
    ['boolean', '[true],[0],[1],[false],[null]', ['true', 'false', 'true', 'false', null]],
    [
      'long',
      '[-9223372036854775808],[9007199254740993],[-4294967297]',
      ['-9223372036854775808', '9007199254740993', '-4294967297'],
    ],
    ['double', '["NaN"],["-Infinity"],[1E-05],[-0.0]', ['NaN', '-Infinity', '0.00001', '-0.0']],
    ['decimal', '["1E-18"],["-2.5"]', ['0.000000000000000001', '-2.500000000000000000']],
    [
      'date',
      '["1969-12-31T23:59:59.9999999Z"],["2020-02-29T00:00:00Z"],["2020-01-01T00:00:00.5Z"]',
      ['1969-12-31 23:59:59.9999999Z', '2020-02-29 00:00:00Z', '2020-01-01 00:00:00.5Z'],
    ],
    ['time', '["-1.02:03:04.0000001"],["10675199.02:48:05.4775807"]', ['-26:03:04.0000001', '256204778:48:05.4775807']],
    ['string', '[""],["null"],["\\ud83d\\ude00\\"]"],[null]', ['', 'null', '😀"]', '']],
    [
      'dynamic',
      '[{"a":[9007199254740993,"]}"]}],["123"],[123],[null]',
      ['{"a":[9007199254740993,"]}"]}', '"123"', '123', null],
    ],
  ])('keeps every digit of %s', async (type, rows, expected) => {
    expect((await read(`[${whole([type], rows)},${END}]`)).flat()).toEqual(expected);
  });

  test('reads the same however it is cut into chunks, and never as whole when it stops early', async () => {
    const row = fc.tuple(fc.string({ unit: 'grapheme' }), fc.array(fc.string()), fc.integer());
    const property = fc.asyncProperty(
      fc.array(row),
      fc.integer({ min: 1, max: 40 }),
      fc.nat(),
      async (rows, size, cut) => {
        const body = `[ ${whole(['string', 'dynamic', 'int'], rows.map((cells) => JSON.stringify(cells)).join(' ,\r\n'))}\n, ${END}]`;
        expect(await read(body, size)).toEqual(
          rows.map(([text, list, number]) => [text, JSON.stringify(list), String(number)]),
        );
        await expect(read(body.slice(0, cut % body.length), size)).rejects.toMatchObject({ kind: 'Transient' });
      },
    );
    await fc.assert(property, { seed: 7, numRuns: 60 });
  });

  test('comes in batches, also from fragments', async () => {
    const many = Array.from({ length: 70_000 }, (_, i) => `[${i}]`).join();
    const lengths = [];
    for await (const { length } of readQueryReply(attempt, [Buffer.from(`[${whole(['int'], many)},${END}]`)]))
      lengths.push(length);
    expect(lengths).toEqual([65_536, 4464]);
    expect(await read(`[${fragments(2)},${END}]`)).toEqual([['1'], ['2']]);
  });

  test.each([
    ['has no last frame', `[${whole(['int'], '[1]')}]`, 'ends before its last frame'],
    ['has no result', `[${END}]`, 'ends before its last frame'],
    ['has fewer rows than it states', `[${fragments(3)},${END}]`, 'number of rows that it states'],
    ['replaces its rows', `[${fragments(2, 'DataReplace')},${END}]`, 'results_progressive_enabled'],
    ['has two results', `[${whole(['int'], '[1]')},${whole(['int'], '[2]')},${END}]`, 'several results'],
    ['has a short row', `[${whole(['int', 'int'], '[1]')},${END}]`, 'does not match its columns'],
    ['is a web page', '<html>', 'not a list of frames'],
    ['has an int that is too large', `[${whole(['int'], '[1],[2147483648]')},${END}]`, 'Column "c0", row 2'],
    ['has a decimal that does not fit', `[${whole(['decimal'], '["1E+25"]')},${END}]`, 'under columnTypes'],
  ])('fails if it %s', async (_, body, message) => {
    await expect(read(body)).rejects.toThrow(message);
  });
});

test("a command's reply fails on an exception in a row, at its end, or in its status table", () => {
  const table = (rows: unknown[], names = ['a']) => ({
    Columns: names.map((ColumnName) => ({ ColumnName })),
    Rows: rows,
  });
  const read = (reply: object) => () => readCommandReply(attempt, JSON.stringify(reply));
  expect(read({ Tables: [table([[1]]), table([[4, 'fine']], ['Severity', 'StatusDescription'])] })()).toEqual([
    { a: 1 },
  ]);
  expect(read({ Tables: [table([[1], { Exceptions: ['Lost a node\r\n[0]stack'] }])] })).toThrow(/Lost a node\.$/);
  expect(read({ Tables: [table([[1]])], Exceptions: ['Lost a node'] })).toThrow('Lost a node');
  expect(read({ Tables: [table([[1]]), table([[2, 'Lost a node']], ['Severity', 'StatusDescription'])] })).toThrow(
    'Lost a node',
  );
});

test.each([
  [400, {}, true, 'Permanent'],
  [520, { '@permanent': true }, true, 'Permanent'],
  [520, {}, true, 'Transient'],
  [504, {}, false, 'UnknownOutcome'],
  [429, {}, false, 'Transient'],
])('HTTP %i with %j, repeatable %s, is %s', (status, error, repeatable, kind) => {
  expect(httpError({ ...attempt, repeatable }, status, JSON.stringify({ error })).kind).toBe(kind);
});

test("the service's words lose every signature, key, token and hidden literal", () => {
  const said = "Bad 'https://a.test/c?sv=1&sig=ONE', https://a.test/c;TWO== sharedkey=THREE eyJhb.FOUR.x near FIVE";
  expect(cleanMessage(said, '.x h@"FIVE"')).toBe(
    "Bad 'https://a.test/c', https://a.test/c sharedkey=*** *** near ***.",
  );
});
