import { expect, test } from 'vitest';
import type { Fault } from '../../../sandbox/kusto/faults.ts';
import { until } from '../../support/cli.ts';
import { database, hex, ids } from './support.ts';

const MOVE = '^.(move|replace)';
const TINY_BLOBS = { blobBytes: 4 };

test.each<[string, Fault]>([
  ['the move returns no rows and has not moved', { on: MOVE, do: 'emptyResult', takeEffect: false }],
  ['the move returns no rows and has moved', { on: MOVE, do: 'emptyResult', takeEffect: true }],
  ['the reply to the move is lost', { on: MOVE, do: 'loseReply' }],
  ['the move is abandoned', { on: MOVE, do: 'failOperation', state: 'Abandoned', message: 'The node went down' }],
  ['the table is merged just before the move', { on: MOVE, do: 'merge', table: 'T' }],
  ['every blob is ingested twice', { on: '^ingest', do: 'duplicate', times: 9 }],
  ['every write to the ledger loses its first reply', { on: '^.append', do: 'loseReply' }],
])('an overwrite lands once when %s', async (_, fault) => {
  const db = await database();
  await db.kql('.set T <| print id = 9');
  await db.faults(fault);
  await db.write(ids(1, 2, 3), { mode: 'overwrite', ...TINY_BLOBS });
  expect((await db.events()).some((event) => event.fault === fault.do)).toBe(true);
  expect([await db.ids(), await db.leftovers(), db.warnings]).toEqual([[1, 2, 3], [], []]);
});

test.each<[string, Fault, string]>([
  ['no move ever moves', { on: MOVE, do: 'emptyResult', takeEffect: false, times: 99 }, 'did not move the staged rows'],
  ['the table is merged before every move', { on: MOVE, do: 'merge', table: 'T', times: 99 }, 'kept changing'],
  ['the service loses a row', { on: '^ingest', do: 'loseRow' }, 'ingested 2 rows'],
  [
    'an ingestion fails',
    { on: '^ingest', do: 'failIngestion', code: 'BadRequest_InvalidBlob' },
    'BadRequest_InvalidBlob',
  ],
  ['the move is forbidden', { on: MOVE, do: 'refuse', status: 403 }, 'Grant the role Table Admin on T'],
  ['making a table is forbidden', { on: '^.create', do: 'refuse', status: 403 }, 'Grant the role Database User'],
])('the write fails and changes nothing when %s', async (_, fault, message) => {
  const db = await database();
  await db.kql('.set T <| print id = 9');
  await db.faults(fault);
  const checkpoint = { id: hex(), sequence: 1, value: 'b25l' };
  await expect(db.write(ids(1, 2, 3), { mode: 'overwrite' }, { checkpoint })).rejects.toThrow(message);
  expect([await db.ids(), await db.leftovers(), await db.checkpoint(checkpoint.id)]).toEqual([[9], [], undefined]);
});

test('a message that comes again after the commit adds nothing to a repeated commit', async () => {
  const db = await database();
  await db.faults({ on: '^ingest lading', do: 'duplicate', late: true });
  const write = await db.staged(ids(1, 2));
  await write.commit();
  await db.faults();
  await until('it is ingested again', async () => (await db.sent(/^ingested late/)).length > 0);
  expect(await db.ids(write.state.writer)).toEqual([1, 2]);
  await write.commit();
  expect(await db.ids()).toEqual([1, 2]);
});

test.each([
  ['other rows', [7]],
  ['no rows', []],
])('of two runs with one key that commit at once, the second with %s, exactly one counts', async (_, other) => {
  const db = await database();
  const [commitKey, id] = [hex(), hex()];
  const runs = await Promise.all(
    [[1, 2], other].map((rows, i) =>
      db.staged(ids(...rows), {}, { commitKey, checkpoint: { id, sequence: 1, value: `run${i}` } }),
    ),
  );
  // One that loses its staging table before the other has committed starts again.
  await Promise.all(runs.map((run) => run.commit().catch((error) => expect(error.kind).toBe('Restart'))));
  const winner = Number((await db.checkpoint(id))!.value.at(-1));
  expect(await db.ids()).toEqual([[1, 2], other][winner]);
});

test.each([
  ['key', {}, { commitKey: hex() }, []],
  [
    'ingestIfNotExists',
    { ingestByTags: 'k', ingestIfNotExists: 'k' },
    {},
    [expect.stringContaining('Skipped the write')],
  ],
])(
  'a run that froze just before its move is fenced off by another with the same %s',
  async (_, options, more, warnings) => {
    const db = await database();
    const runs = await Promise.all(
      [1, 2].map(async (id) => ({ ...(await db.staged(ids(id), options, more)), row: id })),
    );
    const [first, frozen] = runs.sort((a, b) => a.state.writer.localeCompare(b.state.writer));
    await db.faults({ on: MOVE, do: 'hold' });
    const late = frozen.commit();
    await db.held();
    await first.commit();
    await db.faults();
    await late;
    expect([await db.ids(), db.warnings]).toEqual([[first.row], warnings]);
  },
);

test('an overwrite that froze before its move does not undo its retry or a newer write', async () => {
  const db = await database();
  await db.kql('.set T <| print id = 9');
  const write = await db.staged(ids(1), { mode: 'overwrite' });
  await db.faults({ on: MOVE, do: 'hold' });
  const late = write.commit();
  await db.held();
  await write.commit();
  await db.write(ids(2));
  await db.faults();
  await late;
  expect(await db.ids()).toEqual([1, 2]);
});

test('a commit that only its tags prove has its checkpoint, and is remembered through an overwrite', async () => {
  const db = await database();
  const more = { key: 'first', checkpoint: { id: hex(), sequence: 1, value: 'b25l' } };
  await db.faults({ on: '^.append[^]*"commit"', do: 'refuse', status: 400, times: 2 });
  await db.write(ids(1), {}, more);
  expect(db.warnings).toEqual([expect.stringContaining('The write is committed')]);
  expect(await db.checkpoint(more.checkpoint.id)).toEqual(more.checkpoint);
  await db.write(ids(), { mode: 'overwrite' });
  expect((await db.write(ids(1), {}, more)).outcome).toBe('committed');
  expect([await db.ids(), await db.checkpoint(more.checkpoint.id)]).toEqual([[], more.checkpoint]);
});

test('only the newest long checkpoint is kept, and a dropped table takes its commits with it', async () => {
  const db = await database();
  const id = hex();
  const long = (sequence: number) => ({ id, sequence, value: hex(sequence * 150_000) });
  const newest = long(2);
  await db.write(ids(1), {}, { key: 'one', checkpoint: long(1) });
  await db.write(ids(2), {}, { checkpoint: newest });
  expect(await db.checkpoint(id)).toEqual(newest);
  expect(await db.kql('lading_commits_T | where Value != "" | project Sequence')).toEqual([
    { Sequence: 2 },
    { Sequence: 2 },
  ]);
  expect(await db.kql('.show table T extents')).toMatchObject([{ Tags: '' }, { Tags: '' }]);
  await db.kql('.drop table T');
  expect(await db.checkpoint(id)).toBeUndefined();
  await db.write(ids(3), {}, { key: 'one' });
  expect([await db.ids(), await db.checkpoint(id)]).toEqual([[3], undefined]);
});

test('a lost staging table restarts the write, and errorIfExists sees a table that was filled meanwhile', async () => {
  const db = await database();
  const [lost, strict] = await Promise.all([db.staged(ids(1)), db.staged(ids(2), { mode: 'errorIfExists' })]);
  await db.kql(`.drop table ${lost.state.writer}`);
  await expect(lost.commit()).rejects.toMatchObject({ kind: 'Restart' });
  await db.kql('.set T <| print id = 9');
  await expect(strict.commit()).rejects.toThrow('another write made it in the meantime');
  expect(await db.ids()).toEqual([9]);
});

test.each([
  ['transactional', '^.move'],
  ['queued', '^ingest T'],
])('a %s write that made its table and then failed is done by its retry, once', async (writeMode, on) => {
  const db = await database();
  const write = (key) => db.write(ids(1), { mode: 'ignore', writeMode, flushImmediately: true }, { key });
  const fault: any =
    writeMode === 'queued' ? { do: 'failIngestion', code: 'BadRequest_X' } : { do: 'refuse', status: 403 };
  await db.faults({ on, times: 99, ...fault });
  await expect(write('a')).rejects.toThrow();
  await db.faults();
  expect(await db.ids()).toEqual([]);
  const outcomes = [await write('other'), await write('a'), await write('a')].map(({ outcome }) => outcome);
  expect([outcomes, await db.ids()]).toEqual([['ignored', 'written', 'committed'], [1]]);
});
