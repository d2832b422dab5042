/** What each release stored in files and schedules, as record.ts kept it. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readChunk } from '../../src/clients/socket/read/spool.ts';
import { readStaged } from '../../src/engine/staging.ts';
import { readManifest, readParts } from '../../src/formats/dataset/index.ts';
import { LocalStore } from '../../src/storage/local-store.ts';
import { linesOf, unique, useSharedTemporal, workplace } from '../runs/support.ts';
import { startWorker } from '../scale/support.ts';
import { lading, project, writeFiles } from '../support/cli.ts';
import { table, textRows } from '../support/rows.ts';
import { DATASET, FIXTURES, incremental, newFiles, once } from './samples.ts';

useSharedTemporal();

describe.each(readdirSync(FIXTURES))('release %s', (release) => {
  const stored = JSON.parse(readFileSync(join(FIXTURES, release, 'stored.json'), 'utf8'));
  const files = Object.fromEntries(
    Object.entries<string>(stored.files).map(([path, content]) => [path, Buffer.from(content, 'base64')]),
  );

  test('its watermarks hold, though their folder has moved', async () => {
    const { folder, run } = await workplace(files);
    writeFiles(folder, { 'in.csv': 'id,version\na,1\nb,2\nc,2\n', 'inbox/b.csv': 'id\nb\n' });
    await Promise.all([run(incremental), run(newFiles)]);
    const loaded = ['a,1', 'b,2', 'c,2'];
    expect(['loaded', 'loaded.csv', 'arrived'].map((path) => linesOf(folder, path))).toEqual([
      loaded,
      loaded,
      ['a', 'b'],
    ]);
  });

  test('a run that it committed is not written again', async () => {
    // The key holds the run's id, which a server takes only once, so this run has a server of its own.
    const cwd = project({ ...files, 'once.json': once });
    const { json } = await lading(['run', 'once.json', '--id', 'once', '--json'], { cwd });
    expect([json.steps.save.outcome, linesOf(cwd, 'once')]).toEqual(['committed', ['1']]);
  });

  test('its dataset, receipt and spool open', async () => {
    const store = new LocalStore(project(files));
    const { parts, schema } = await readManifest(store, 'dataset/manifest.json');
    const [row] = await textRows(table(DATASET.columns, DATASET.rows));
    expect(await textRows(readParts(store, parts, schema))).toEqual([row, row]);
    expect(await readStaged(store, 'receipt.json')).toEqual({ rows: 1 });
    const { lines } = await readChunk(store.at('spool'), 0, new AbortController().signal);
    expect(Buffer.from(lines).toString()).toBe('foo\nbar\n');
  });

  test("its schedule's action runs", async () => {
    const taskQueue = unique('upgrade');
    await startWorker({ temporal: { taskQueue } });
    const { client } = await workplace({}, { worker: false });
    const { workflowType, args } = stored.schedule;
    const report = await (await client.temporal()).workflow.execute(workflowType, {
      args,
      taskQueue,
      workflowId: taskQueue,
    });
    expect(report).toMatchObject({ status: 'completed', steps: { rows: { rows: 1 } } });
  });
});
