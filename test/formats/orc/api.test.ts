import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { Table, tableFromArrays } from 'apache-arrow';
import { beforeAll, expect, test } from 'vitest';
import { encodeOrc, type OrcInput, openOrc, type ReadOptions, writeOrc } from '../../../src/orc.ts';
import { table, textRows } from '../../support/rows.ts';
import { encode, readBatches, sourceOf, temporaryFolder } from './support.ts';

const folder = temporaryFolder();
const path = join(folder, 'visits.orc');
const visits = tableFromArrays({ id: BigInt64Array.of(1n, 2n, 2n ** 63n - 1n), state: ['Utah', 'Colorado', 'Utah'] });

async function readTable(input: OrcInput, options?: ReadOptions) {
  const batches = [];
  for await (const batch of (await openOrc(input)).read(options)) batches.push(batch);
  return new Table(batches);
}

const objects = (rows: Table) => rows.toArray().map((row) => row.toJSON());

beforeAll(() =>
  writeOrc(path, visits, { compression: 'zstd', types: { state: 'varchar(8)' }, metadata: { by: 'me' } }),
);

test('a file is read from a path, a URL, bytes or a byte source', async () => {
  for (const input of [path, pathToFileURL(path), readFileSync(path), sourceOf(readFileSync(path))]) {
    expect(objects(await readTable(input))).toEqual(objects(visits));
  }
  const file = await openOrc(path);
  expect(file).toMatchObject({
    rows: 3,
    compression: 'zstd',
    columns: [{ type: 'bigint' }, { name: 'state', type: 'varchar(8)' }],
  });
  expect(Buffer.from(file.metadata.get('by')!).toString()).toBe('me');
});

test('columns and where give exactly the matching rows, and an empty result keeps its schema', async () => {
  const where = 'state = $state and id % 2 = 1 and id > 1';
  expect(objects(await readTable(path, { columns: ['id'], where, params: { state: 'Utah' } }))).toEqual([
    { id: 2n ** 63n - 1n },
  ]);
  const none = await readTable(path, { where: 'id < 0' });
  expect([none.numRows, none.schema.names]).toEqual([0, ['id', 'state']]);
  const binary = await readTable(path, { binary: ['state'], where: "state = 'Colorado'::blob" });
  expect(objects(binary)).toEqual([{ id: 2n, state: new TextEncoder().encode('Colorado') }]);
});

test('all batches have the one time unit that is exact, and write back to the same values', async () => {
  const times = table({ coarse: 'timestamp', fine: 'timestamp', wide: 'timestamp' }, [
    ['9999-12-31 00:00:00', '2020-01-01 00:00:00', '2020-01-01 00:00:00'],
    ['2020-01-01 00:00:00', '2020-01-01 00:00:00.000000001', '9999-12-31 23:59:59.999999999'],
  ]);
  const bytes = await encode(times, { stripeBytes: 1 });
  const read = await readTable(bytes);
  expect(read.batches).toHaveLength(2);
  expect(read.schema.fields.map(({ type }) => String(type))).toEqual([
    'Timestamp<MICROSECOND>',
    'Timestamp<NANOSECOND>',
    expect.stringMatching(/^Struct/),
  ]);
  expect(await textRows(await readBatches(await buffer(encodeOrc(read))))).toEqual(await textRows(times));
  await expect(readTable(bytes, { timeUnits: { fine: 'micros' } })).rejects.toThrow('Column "fine"');
});

test('a failed write leaves the old file, and nothing else', async () => {
  const before = readFileSync(path);
  await expect(writeOrc(path, visits, { types: { id: 'int' } })).rejects.toThrow('Column "id", row 3');
  const wider = tableFromArrays({ id: BigInt64Array.of(1n), state: ['Utah'], more: [1] });
  await expect(writeOrc(path, [...visits.batches, ...wider.batches])).rejects.toThrow('3 columns, but the first had 2');
  await expect(writeOrc(path, [])).rejects.toThrow('no batch');
  await expect(writeOrc(path, [{ id: 1 }] as any)).rejects.toThrow('Arrow record batches');
  expect(readFileSync(path)).toEqual(before);
  expect(readdirSync(folder)).toEqual(['visits.orc']);
});

test('a missing file or column is named', async () => {
  await expect(openOrc(join(folder, 'gone.orc'))).rejects.toThrow(/no file .*gone\.orc/);
  await expect(readTable(path, { columns: ['stat'] })).rejects.toThrow('state');
});
