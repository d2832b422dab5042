/** Exactly once on tables that exist, where only the ledger stands between two attempts. */
import { existsSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { hiveAdmin } from '../../../src/clients/hive/admin.ts';
import { HiveSession, withSession } from '../../../src/clients/hive/client/session.ts';
import { hiveSink } from '../../../src/clients/hive/sink.ts';
import { Ledger } from '../../../src/clients/hive/write/ledger.ts';
import { createDraft } from '../../../src/clients/hive/write/table-ddl.ts';
import { LadingError } from '../../../src/core/errors.ts';
import { withContext } from '../../../src/engine/direct/call.ts';
import { until } from '../../support/cli.ts';
import { table } from '../../support/rows.ts';
import { isHive3 } from './version.ts';
import { hex, warehouse } from './write-support.ts';

const hive = warehouse();
const DAY_MS = 86_400_000;
const people = (...rows) => table({ id: 'int', name: 'string', p: 'string' }, rows);
const PARTITIONED = '(id int, name string) partitioned by (p string)';
const create = (name, shape = PARTITIONED) =>
  hive.sql(`create table ${name} ${shape} stored as orc tblproperties ('transactional'='true')`);
const { execute } = HiveSession.prototype;

/** Runs `around` in place of the next statement that matches. */
function intercept(pattern, around) {
  const spy = vi.spyOn(HiveSession.prototype, 'execute').mockImplementation(function (sql, options) {
    if (!pattern.test(sql)) return execute.call(this, sql, options);
    spy.mockRestore();
    return around(() => execute.call(this, sql, options));
  });
}

/** Starts a commit that has found no key, and stops it just before its statement. */
async function stalled(write, pattern = /^from /) {
  let wake;
  let done;
  await new Promise((reached, failed) => {
    intercept(pattern, (run) =>
      new Promise((resolve) => {
        wake = resolve;
        reached();
      }).then(run),
    );
    done = write.commit();
    done.catch(failed);
  });
  return () => {
    wake();
    return done;
  };
}

test.each([
  ['append', { mode: 'append' }, PARTITIONED],
  ['overwrite', { mode: 'overwrite' }, PARTITIONED],
  ['merge', { on: 'id' }, '(id int, name string, p string)'],
  ['merge_partitioned', { on: 'id' }, PARTITIONED],
])(
  '%s: racing commits leave one copy, and one that wakes after a newer write changes nothing',
  async (name, options, shape) => {
    const target = `race_${name}`;
    await create(target, shape);
    const write = await hive.staged(target, people([1, 'old', 'x'], [2, 'old', 'x']), options);
    const statement = options.on ? /^merge / : /^from /;
    const [late, ...twins] = [
      await stalled(write, statement),
      await stalled(write, statement),
      await stalled(write, statement),
    ];
    await Promise.all(twins.map((wake) => wake()));
    expect(await hive.rows(target)).toEqual([
      ['1', 'old', 'x'],
      ['2', 'old', 'x'],
    ]);
    await hive.write(target, people([1, 'new', 'x']), { mode: 'overwrite' });
    await late();
    await write.cleanup();
    expect(await hive.rows(target)).toEqual([['1', 'new', 'x']]);
  },
);

test('a merge waits for a running one that adds the same key', async () => {
  await create('queued');
  const [first, second] = await Promise.all(
    [1, 2].map(() => hive.staged('queued', people([1, 'a', 'x']), { on: ['id', 'name', 'p'] })),
  );
  const running = (await stalled(first, /^merge /))();
  await until('the first merge has its locks', async () =>
    (await hive.sql('show locks queued')).some((lock) => lock.includes('ACQUIRED')),
  );
  await Promise.all([running, second.commit()]);
  await Promise.all([first.cleanup(), second.cleanup()]);
  expect(await hive.rows('queued')).toEqual([['1', 'a', 'x']]);
});

test('racing appends to an external table arrive once each', async () => {
  await hive.sql('create external table outside (id int, name string, p string) stored as orc');
  const writes = [];
  for (const id of [1, 2]) writes.push(await hive.staged('outside', people([id, 'a', 'x']), { mode: 'append' }));
  const wakes = [await stalled(writes[0]), await stalled(writes[1])];
  await Promise.all(wakes.map((wake) => wake()));
  for (const write of writes) await write.commit().then(write.cleanup);
  expect(await hive.rows('outside')).toEqual([
    ['1', 'a', 'x'],
    ['2', 'a', 'x'],
  ]);
});

test('an empty overwrite that wakes after a newer write changes nothing', async () => {
  await create('emptied');
  const staging = hive.staged('emptied', people(), { mode: 'overwrite', partition: { p: 'x' } });
  if (await isHive3(hive.connection)) return expect(staging).rejects.toThrow('Hive 3 keeps the old ones');
  const write = await staging;
  const late = await stalled(write);
  await write.commit();
  await hive.write('emptied', people([1, 'new', 'x']), { mode: 'append' });
  await late();
  await write.cleanup();
  expect(await hive.rows('emptied')).toEqual([['1', 'new', 'x']]);
});

test('an overwrite whose staged rows are gone does not empty the table', async () => {
  await hive.write('kept', people([1, 'kept', 'x']));
  const write = await hive.staged('kept', people([2, 'lost', 'x']), { mode: 'overwrite' });
  await write.cleanup();
  await expect(write.commit()).rejects.toThrow('Hive sees 0 of the 1 staged rows');
  expect(await hive.rows('kept')).toEqual([['1', 'kept', 'x']]);
});

describe('a new table', () => {
  const lost = () => Promise.reject(new LadingError('UnknownOutcome', 'The reply was lost.'));

  test('is not there after a failure, and does not refuse the retry of the write that made it', async () => {
    const write = await hive.staged('made', people([1, 'a', 'x']), { mode: 'errorIfExists' });
    const before = await hive.tables();
    intercept(/ rename to /, lost);
    await expect(write.commit()).rejects.toThrow('reply was lost');
    expect(await hive.tables()).toEqual(before);
    intercept(/ rename to /, (run) => run().then(lost));
    await write.commit();
    expect((await hiveSink.begin(write.request())).outcome).toBe('committed');
    await write.cleanup();
    expect(await hive.rows('made')).toEqual([['1', 'a', 'x']]);
  });

  test('that another writer makes first is appended to', async () => {
    const write = await hive.staged('shared', people([1, 'a', 'x']), { mode: 'append' });
    const wake = await stalled(write, / rename to /);
    await hive.write('shared', people([2, 'b', 'x']));
    await wake();
    await write.cleanup();
    expect(await hive.rows('shared')).toEqual([
      ['1', 'a', 'x'],
      ['2', 'b', 'x'],
    ]);
  });
});

test('a table that changes under a staged write restarts it', async () => {
  await create('altered');
  const write = await hive.staged('altered', people([1, 'a', 'x']), { mode: 'append', missingColumns: 'allow' });
  await hive.sql('alter table altered add columns (extra int)');
  await expect(write.commit()).rejects.toMatchObject({ kind: 'Restart' });
  await write.cleanup();
});

test('a merge that dies before its marker is harmless to repeat, and one that cannot be exact changes nothing', async () => {
  await create('upserts');
  const write = await hive.staged('upserts', people([1, 'a', 'x']), { on: 'id' });
  intercept(/^from \(select s/, () => Promise.reject(new Error('Killed')));
  await expect(write.commit()).rejects.toThrow('Killed');
  await write.commit();
  await write.cleanup();

  const twice = table({ id: 'int', name: 'string', p: 'string', extra: 'int' }, [
    [1, 'b', 'x', 0],
    [5, 'b', 'x', 0],
    [5, 'c', 'x', 0],
  ]);
  await expect(hive.write('upserts', twice, { on: 'id', schemaDrift: 'addColumns' })).rejects.toThrow(
    '2 rows have the key id = "5"',
  );
  await expect(
    hive.write('upserts', people([1, 'b', 'x'], [5, 'b', 'x'], [5, 'c', 'x']), { on: 'id' }),
  ).rejects.toThrow('2 rows have the key id = "5"');
  await expect(hive.write('upserts', people([1, 'b', 'y']), { on: 'id' })).rejects.toThrow(
    'key id = "1" would change "p"',
  );
  expect(await hive.rows('upserts')).toEqual([['1', 'a', 'x']]);
});

test('the ledger drops old keys and checkpoints, and forgets a table that was dropped', async () => {
  await create('pruned');
  const ledger = await withSession(
    hive.connection,
    {},
    async (session) => new Ledger(session, hive.connection, { database: hive.database, name: 'pruned' }),
  );
  const commits = `${ledger.commits.database}.${ledger.commits.name}`;
  const [daily, often] = [hex(), hex()];
  const checkpoint = (id) =>
    withContext({}, (context) =>
      hiveSink.readCheckpoint({ connection: hive.connection, options: hive.step('pruned', {})[1], context }, id),
    );
  await hive.write('pruned', people(), { mode: 'append' }, { checkpoint: { id: often, sequence: 2, value: 'two' } });
  const [[tableId]] = await hive.sql(`select table_id from ${commits}`);
  const old = Date.now() - 40 * DAY_MS;
  await hive.sql(
    `insert into ${commits} values ('${tableId}', 'a', ${old}, '${often}', 1, 'one'), ('${tableId}', 'b', ${old}, '${daily}', 1, 'only'), ('${tableId}', 'c', ${old}, null, null, null)`,
  );

  const largest = { id: often, sequence: 3, value: 'x'.repeat(8 << 20) };
  await hive.write('pruned', people(), { mode: 'append' }, { checkpoint: largest });
  const left = await hive.sql(`select commit_key is not null, checkpoint_sequence from ${commits}`);
  expect(left.sort()).toEqual([
    ['false', '1'],
    ['true', null],
    ['true', '3'],
  ]);
  expect((await checkpoint(often)).value === largest.value).toBe(true);
  expect(await checkpoint(daily)).toEqual({ id: daily, sequence: 1, value: 'only' });

  const write = await hive.staged('pruned', people(), { mode: 'append' });
  const request = write.request();
  await expect(
    hiveSink.commit({ ...request, context: { ...request.context, startedAtMs: old } }, write.state, []),
  ).rejects.toThrow('over 30 days');
  await write.cleanup();

  await hive.sql('drop table pruned');
  await create('pruned');
  expect(await checkpoint(daily)).toBeUndefined();
});

test('the sweeper finds staged rows, an unfinished table and a ledger with no table', async () => {
  const write = await hive.staged('abandoned', people([1, 'a', 'x']));
  const { context } = write.request();
  const name = { database: hive.database, name: 'abandoned' };
  const before = await hive.tables();
  await withSession(hive.connection, {}, async (session) => {
    await new Ledger(session, hive.connection, name).create(context.id);
    await createDraft(session, name, write.state.layout, context);
  });
  const found = [];
  for await (const leftover of hiveAdmin.leftovers(hive.connection, context))
    if (leftover.id === context.id) found.push(leftover);
  expect(found.map(({ description }) => description.split(' ').slice(0, 2).join(' '))).toEqual([
    'staged rows',
    'the unfinished',
    'the ledger',
  ]);
  for (const leftover of found) await leftover.remove();
  expect(await hive.tables()).toEqual(before);
  expect((await hive.sql(`show tables in ${hive.connection.ledgerDatabase}`)).join()).not.toContain('abandoned');
  expect(existsSync(`${hive.connection.staging}/write-${context.id}`)).toBe(false);
  await write.cleanup();
});

test('different writes to one table at once, one of them large, all arrive', async () => {
  await create('busy', '(id int)');
  const schema = [{ name: 'id', type: { kind: 'int32' } }];
  const ids = (from, length) => {
    const values = Int32Array.from({ length }, (_, i) => from + i);
    return { schema, length, columns: [{ layout: 'number', length, validity: undefined, values }] };
  };
  const large = Array.from({ length: 30 }, (_, i) => ids(2 + i * 50_000, 50_000));
  await Promise.all([
    hive.write('busy', ids(0, 1), { mode: 'append' }),
    hive.write('busy', ids(1, 1), { mode: 'append' }),
    hive.write('busy', large[0], { mode: 'append' }, { batches: large }),
  ]);
  expect(await hive.sql('select count(*), sum(id) from busy')).toEqual([
    ['1500002', String((1_500_001 * 1_500_002) / 2)],
  ]);
});
