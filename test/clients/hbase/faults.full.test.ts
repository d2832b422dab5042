import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { Sandbox } from '../../../sandbox/sandbox.ts';
import { writeOptions } from '../../../src/clients/hbase/options.ts';
import { hbaseSink } from '../../../src/clients/hbase/sink.ts';
import { rowsOf } from '../../../src/data/values/values.ts';
import { withContext } from '../../../src/engine/direct/call.ts';
import { table } from '../../support/rows.ts';
import { catalogOf, TestHBase } from './support.ts';

// A server of its own, since a region server that has stopped does not come back.
const folder = mkdtempSync(join(tmpdir(), 'lading-hbase-'));
const sandbox = new Sandbox(folder);
const hbase = new TestHBase({ site: (await sandbox.up('hbase')).site });
afterAll(async () => {
  await sandbox.down('hbase');
  rmSync(folder, { recursive: true, force: true });
});

const [BATCHES, BATCH_ROWS] = [20, 1500];
const ROWS = BATCHES * BATCH_ROWS;
const COLUMNS = { key: 'string', a: 'string', b: 'string' };
const keyOf = (i: number) => `k${String(i).padStart(6, '0')}`;
const rowOf = (i: number) => [keyOf(i), `a${i}`.repeat(150), `b${i}`.repeat(150)];
const newCatalog = () => catalogOf(hbase.newName(), { key: 'string' }, { a: 'string', b: 'g:b string' });

type Faults = Record<number, () => Promise<void>>;

/** Each batch has rows for all regions. A fault starts before its batch, and runs beside the puts. */
async function writeDuring(catalog: object, faults: Faults) {
  const running: Promise<void>[] = [];
  async function* batches() {
    for (let n = 0; n < BATCHES; n++) {
      if (faults[n]) {
        await Promise.all(running);
        running.push(faults[n]());
      }
      yield table(
        COLUMNS,
        Array.from({ length: BATCH_ROWS }, (_, i) => rowOf(i * BATCHES + n)),
      );
    }
  }
  await withContext({}, async (context) => {
    const splits = { newTable: 2, minTableSplitPoint: keyOf(ROWS - 2000), maxVersions: 5 };
    const options = writeOptions.parse({ connection: 'hbase', catalog, ...splits });
    const request = {
      options,
      connection: hbase.connection,
      context,
      commitKey: context.id,
      schema: table(COLUMNS, []).schema,
      rows: ROWS,
      timeUnits: {},
    };
    const { state } = (await hbaseSink.begin(request)) as any;
    const { rows } = await hbaseSink.stage(request, state, {
      index: 0,
      count: 1,
      firstRow: 0,
      rows: ROWS,
      batches: batches(),
    });
    expect(rows).toBe(ROWS);
  });
  await Promise.all(running);
  expect(running).toHaveLength(Object.keys(faults).length);
}

/** A fault happens while the scan is open, once that many rows are read. Every row must come once, whole and in order. */
async function expectWholeScan(catalog: object, faults: Faults = {}) {
  const pending = Object.entries(faults);
  let next = 0;
  for await (const batch of (await hbase.open(catalog, { mergeToLatest: false, maxVersions: 5 })).batches) {
    for (const row of rowsOf(batch)) {
      const expected = rowOf(next++);
      if (row.some((value, i) => value !== expected[i])) expect(row).toEqual(expected);
    }
    if (pending.length > 0 && next >= Number(pending[0][0])) await pending.shift()![1]();
  }
  expect([next, pending.length]).toEqual([ROWS, 0]);
}

test('a write and a scan stay whole while regions split and move', async () => {
  const catalog = newCatalog();
  const { name } = catalog.table;
  await writeDuring(catalog, {
    3: () => hbase.move(name, 0),
    9: () => hbase.split(name, Buffer.from(keyOf(ROWS - 1000))),
    15: () => hbase.move(name, 1),
  });
  await expectWholeScan(catalog, {
    1: () => hbase.move(name, 0),
    8000: () => hbase.split(name, Buffer.from(keyOf(20_000))),
  });
  expect(await hbase.regions(name)).toHaveLength(4);
});

test('a write and a scan stay whole while a region server stops', async () => {
  const [read, written] = [newCatalog(), newCatalog()];
  await writeDuring(read, {});
  // With two regions and two servers, the write has rows for the one that stops.
  const stop = async () => {
    const { port } = (await hbase.regions(read.table.name))![0].server!;
    expect((await hbase.regions(written.table.name))!.map(({ server }) => server!.port)).toContain(port);
    await hbase.stopServerOf(read.table.name, 0);
  };
  await expectWholeScan(read, { 1: () => writeDuring(written, { 5: stop }) });
  await expectWholeScan(written);
  expect((await (await hbase.master()).status()).servers).toHaveLength(1);
});
