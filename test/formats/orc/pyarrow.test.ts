import { deepStrictEqual } from 'node:assert';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { parseSchema } from '../../../src/data/types/type-text.ts';
import { batchOf } from '../../../src/data/values/values.ts';
import { WRITE_COMPRESSIONS } from '../../../src/formats/orc/index.ts';
import { table, textRows } from '../../support/rows.ts';
import { anyTable } from './arbitraries.ts';
import { compare, encode, open, pyarrow, range, readBatches, readRows, temporaryFolder } from './support.ts';

const folder = temporaryFolder();

test("random values pass through pyarrow's reader and writer unchanged, in each version and codec", async () => {
  const schema = parseSchema({
    flag: 'boolean',
    tiny: 'tinyint',
    small: 'smallint',
    medium: 'int',
    big: 'bigint',
    single: 'float',
    double: 'double',
    text: 'string',
    bytes: 'binary',
    day: 'date',
    short: 'decimal(9,2)',
    long: 'decimal(38,18)',
    nested: 'array<struct<a:bigint,b:array<string>>>',
  });
  const rows = fc.sample(anyTable(fc.constant(schema)), { seed: 2, numRuns: 24 }).flatMap((sample) => sample.rows);
  expect(rows.length).toBeGreaterThan(2000);
  for (const compression of WRITE_COMPRESSIONS) {
    const bytes = await encode(batchOf(schema, rows), { compression, rowGroupRows: 500, stripeBytes: 300_000 });
    writeFileSync(join(folder, `${compression}.orc`), bytes);
  }
  const copies = await pyarrow(
    folder,
    `
copies = []
for source, codec in [('none', 'lz4'), ('zlib', 'zstd'), ('snappy', 'uncompressed'), ('zstd', 'snappy'), ('zlib', 'zlib')]:
    for version, strategy, threshold in [('0.11', 'speed', 0.0), ('0.12', 'compression', 1.0)]:
        copies.append(f'{source}-{codec}-{version}.orc')
        orc.write_table(orc.read_table(source + '.orc'), copies[-1], file_version=version, compression=codec,
            compression_strategy=strategy, dictionary_key_size_threshold=threshold, row_index_stride=300)
print(json.dumps(copies))`,
  );
  expect(copies).toHaveLength(10);
  const late = rows.findLast((row) => row[3] !== null)![3];
  for (const copy of copies) {
    deepStrictEqual(await readRows(join(folder, copy)), rows, copy);
    const matching = await readRows(join(folder, copy), { predicate: compare('medium', '=', String(late)) });
    deepStrictEqual(
      matching,
      rows.filter((row) => row[3] === late),
      copy,
    );
  }
});

test('integers of every width, with outliers, as pyarrow packs and patches them', async () => {
  await pyarrow(
    folder,
    `
def value(bits, base, i):
    return base + (i * 0x9E3779B97F4A7C15 >> 7) % 2 ** bits + (2 ** min(62, bits + 25) if i % 301 == 7 else 0)
values = [value(bits, base, i) for bits in range(1, 62) for base in [0, -5, -2 ** 40] for i in range(512)]
orc.write_table(pa.table({'n': values}), 'widths.orc', compression_strategy='compression')`,
  );
  const value = (bits: bigint, base: bigint, i: bigint) =>
    base +
    (((i * 0x9e3779b97f4a7c15n) >> 7n) % 2n ** bits) +
    (i % 301n === 7n ? 2n ** (bits < 37n ? bits + 25n : 62n) : 0n);
  const expected = range(61, (i) => BigInt(i + 1)).flatMap((bits) =>
    [0n, -5n, -(2n ** 40n)].flatMap((base) => range(512, (i) => value(bits, base, BigInt(i)))),
  );
  deepStrictEqual((await readRows(join(folder, 'widths.orc'))).flat(), expected);
});

describe('times, maps, unions and the types that ORC lacks', () => {
  const nanos = [
    -9_000_000_000_000_000_001n,
    -1_500_000_000n,
    -1_000_000_001n,
    -999_000_001n,
    0n,
    1n,
    1_420_070_399_999_999_900n,
  ];
  let seen: Record<string, unknown>;

  beforeAll(async () => {
    const times = batchOf(
      parseSchema({ wall: 'timestamp', instant: 'timestamptz' }),
      nanos.map((value) => [value, value]),
    );
    writeFileSync(join(folder, 'times.orc'), await encode(times));
    const odd = table(
      { m: 'map<string,int>', id: 'uuid', j: 'json', t: 'time', d: 'duration', nothing: 'void', c: 'char(2)' },
      [
        [
          [['k', null]],
          '00000000-0000-0000-0000-00000000000a',
          '{"a": 1}',
          '23:59:59.000000001',
          '-100:00:00.5',
          null,
          'é',
        ],
      ],
    );
    writeFileSync(join(folder, 'odd.orc'), await encode(odd));
    const unions = batchOf(parseSchema({ u: 'uniontype<int,string>' }), [
      [[0, 7, null]],
      [[1, null, 'x']],
      [[0, 8, null]],
    ]);
    writeFileSync(join(folder, 'unions.orc'), await encode(unions));
    writeFileSync(join(folder, 'empty.orc'), await encode(table({ id: 'int' }, [])));
    const floats = table({ x: 'double' }, [['NaN'], ['1'], ['-0.0'], ['2'], ['3'], [null]]);
    writeFileSync(join(folder, 'floats.orc'), await encode(floats, { rowGroupRows: 2, stripeBytes: 16 }));
    seen = await pyarrow(
      folder,
      `
import pyarrow.dataset as ds
times = orc.read_table('times.orc')
last_second = pa.array([-500_000_000, -1], pa.timestamp('ns'))
orc.write_table(pa.table({'t': pa.concat_arrays([times['wall'].combine_chunks(), last_second])}), 'their-times.orc')
orc.write_table(pa.table({'d': pa.array([-700_000], pa.date32())}), 'their-dates.orc', bloom_filter_columns=[1])
floats, x = ds.dataset('floats.orc', format='orc'), ds.field('x')
print(json.dumps({
    'times': [[str(n) for n in column.cast('int64').to_pylist()] for column in times.columns],
    'odd': orc.read_table('odd.orc').to_pylist(),
    'unions': orc.read_table('unions.orc')['u'].to_pylist(),
    'empty': [orc.read_table('empty.orc').num_rows, orc.read_table('empty.orc').column_names],
    'counts': [floats.count_rows(filter=test) for test in [x == 1, x == 0, x != 1, x.is_nan(), x.is_null(), x > 2]],
}))`,
    );
  });

  test("pyarrow reads Lading's", () => {
    expect(seen).toEqual({
      times: [nanos.map(String), nanos.map(String)],
      odd: [
        {
          m: [['k', null]],
          id: '00000000-0000-0000-0000-00000000000a',
          j: '{"a": 1}',
          t: '23:59:59.000000001',
          d: '-100:00:00.5',
          nothing: null,
          c: 'é ',
        },
      ],
      unions: [7, 'x', 8],
      empty: [0, ['id']],
      counts: [1, 1, 4, 1, 1, 1],
    });
  });

  test("Lading reads pyarrow's, with the last second of 1969 and proleptic dates", async () => {
    expect((await readRows(join(folder, 'their-times.orc'))).flat()).toEqual([...nanos, -500_000_000n, -1n]);
    expect(await textRows(await readBatches(join(folder, 'their-dates.orc')))).toEqual([['0053-06-19']]);
    expect((await open(join(folder, 'their-dates.orc'))).compression).toBe('none');
  });
});
