import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type HiveSession, openSession } from '../../../src/clients/hive/client/session.ts';
import { connectionOptions } from '../../../src/clients/hive/options.ts';
import { WRITE_COMPRESSIONS } from '../../../src/formats/orc/index.ts';
import { table, textRows } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';
import { encode, range, readBatches } from './support.ts';

const columns = {
  id: 'int',
  flag: 'boolean',
  tiny: 'tinyint',
  big: 'bigint',
  x: 'double',
  s: 'string',
  c: 'char(3)',
  v: 'varchar(3)',
  d: 'decimal(38,18)',
  small: 'decimal(5,2)',
  day: 'date',
  t: 'timestamp',
  l: 'array<struct<a:int,m:map<string,bigint>>>',
};
const long = 'é'.repeat(700);
// biome-ignore format: a table
const edges = [
  [true, -128, '-9223372036854775808', 'NaN', `${long}a`, 'é', '\uff21éé', `-${'9'.repeat(20)}.${'9'.repeat(18)}`, '-999.99', '0001-01-01', '0001-01-01 00:00:00.000000001', [[1, [['k', null]]], null]],
  [false, 127, '9223372036854775807', '-0.0', `${long}b`, 'abc', '', '0.000000000000000001', '0.10', '1582-10-04', '1969-12-31 23:59:58.5', []],
  [true, 0, '9223372036854775807', '1.5', '😀', '', '😀', '1', '0', '9999-12-31', '9999-12-31 23:59:59.999999999', [[null, null]]],
  [null, null, null, null, null, null, null, null, null, null, null, null],
];
const filler = (i: number) => [false, 1, i, i, `s${i % 3}`, 'x', 'x', 5, 5, '2020-01-01', '2020-01-01 00:00:00', null];
const ROWS = 3000;
/** One file for each codec. The edge values lie in the last row group, so that Hive must seek to them. */
const batches = WRITE_COMPRESSIONS.map((_, file) =>
  table(
    columns,
    range(ROWS, (i) => [file * ROWS + i, ...(edges[i - ROWS + edges.length] ?? filler(i))]),
  ),
);

const database = `orc_${randomUUID().slice(0, 8)}`;
let folder: string;
let session: HiveSession;

beforeAll(async () => {
  const { url, staging } = await server('hive');
  folder = join(staging, database);
  mkdirSync(join(folder, 'ours'), { recursive: true });
  for (const [i, compression] of WRITE_COMPRESSIONS.entries()) {
    writeFileSync(
      join(folder, 'ours', `${compression}.orc`),
      await encode(batches[i], { compression, rowGroupRows: 1000 }),
    );
  }
  session = await openSession(connectionOptions.parse({ url }));
  session.discard();
  const definition = Object.entries(columns).map(([name, type]) => `\`${name}\` ${type}`);
  await session.execute('set hive.optimize.index.filter=true');
  await session.execute(`create database ${database}`);
  await session.execute(
    `create external table ${database}.ours (${definition}) stored as orc location 'file://${folder}/ours'`,
  );
});

afterAll(async () => {
  await session?.execute(`drop database if exists ${database} cascade`);
  await session?.release();
  if (folder) rmSync(folder, { recursive: true });
});

test("what Hive copies from Lading's files to its own comes back unchanged", async () => {
  await session.execute(
    `create external table ${database}.theirs stored as orc location 'file://${folder}/theirs'
     tblproperties ('orc.compress'='LZO') as select * from ${database}.ours`,
  );
  const names = readdirSync(join(folder, 'theirs')).filter((name) => !/^[._]/.test(name));
  const copied = await textRows(
    (await Promise.all(names.map((name) => readBatches(join(folder, 'theirs', name))))).flat(),
  );
  const expected = (await textRows(batches)).map((row) => row.with(6, row[6]?.padEnd(3) ?? null));
  expect(copied.sort((a, b) => Number(a[0]) - Number(b[0]))).toEqual(expected);
});

test("Hive prints Lading's early dates and nanoseconds as they were given", async () => {
  expect(
    await session.rows(
      `select cast(\`day\` as string), cast(t as string) from ${database}.ours where id between 2996 and 2998`,
    ),
  ).toEqual(edges.slice(0, 3).map((row) => [row[9], row[10]]));
});

test.each([
  ['big = 9223372036854775807', [1, 2]],
  ['x = 1.5', [2]],
  ['x > 1e9', [0]],
  ["v = '\uff21éé'", [0]],
  [`s = '${long}b'`, [1]],
  ["s = '😀' or c = 'é'", [0, 2]],
  ['d > 0 and d < 0.000000000000000002', [1]],
  ["t > timestamp '9999-12-31 23:59:59.999999998'", [2]],
  ["`day` < date '1582-10-05'", [0, 1]],
  ['flag is null', [3]],
])('pushed filter %#', async (where, matching) => {
  const ids = (await session.rows(`select id from ${database}.ours where ${where}`)).map(([id]) => Number(id));
  const expected = batches.flatMap((_, file) => matching.map((edge) => (file + 1) * ROWS - edges.length + edge));
  expect(ids.sort((a, b) => a - b)).toEqual(expected);
});
