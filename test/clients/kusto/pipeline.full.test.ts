import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lading, project, ROOT, startLading } from '../../support/cli.ts';
import { server } from '../../support/servers.ts';
import { container, database, hex, ids, range, type TestDatabase } from './support.ts';

function configOf({ connection: { cluster, database, storage } }: TestDatabase) {
  return { connections: { kusto: { type: 'kusto', cluster, database, auth: 'none', storage } } };
}

test('the round-trip example loads once, and query and check work on its table', async () => {
  const [box, { address }] = await Promise.all([container(), server('temporal')]);
  const db = await database({ storage: box.withKey });
  const where = { cwd: project({ 'lading.yaml': configOf(db) }), env: { TEMPORAL_ADDRESS: address } };
  const out = join(where.cwd, 'warm.csv');
  const { json, stderr } = await lading(
    ['run', join(ROOT, 'examples/kusto-round-trip.yaml'), '--param', `out=${out}`, '--json'],
    where,
  );
  expect(json, stderr).toMatchObject({ status: 'completed', steps: { ingest: { rows: 3 } } });
  expect(readFileSync(out, 'utf8')).toBe('sensor,readings,warmest\nattic,2,23.25\n');
  expect([await db.tables(), await box.blobs()]).toEqual([['Readings', 'lading_commits_Readings'], []]);

  const [query, check] = await Promise.all([
    lading(['query', '--connection', 'kusto', 'Readings | project at'], where),
    lading(['check'], where),
  ]);
  expect(query.stdout, query.stderr).toContain('2024-01-31 12:00:00.1234567');
  expect(check.stdout, check.stderr).toContain('Stand-in');
});

test('1,000 ids in 4 blobs land once when the worker is killed after the second is queued', async () => {
  const db = await database();
  const steps = {
    ids: { uses: 'sql', query: 'select range + 1 as id from range(1000)' },
    ingest: {
      uses: 'kusto.write',
      from: 'ids',
      connection: 'kusto',
      table: 'T',
      tableCreate: 'CreateIfNotExist',
      blobBytes: 1024,
    },
  };
  const cwd = project({ 'lading.yaml': configOf(db), 'pipeline.yaml': { name: 'killed', steps } });
  const args = ['run', 'pipeline.yaml', '--id', `killed-${hex(4)}`, '--json'];
  await db.faults({ on: '^ingest', do: 'hold', skip: 1, times: 3 });
  const first = startLading(args, { cwd });
  await Promise.race([db.held(), first.done.then(({ stderr }) => Promise.reject(new Error(stderr)))]);
  first.child.kill('SIGKILL');
  await first.done;
  await db.faults();

  const { json, stderr } = await lading(args, { cwd });
  expect(json, stderr).toMatchObject({ status: 'completed', steps: { ingest: { rows: 1000 } } });
  expect((await db.sent(/^ingest/)).length).toBeGreaterThanOrEqual(6);
  expect([await db.ids(), await db.leftovers()]).toEqual([range(1000), []]);
});

test('lading sweep removes the staging table and blob of a back-dated write that never ended', async () => {
  const db = await database();
  await db.staged(ids(1), { creationTime: '2020-01-01' });
  expect(await db.leftovers()).toHaveLength(2);
  const { code, stderr } = await lading(['sweep', '--older-than', '1ms'], {
    cwd: project({ 'lading.yaml': configOf(db) }),
  });
  expect([code, await db.tables(), await db.leftovers()], stderr).toEqual([0, [], []]);
});
