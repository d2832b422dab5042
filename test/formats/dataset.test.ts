import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { batchOf } from '../../src/data/values/values.ts';
import { readManifest, readParts, timeUnitsOf, writeManifest, writeParts } from '../../src/formats/dataset/index.ts';
import { collect, stage, tempStore } from '../data/support.ts';
import { allRows, seeded, tables } from '../support/arbitrary.ts';
import { table, textRows } from '../support/rows.ts';

const store = tempStore();
/** The same folder, as a store that is not on this machine, whose parts are compressed. */
const remote = new Proxy(store, {
  get: (target: any, key) => (key === 'localPath' ? () => undefined : target[key].bind(target)),
});

describe.each(['arrow', 'parquet'] as const)('%s parts', (format) => {
  test('carry every value', async () => {
    await fc.assert(
      fc.asyncProperty(tables(), fc.boolean(), async ({ schema, batches }, isRemote) => {
        const { manifest } = await stage(isRemote ? remote : store, schema, batches, format);
        const expected = await allRows(batches);
        expect(manifest.rows).toBe(expected.length);
        expect(await allRows(readParts(store, manifest.parts, schema))).toEqual(expected);
        const last = await allRows(readParts(store, manifest.parts, schema, { columns: schema.slice(-1) }));
        expect(last).toEqual(expected.map((row) => row.slice(-1)));
      }),
      seeded(100),
    );
  });

  test('carry NULL map keys, empty structs and odd names', async () => {
    const batch = table({ 'a.b c': 'map<string,int>', A: 'struct<>', a: 'int', constructor: 'timestamp' }, [
      [[[null, 1]], [], 1, '9999-12-31 23:59:59.9999999'],
      [null, null, null, null],
    ]);
    const { manifest } = await stage(store, batch.schema, [batch], format);
    expect(await textRows(readParts(store, manifest.parts, batch.schema))).toEqual(await textRows(batch));
    const counted = await collect(readParts(store, manifest.parts, batch.schema, { columns: [] }));
    expect(counted.map(({ length }) => length)).toEqual([2]);
  });

  test('are bounded, and keep the order of rows', async () => {
    const { schema } = table({ n: 'int' }, []);
    const batches = [0, 1, 2].map((i) =>
      batchOf(
        schema,
        Array.from({ length: 40_000 }, (_, n) => [i * 40_000 + n]),
      ),
    );
    const parts = await writeParts(store, 'many/p', schema, batches, { format, partBytes: 300_000 });
    expect(parts.map(({ path, rows }) => [path, rows])).toEqual([
      [`many/p-0.${format}`, 80_000],
      [`many/p-1.${format}`, 40_000],
    ]);
    expect((await allRows(readParts(store, parts, schema))).findIndex(([n], row) => n !== row)).toBe(-1);
  });

  test('that are missing, cut, changed or miscounted are refused by name', async () => {
    const batch = table({ n: 'int' }, [[1], [2]]);
    const [part] = (await stage(store, batch.schema, [batch], format)).manifest.parts;
    const read = (given = part) => collect(readParts(store, [given], batch.schema));
    await expect(read({ ...part, rows: 3 })).rejects.toThrow('it has 2 rows, and 3 were written');
    const bytes = await store.read(part.path);
    await store.write(
      part.path,
      bytes.map((byte, i) => (i === 30 ? byte ^ 1 : byte)),
    );
    await expect(read()).rejects.toThrow(`${part.path} is damaged: it fails its checksum`);
    await store.write(part.path, bytes.subarray(1));
    await expect(read()).rejects.toThrow(`it has ${part.bytes - 1} bytes`);
    await store.remove(part.path);
    await expect(read()).rejects.toThrow(`${part.path} is missing`);
  });
});

test('time units hold for all parts together, at any depth', async () => {
  const columns = { n: 'int', plain: 'timestamp', fine: 'array<time>', mixed: 'struct<t:timestamp>' };
  const first = table(columns, [[1, '9999-12-31', ['00:00:00.000000001'], ['0001-01-01']]]);
  const second = table(columns, [[2, null, ['12:00'], ['2024-01-01 00:00:00.0000001']]]);
  const parts = [
    ...(await writeParts(store, 'a', first.schema, [first])),
    ...(await writeParts(store, 'b', first.schema, [second])),
  ];
  const manifest = await writeManifest(store, 'units.json', first.schema, parts);
  expect(await readManifest(store, 'units.json')).toEqual(manifest);
  expect(timeUnitsOf(manifest)).toEqual({ plain: 'micros', fine: 'nanos', mixed: 'none' });
});

const PART = { path: 'p', format: 'arrow', rows: 1, bytes: 1, crc32: 1, times: {} };

test.each([
  ['{"version":1,', 'it is not JSON'],
  ['null', 'not the manifest of a dataset'],
  [{ version: 2 }, 'A newer version of Lading'],
  [{ version: 1, schema: [{ name: 'a', type: { kind: 'what' } }], parts: [], rows: 0 }, 'not the manifest'],
  [{ version: 1, schema: [], parts: [{ ...PART, path: '../other' }], rows: 1 }, 'not the manifest'],
  [{ version: 1, schema: [], parts: [PART], rows: 2 }, 'do not add up'],
])('a bad manifest is refused: %j', async (content, message) => {
  await store.write('bad.json', typeof content === 'string' ? content : JSON.stringify(content));
  await expect(readManifest(store, 'bad.json')).rejects.toThrow(message);
});
