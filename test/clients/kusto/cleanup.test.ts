import { expect, test } from 'vitest';
import { kustoAdmin } from '../../../src/clients/kusto/admin.ts';
import { kustoCleanup, kustoExecute } from '../../../src/clients/kusto/command.ts';
import { executeOptions } from '../../../src/clients/kusto/options.ts';
import { toParams } from '../../../src/core/param-values.ts';
import { withContext } from '../../../src/engine/direct/call.ts';
import { runCommand } from '../../../src/engine/direct/tables.ts';
import { freePort } from '../../../src/system/index.ts';
import { container, database, hex, ids, type TestDatabase } from './support.ts';

const cleanUp = (db: TestDatabase, runOf: string, allKept = false) =>
  withContext(db, (context) =>
    kustoCleanup.run({
      connection: db.connection,
      options: { connection: 'k', allKept },
      context: { ...context, id: runOf.slice(0, 16) + hex(8) },
    }),
  );

const execute = (db: TestDatabase, command: string, more = {}) =>
  runCommand(kustoExecute, {
    ...db,
    options: executeOptions.parse({ connection: 'k', command, ...more }),
    params: toParams({ n: 7, name: 'My T' }),
  });

test("an abandoned, back-dated write expires by itself, and the sweeper is shown it and nothing of the user's", async () => {
  const box = await container();
  const db = await database({ storage: box.withKey });
  const lookalike = `lading_temp_${hex()}_ab`;
  await db.kql(`.create table ${lookalike} (id:long)`);
  await box.client.getBlockBlobClient('lading-v1/mine.csv').upload('1', 1);
  const write = await db.staged(ids(1), { creationTime: '2020-01-01' });
  const [{ Policy }] = await db.kql(`.show table ${write.state.writer} policy auto_delete`);
  expect(JSON.parse(Policy).DeleteIfNotEmpty).toBe(true);
  expect(Date.parse(JSON.parse(Policy).ExpiryDate)).toBeGreaterThan(Date.now());
  const leftovers = await db.leftovers();
  expect(leftovers).toMatchObject([
    { id: write.id, description: `staging table ${write.state.writer}` },
    { id: write.id, description: expect.stringMatching(/^1 blob in [^?]+$/) },
  ]);
  for (const leftover of leftovers) await leftover.remove();
  expect([await db.tables(), await box.blobs()]).toEqual([[lookalike], ['lading-v1/mine.csv']]);
});

test('what is kept escapes the sweeper, and goes with kusto.cleanup of its own run or of all', async () => {
  const box = await container();
  const db = await database({ storage: await box.withSas() });
  const [one, two] = await Promise.all([db.staged(ids(1), { keep: true }), db.staged(ids(2), { keep: true })]);
  await one.commit();
  await one.cleanup();
  expect([(await box.blobs()).length, await db.leftovers()]).toEqual([2, []]);
  expect(await cleanUp(db, one.id)).toEqual({ value: { removed: 2 } });
  expect(await db.tables()).toEqual(['T', 'lading_commits_T', two.state.writer]);
  await cleanUp(db, one.id, true);
  expect([await db.tables(), await box.blobs(), await db.ids()]).toEqual([['T', 'lading_commits_T'], [], [1]]);
});

test('a cancelled write leaves nothing, and a clean-up that fails only warns', async () => {
  const box = await container();
  const db = await database({ storage: await box.withSas() });
  const controller = new AbortController();
  await db.faults({ on: '^ingest', do: 'hold' });
  const writing = expect(db.write(ids(1), {}, { signal: controller.signal })).rejects.toThrow('stop');
  await db.held();
  controller.abort(new Error('stop'));
  await writing;
  expect([await db.tables(), await box.blobs()]).toEqual([[], []]);

  const limited = await database({ storage: await box.withSas('rwl') });
  await limited.faults({ on: 'ifexists', do: 'refuse', status: 403 });
  expect(await limited.write(ids(1))).toEqual({ outcome: 'written', rows: 1 });
  expect(limited.warnings).toEqual([
    expect.stringMatching(
      new RegExp(`clean-up failed.*Table Admin on lading_temp_.*${box.client.url}/.*signature was refused.*403`),
    ),
  ]);
});

test("the service's upload containers cannot be listed, which fails no clean-up or sweep", async () => {
  const db = await database({ storage: undefined });
  await db.write(ids(1));
  await db.write(ids(2), { writeMode: 'queued', wait: false });
  await expect.poll(() => db.ids(), { timeout: 60_000 }).toEqual([1, 2]);
  const { BlobPath, RetainBlobOnSuccess } = (await db.events()).findLast(({ kind }) => kind === 'ingest')!
    .message as any;
  expect([new URL(BlobPath).searchParams.get('sp'), RetainBlobOnSuccess]).toEqual(['rw', true]);
  expect([await db.leftovers(), await cleanUp(db, hex(), true), db.warnings]).toEqual([
    [],
    { value: { removed: 0 } },
    [],
  ]);
});

test('an upload that the storage refuses names it', async () => {
  const box = await container();
  const db = await database({ storage: await box.withSas('rl') });
  await expect(db.write(ids(1))).rejects.toMatchObject({
    kind: 'Permanent',
    message: expect.stringMatching(new RegExp(`${box.client.url}/.*signature was refused.*403`)),
  });
});

test('a SAS URL may end its path in a slash', async () => {
  const box = await container();
  const db = await database({ storage: { sasUrl: (await box.withSas()).sasUrl.replace('?', '/?') } });
  await db.write(ids(1));
  expect([await db.rows({ table: 'T', readMode: 'distributed' }), await box.blobs()]).toEqual([[['1']], []]);
});

test('kusto.execute binds parameters, awaits an operation, and does not repeat what may have happened', async () => {
  const db = await database();
  expect(await execute(db, '.create table {{name}} (id:long)')).toEqual({ rows: 1 });
  expect(await execute(db, '.append async {{name}} <| print id = $n')).toEqual({
    value: { operationId: expect.any(String) },
  });
  await expect(execute(db, '.append async Missing <| print id = 1')).rejects.toThrow(/as Failed: .*'Missing'/);
  await db.faults({ on: '^.append', do: 'loseReply' });
  await expect(execute(db, '.append {{name}} <| print id = 8')).rejects.toMatchObject({ kind: 'UnknownOutcome' });
  expect(await db.ids("['My T']")).toEqual([7, 8]);
  await db.faults({ on: '^.show', do: 'failPartly', sign: 'row' }, { on: '^.drop', do: 'refuse', status: 403 });
  await expect(execute(db, '.show tables')).rejects.toThrow('only part of the result');
  await expect(execute(db, '.drop table T')).rejects.toThrow('Grant the role Table Admin');
  await expect(execute(db, '.show cluster')).rejects.toThrow('does not know the command');
  await expect(execute(db, 'T | take 1')).rejects.toThrow('Use kusto.read');
});

test('a check proves the engine, the ingestion service and the storage, and names a missing database or server', async () => {
  const box = await container();
  const db = await database({ storage: box.withKey });
  const check = (connection: typeof db.connection) =>
    withContext(db, async (context) => {
      const lines = [];
      for await (const line of kustoAdmin.check(connection, context)) lines.push(line);
      return lines.join('\n');
    });
  expect(await check(db.connection)).toMatch(
    /Stand-in.*\nRan a query.*\nThe ingestion service.*\nWrote, listed and deleted/,
  );
  expect(await box.blobs()).toEqual([]);
  const cluster = `http://127.0.0.1:${await freePort()}`;
  await expect(check({ ...db.connection, cluster })).rejects.toThrow('nothing listens on that port');
  await expect(check({ ...db.connection, database: 'Nowhere' })).rejects.toThrow(
    "'Nowhere' of kind 'Database' was not found",
  );
});
