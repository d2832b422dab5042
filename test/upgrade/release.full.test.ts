/** Each release is built from its commit and loads into each sink. Today's code then takes over, in the middle of runs. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { applied, csvOf, rowsOf, SCHEMA } from '../faults/rows.ts';
import { blobFiles, localFiles } from '../faults/systems/files.ts';
import { hbase } from '../faults/systems/hbase.ts';
import { hive, hiveDirect } from '../faults/systems/hive.ts';
import { kusto } from '../faults/systems/kusto.ts';
import { asIfForgotten, owned, temporalEnv, unique, useSharedTemporal } from '../runs/support.ts';
import { project, ROOT, startLading, startNode, until, writeFiles } from '../support/cli.ts';
import { sorted } from '../support/rows.ts';
import { server } from '../support/servers.ts';
import { buildRelease, RELEASES } from './release.ts';

useSharedTemporal();

const SINKS = [
  ['a folder', localFiles, 'append'],
  ['one file', localFiles, 'append-one-file'],
  ['a folder in Blob Storage', blobFiles, 'append'],
  ['Hive', hive, 'append'],
  ['a Hive merge', hive, 'merge'],
  ['Hive, directly', hiveDirect, 'append'],
  ['HBase', hbase, 'append'],
  ['Kusto', kusto, 'append'],
] as const;

const servers: any = { up: server, kustoStorage: () => server('azurite') };
const control = { heartbeatTimeout: '8s' };

describe.each(Object.entries(RELEASES))('release %s', (_, commit) => {
  const build = mkdtempSync(join(tmpdir(), 'lading-release-'));
  beforeAll(() => void buildRelease(commit, build));
  afterAll(() => rmSync(build, { recursive: true, force: true }));

  test.each(SINKS)('what it loaded and left half done in %s is loaded once', async (_, family, name) => {
    const [folder, lane] = [project(), unique('release')];
    const target = family.targets.find((one) => one.name === name)!;
    const system = await family.start(servers, folder, lane);
    onTestFinished(async () => void (await system.close?.()));
    writeFiles(folder, { 'lading.yaml': { temporal: { taskQueue: lane }, worker: { threads: 1 }, ...system.config } });
    const destination = await system.open(target, lane.replace('-', '_'));

    let [expected, offers] = [[] as any[], 0];
    /** Gives a pipeline new rows. Each has its own source and watermark, and all share the destination. */
    const offer = (pipeline: string, more = {}) => {
      const rows = rowsOf(2 * ++offers, target.effect);
      writeFiles(folder, { [`in/${pipeline}/${offers}.csv`]: csvOf(rows) });
      expected = applied(expected, rows, target.effect);
      const read = { uses: 'file.read', path: `in/${pipeline}`, schema: SCHEMA, ...more, ...control };
      return { name: pipeline, steps: { rows: read, save: { ...destination.write, from: 'rows', ...control } } };
    };
    const incremental = { incremental: { column: 'id' } };
    const clientOf = async (root: string) => {
      const client = await (await import(join(root, 'dist/src/index.js'))).connect({ folder, worker: false });
      onTestFinished(() => client.close());
      return client;
    };
    const named = (id: string) => ({ id: `${lane}-${id}`, baseDir: folder });
    const wrote = { status: 'completed', steps: { save: { rows: 40 } } };
    const where = { cwd: folder, env: await temporalEnv() };

    const released = await clientOf(build);
    const old = owned(startNode([join(import.meta.dirname, 'held-worker.mjs'), build], where));
    expect(await released.run(offer('plain'), named('plain'))).toMatchObject(wrote);
    expect(await released.run(offer('a', incremental), named('first'))).toMatchObject(wrote);
    for (const [pipeline, id] of [
      ['b', 'committed'],
      ['a', 'staged'],
    ]) {
      await released.start(offer(pipeline, incremental), named(id));
      await until(`the release holds the run that has ${id}`, () => old.output().includes(`Holding ${lane}-${id}`));
    }
    old.child.kill('SIGKILL');
    await old.done;

    const today = await clientOf(ROOT);
    owned(startLading(['worker'], where));
    for (const id of ['committed', 'staged'])
      expect(await (await today.runs.get(`${lane}-${id}`)).result()).toMatchObject({ status: 'completed' });
    expect(sorted(await destination.rows())).toEqual(sorted(expected));

    expect((await asIfForgotten(today, `${lane}-plain`)).steps.save).toMatchObject({ outcome: 'committed', rows: 0 });
    for (const pipeline of ['a', 'b'])
      expect(await today.run(offer(pipeline, incremental), named(`next-${pipeline}`))).toMatchObject(wrote);
    expect(sorted(await destination.rows())).toEqual(sorted(expected));
    expect(await system.staged()).toEqual([]);
  });
});
