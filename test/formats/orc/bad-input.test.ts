import { deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LadingError } from '../../../src/core/errors.ts';
import { parseSchema } from '../../../src/data/types/type-text.ts';
import { batchOf } from '../../../src/data/values/values.ts';
import { loadCompress, loadDecompress } from '../../../src/formats/compression/codecs.ts';
import { WRITE_COMPRESSIONS } from '../../../src/formats/orc/index.ts';
import { decodeMessage, encodeMessage, type Footer, type PostScript } from '../../../src/formats/orc/messages.ts';
import { InStream } from '../../../src/formats/orc/read/in-stream.ts';
import { IntDecoder } from '../../../src/formats/orc/read/int-decoder.ts';
import { table } from '../../support/rows.ts';
import { compare, encode, open, range, readRows } from './support.ts';

const sample = batchOf(
  parseSchema({
    id: 'int',
    n: 'bigint',
    few: 'string',
    many: 'string',
    d: 'decimal(30,2)',
    t: 'timestamp',
    l: 'array<map<smallint,double>>',
    u: 'uniontype<boolean,time>',
  }),
  range(60, (i) => [
    i,
    BigInt(i) ** 9n,
    i % 4 ? `é${i % 3}` : null,
    `row ${i}`,
    BigInt(-i) ** 15n,
    BigInt(i) ** 10n,
    i % 5 ? [[[i, i / 2]], null] : null,
    i % 2 ? [0, true, null] : [1, null, BigInt(i)],
  ]),
);
const plain = await encode(sample, { compression: 'none' });

/** An uncompressed file with changes to its footer and postscript. */
function edited(edit: (footer: Footer, postScript: PostScript) => unknown, file = plain) {
  const at = file.length - 1 - file.at(-1)!;
  const postScript = decodeMessage('PostScript', file.subarray(at, -1));
  const { footerLength } = postScript;
  const footer = decodeMessage('Footer', file.subarray(at - footerLength!, at));
  edit(footer, postScript);
  const footerBytes = encodeMessage('Footer', footer);
  if (postScript.footerLength === footerLength) postScript.footerLength = footerBytes.length;
  const end = encodeMessage('PostScript', postScript);
  return Buffer.concat([file.subarray(0, at - footerLength!), footerBytes, end, Buffer.of(end.length)]);
}

const nested = range(103, (i) => ({
  kind: i < 102 ? 10 : 3,
  subtypes: i < 102 ? [i + 1] : [],
  fieldNames: [],
  attributes: [],
}));

test.each<[string, Uint8Array]>([
  ['it is empty', new Uint8Array(0)],
  ['not an ORC file', Buffer.from('id,name\n1,Ada\n')],
  ['cut short', plain.subarray(0, 1000)],
  ['a stripe lies out of place', Buffer.concat([plain.subarray(0, 100), plain.subarray(1100)])],
  ['encrypted columns', edited((footer) => Object.assign(footer, { encryption: { variants: [{ root: 1 }] } }))],
  ['version 1.9999', edited((_, end) => Object.assign(end, { version: [1, 9999] }))],
  ['compression 6', edited((_, end) => Object.assign(end, { compression: 6 }))],
  ['block size', edited((_, end) => Object.assign(end, { compression: 1, blockSize: 2 ** 40 }))],
  ['more bytes than there are', edited((_, end) => Object.assign(end, { footerLength: 2 ** 40 }))],
  ['do not add up', edited((footer) => footer.stripes.pop())],
  ['do not form a tree', edited((footer) => footer.types[7].subtypes.fill(7))],
  ['100 levels', edited((footer) => Object.assign(footer, { types: nested }))],
  ['ORC type 19', edited((footer) => Object.assign(footer.types[1], { kind: 19 }))],
  ['column "n": .*too large for its type', edited((footer) => Object.assign(footer.types[2], { kind: 3 }))],
  ['column "d": .*more digits than decimal', edited((footer) => Object.assign(footer.types[5], { precision: 9 }))],
  ['column "d": .*more digits than decimal', edited((footer) => Object.assign(footer.types[5], { scale: 1 }))],
  [
    'column "id": .*ends before',
    edited((footer) => [footer, footer.stripes[0]].map((part) => Object.assign(part, { rows: 2e9 }))),
  ],
])('%s', async (cause, bytes) => {
  const message = expect.stringMatching(new RegExp(`^test\\.orc.*${cause}`));
  await expect(readRows(bytes)).rejects.toMatchObject({ kind: 'BadData', message });
});

test.each([[['ff']], [['c3', 'a9']]])(
  'a string of bytes %j is refused as text, and can be read as binary',
  async (cells) => {
    const rows = cells.map((cell) => [cell]);
    const binary = await encode(table({ s: 'binary' }, rows), { compression: 'none' });
    const bytes = edited((footer) => Object.assign(footer.types[1], { kind: 7 }), binary);
    await expect(readRows(bytes)).rejects.toThrow('column "s": A string is not UTF-8');
    expect(await readRows(bytes, { schema: parseSchema({ s: 'binary' }) })).toEqual(await readRows(binary));
  },
);

test('a file cut short anywhere is refused', async () => {
  const bytes = await encode(sample);
  for (let length = 0; length < bytes.length; length++) {
    await expect(open(bytes.subarray(0, length))).rejects.toBeInstanceOf(LadingError);
  }
});

test('a length is checked against its stream before memory is taken', () => {
  const stream = () => new InStream(new Uint8Array(100), undefined);
  expect(() => stream().take(2 ** 50)).toThrow('ends before');
  expect(() => new IntDecoder(stream(), 'signed', 2).readLongs(2 ** 50)).toThrow('ends before');
});

test.each(['zlib', 'snappy', 'zstd'] as const)(
  'a %s block that swells past the block size is not inflated',
  async (name) => {
    const zeros = new Uint8Array(1 << 20);
    const block = name === 'zlib' ? deflateRawSync(zeros) : await (await loadCompress(name))!(zeros);
    const decompress = (await loadDecompress(name))!;
    expect(decompress(block, 1 << 20)).toHaveLength(1 << 20);
    expect(() => decompress(block, 1 << 18)).toThrow();
  },
);

test.each(['lzo', 'lz4'] as const)('any bytes as an %s block fail or stay within the block size', async (name) => {
  const decompress = (await loadDecompress(name))!;
  const sizeOf = (block: Uint8Array) => {
    try {
      return decompress(block, 64).length;
    } catch {
      return 0;
    }
  };
  const blocks = fc.uint8Array({ maxLength: 80, size: 'max' }).map((bytes) => Uint8Array.of(...bytes, 17, 0, 0));
  fc.assert(
    fc.property(blocks, (block) => sizeOf(block) <= 64),
    { seed: 3, numRuns: 2000 },
  );
});

test.each(WRITE_COMPRESSIONS)(
  'a %s file with changed bytes gives rows or an error that names it, in bounded memory',
  async (compression) => {
    const original = await encode(sample, { compression, rowGroupRows: 25 });
    const change = fc.tuple(
      fc.nat(original.length - 1),
      fc.oneof(fc.nat(255), fc.constantFrom(0, 0x7f, 0xff)),
      fc.constantFrom(1, 1, 5),
    );
    const mutations = fc.sample(fc.noBias(fc.array(change, { minLength: 1, maxLength: 3 })), {
      seed: 7,
      numRuns: compression === 'none' ? 2500 : 300,
    });
    const peakBefore = process.resourceUsage().maxRSS;
    let failures = 0;
    for (const [i, changes] of mutations.entries()) {
      const bytes = Buffer.from(original);
      for (const [at, value, count] of changes) bytes.fill(value, at, Math.min(bytes.length, at + count));
      try {
        const file = await open(bytes);
        for await (const batch of file.read({ predicate: i % 2 ? compare('id', '>', '30') : undefined })) {
          for (const column of batch.columns) if (column.length !== batch.length) throw new Error('Uneven columns');
        }
      } catch (error) {
        if (!(error instanceof LadingError && error.kind === 'BadData' && error.message.startsWith('test.orc'))) {
          throw new Error(`With the changes ${JSON.stringify(changes)}`, { cause: error });
        }
        failures++;
      }
    }
    expect(failures).toBeGreaterThan(mutations.length / 10);
    expect(process.resourceUsage().maxRSS - peakBefore).toBeLessThan(300_000);
  },
);
