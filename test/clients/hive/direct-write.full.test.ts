/** Direct writes beside Hive's own writers, and beside each other. */
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { getTable } from '../../../src/clients/hive/client/metastore/tables.ts';
import { abort } from '../../../src/clients/hive/client/metastore/transactions.ts';
import { HiveSession } from '../../../src/clients/hive/client/session.ts';
import { DirectLedger } from '../../../src/clients/hive/direct/write/ledger.ts';
import { hiveSink } from '../../../src/clients/hive/sink.ts';
import { ledgerTables } from '../../../src/clients/hive/write/ledger-format.ts';
import { withContext } from '../../../src/engine/direct/call.ts';
import { sorted, table } from '../../support/rows.ts';
import { ACID, directWarehouse, INSERT_ONLY, idsOf, people, range } from './direct-support.ts';
import { failure, relay } from './read-support.ts';
import { hex } from './write-support.ts';

const hive = directWarehouse();
const ids = async (name) => idsOf(await hive.agreed(name));
const create = (name, more = '') => hive.sql(`create table ${name} (id int, name string) ${more} ${ACID}`);
const hidden = async (name) =>
  readdirSync(await hive.folder(name)).filter((each) => each.startsWith('.hive-staging_lading'));

test('Hive updates, deletes and compacts what parallel writers put into static and dynamic partitions', async () => {
  await create('parts', 'partitioned by (day date, tag string)');
  const columns = { ID: 'bigint', name: 'string', tag: 'string' };
  const day = { partition: { day: '2024-01-01' } };
  // The rows that are deleted below are long, so that the write has enough bytes for two pieces.
  const many = table(
    columns,
    range(0, 50_000).map((id) => [id, `name ${id % 100}`.padEnd(id < 6 ? 0 : 80), ['a/b', 'é 100%', null][id % 3]]),
  );
  await hive.writeDirect('parts', many, day, { batches: range(0, 12).map(() => many) });
  const first = `${await hive.folder('parts')}/day=2024-01-01/tag=a%2Fb`;
  expect(readdirSync(`${first}/delta_0000001_0000001_0000`)).toEqual(['bucket_00000', 'bucket_00001']);

  await hive.all('delete from parts where id >= 6', "update parts set name = 'new' where id = 3");
  await hive.compact('parts', 'major', "day='2024-01-01', tag='a/b'");
  expect(readdirSync(first)).toContainEqual(expect.stringMatching(/^base_0000003_v/));
  await hive.writeDirect('parts', table(columns, [[7, 'only', 'é 100%']]), { ...day, mode: 'overwrite' });
  await hive.writeDirect('parts', people(8), { partition: { day: '2024-01-02', tag: 'x' } });
  const expected = [
    ...range(0, 12).flatMap(() => [
      ['0', 'name 0', '2024-01-01', 'a/b'],
      ['3', 'new', '2024-01-01', 'a/b'],
      ['2', 'name 2', '2024-01-01', null],
      ['5', 'name 5', '2024-01-01', null],
    ]),
    ['7', 'only', '2024-01-01', 'é 100%'],
    ['8', 'name 8', '2024-01-02', 'x'],
  ];
  expect(await hive.readDirect('parts')).toEqual(sorted(expected));
  expect(idsOf(await hive.rows('parts'))).toEqual(idsOf(expected));

  await hive.writeDirect('parts', people(), { partition: { day: '2024-01-01', tag: 'a/b' }, mode: 'overwrite' });
  expect(idsOf(await hive.rows('parts'))).toEqual(idsOf(expected.filter((row) => row[3] !== 'a/b')));
  expect(await hidden('parts')).toEqual([]);
});

test("a partition's count is right afterwards, also if Hive took it while the write was open", async () => {
  await create('counted', 'partitioned by (p int)');
  await hive.sql("insert into counted partition (p = 1) values (1, 'a')");
  const count = async () => (await hive.sql('select count(*) from counted'))[0][0];
  const plan = (await hive.sql('explain select count(*) from counted')).join();
  expect([await count(), plan]).toEqual(['1', expect.not.stringContaining('TableScan')]);
  const write = await hive.stageDirect('counted', people(2), { partition: { p: 1 } });
  await hive.sql('analyze table counted partition (p = 1) compute statistics');
  await write.commit();
  await write.cleanup();
  expect(await count()).toBe('2');
});

test('insert-only tables, nested values and new columns', async () => {
  await hive.sql(
    `create table plain (id int, tag struct<name:string,value:int>) partitioned by (p int) stored as orc ${INSERT_ONLY}`,
  );
  const columns = { id: 'int', tag: 'struct<value:int,name:string>', p: 'int' };
  await hive.writeDirect(
    'plain',
    table(columns, [
      [1, [1, 'n'], 1],
      [2, null, 2],
    ]),
  );
  const wider = table({ ...columns, extra: 'array<date>' }, [[3, null, 1, ['0001-01-01']]]);
  await expect(hive.writeDirect('plain', wider)).rejects.toThrow('schemaDrift');
  await hive.writeDirect('plain', wider, { schemaDrift: 'addColumns' });
  await hive.writeDirect('plain', table(columns, []), {
    partition: { p: 2 },
    mode: 'overwrite',
    missingColumns: 'allow',
  });
  expect(await hive.agreed('plain')).toEqual([
    ['1', '{"name":"n","value":1}', null, '1'],
    ['3', null, '["0001-01-01"]', '1'],
  ]);
});

test('of writes with one key, direct or staged, one takes effect, and writes with other keys all do', async () => {
  await create('raced');
  const commitKey = hex();
  const checkpoint = (value) => ({ id: commitKey, sequence: 1, value });
  const twins = [];
  for (const id of [1, 2, 3])
    twins.push(await hive.stageDirect('raced', people(id), {}, { commitKey, checkpoint: checkpoint(String(id)) }));
  const others = [await hive.stageDirect('raced', people(10)), await hive.stageDirect('raced', people(11))];
  await Promise.all([...twins, ...others].map((write) => write.commit().finally(write.cleanup)));
  const [winner, ...rest] = await ids('raced');
  expect(rest).toEqual([10, 11]);
  const options = hive.step('raced', {})[1];
  expect(
    await withContext({}, (context) =>
      hiveSink.readCheckpoint({ connection: hive.connection, options, context }, commitKey),
    ),
  ).toEqual(checkpoint(String(winner)));

  // The staged statement takes its snapshot while the direct commit holds the lock, and so must look again.
  const second = { commitKey: hex() };
  const held = await relay(`${hive.direct.metastore}/`);
  onTestFinished(held.close);
  const direct = await hive.stageDirect(
    'raced',
    people(20),
    {},
    { ...second, connection: { ...hive.direct, metastore: held.url } },
  );
  const staged = await hive.staged('raced', people(21), { mode: 'append' }, second);
  const { reached, release } = held.hold('alter_table_req');
  const committing = direct.commit();
  await reached;
  const loading = staged.commit();
  const { lock } = ledgerTables(hive.connection, { database: hive.database, name: 'raced' });
  await expect
    .poll(async () => (await hive.sql('show locks')).filter((row) => row.includes(lock.name)).flat(), {
      timeout: 60_000,
    })
    .toContain('WAITING');
  release();
  await Promise.all([committing.finally(direct.cleanup), loading.finally(staged.cleanup)]);
  expect(await ids('raced')).toEqual([winner, 10, 11, 20]);

  await hive.write('raced', people(30), { mode: 'append' }, { key: 'staged first' });
  expect(await hive.writeDirect('raced', people(31), {}, { key: 'staged first' })).toMatchObject({
    outcome: 'committed',
  });
  expect(await hive.transactions()).toEqual([]);
});

test('a commit that is cut off at any call is finished by its retry, once', async () => {
  const cut = await relay(`${hive.direct.metastore}/`);
  onTestFinished(cut.close);
  const connection = { ...hive.direct, metastore: cut.url };
  const calls = ['commit_txn', 'alter_table_req', 'add_partitions_req', 'add_dynamic_partitions', 'commit_txn'];
  for (const [p, call] of calls.entries()) {
    const name = p < 2 ? `new_${p}` : 'new_0';
    const write = await hive.stageDirect(name, people(p), { partition: { p } }, { connection });
    const { reached, release } = cut.hold(call);
    const [request, crash] = [write.request(), new AbortController()];
    const dying = failure(
      hiveSink.commit(
        { ...request, context: { ...request.context, signal: crash.signal } },
        write.state,
        write.receipts,
      ),
    );
    await reached;
    release();
    crash.abort(new Error('Crash'));
    await dying;
    await write.commit();
    await write.commit();
    await write.cleanup();
  }
  expect([await ids('new_0'), await ids('new_1')]).toEqual([[0, 2, 3, 4], [1]]);
  expect((await hive.tables()).filter((name) => name.startsWith('lading_new'))).toEqual([]);
  expect(await hive.transactions()).toEqual([]);
});

test.each<[string, (write, name) => Promise<unknown>, string, number[]]>([
  ['an abort', (write) => hive.metastore((client) => abort(client, write.state.transaction)), 'was aborted', [1]],
  ['a second plan', (write) => hiveSink.begin(write.request()), 'was aborted', [1]],
  [
    'a later overwrite',
    (_, name) => hive.writeDirect(name, people(3), { mode: 'overwrite' }),
    'Another writer replaced',
    [3],
  ],
  ['a truncation', (_, name) => hive.sql(`truncate table ${name}`), 'Nothing was committed', []],
  [
    'a new table of the same name',
    (_, name) => hive.sql(`drop table ${name}`).then(() => create(name)),
    'Nothing was committed',
    [],
  ],
  [
    'a damaged file',
    async (write, name) => {
      const path = `${await hive.folder(name)}/${(await hidden(name))[0]}/${write.receipts[0][0].work}`;
      writeFileSync(path, readFileSync(path).fill(7, 10, 11));
    },
    'was damaged',
    [1],
  ],
])('after %s, a write restarts and leaves nothing', async (_, meanwhile, message, expected) => {
  const name = `t_${hex(4)}`;
  await hive.writeDirect(name, people(1));
  const write = await hive.stageDirect(name, people(2));
  await meanwhile(write, name);
  const error = await failure(write.commit().finally(write.cleanup));
  expect(error).toMatchObject({ kind: 'Restart', message: expect.stringContaining(message) });
  expect([await ids(name), await hidden(name), await hive.transactions()]).toEqual([expected, [], []]);
});

test('a bad value leaves no table and no transaction, and of two who create a table, one does', async () => {
  const bad = table({ id: 'int', at: 'timestamp' }, [[1, '1969-12-31 23:59:59.5']]);
  await expect(hive.writeDirect('bad', bad)).rejects.toThrow('Column "at", row 1');
  const [first, ...late] = await Promise.all(
    ['append', 'ignore', 'errorIfExists', 'append'].map((mode, id) => hive.stageDirect('made', people(id), { mode })),
  );
  await first.commit().finally(first.cleanup);
  const outcomes = [];
  for (const write of late)
    outcomes.push(
      await write
        .commit()
        .then(
          () => write.warnings[0],
          (error) => error.kind,
        )
        .finally(write.cleanup),
    );
  expect(outcomes).toEqual([expect.stringContaining('created the table first'), 'Permanent', 'Restart']);
  expect(await ids('made')).toEqual([0]);
  expect((await hive.tables()).filter((name) => /^(bad|lading_new)/.test(name))).toEqual([]);
  expect(await hive.transactions()).toEqual([]);
});

test('a writer who creates a table waits for the rename of another', async () => {
  const slow = await relay(`${hive.direct.metastore}/`);
  onTestFinished(slow.close);
  const connection = { ...hive.direct, metastore: slow.url };
  const first = await hive.stageDirect('renamed', people(1), {}, { connection });
  const second = await hive.stageDirect('renamed', people(2), {}, { connection });
  const committed = slow.hold('commit_txn');
  const winner = first.commit();
  await committed.reached;
  const renaming = slow.hold('alter_table_req');
  committed.release();
  await renaming.reached;
  const loser = failure(second.commit());
  await expect.poll(() => slow.calls('check_lock'), { timeout: 60_000 }).toBeGreaterThan(1);
  renaming.release();
  await winner;
  expect((await loser).kind).toBe('Restart');
  await Promise.all([first.cleanup(), second.cleanup()]);
  expect(await ids('renamed')).toEqual([1]);
});

describe("a ledger's folder", () => {
  async function removeFolders(name, ...parts) {
    const tables = ledgerTables(hive.connection, { database: hive.database, name });
    for (const part of parts) {
      const { location } = await hive.metastore((client) => getTable(client, tables[part]));
      rmSync(location.replace(/^file:/, ''), { recursive: true });
    }
  }
  const append = (name, id) => hive.write(name, people(id), { mode: 'append' });

  test('is restored by a staged write that lost the race to create it', async () => {
    await create('raced_staged');
    const { execute } = HiveSession.prototype;
    const spy = vi.spyOn(HiveSession.prototype, 'execute').mockImplementation(async function (sql, options) {
      const result = await execute.call(this, sql, options);
      if (/^create table if not exists \S*_commits_v1/.test(sql))
        await removeFolders('raced_staged', 'commits', 'lock');
      return result;
    });
    await append('raced_staged', 1).finally(() => spy.mockRestore());
    const checkpoint = { id: hex(), sequence: 255, value: 'prunes' };
    await hive.writeDirect('raced_staged', people(2), {}, { checkpoint });
    expect(await ids('raced_staged')).toEqual([1, 2]);
  });

  test('is restored by a direct write that lost the race to create it', async () => {
    await create('raced_direct');
    const created = DirectLedger.prototype.create;
    vi.spyOn(DirectLedger.prototype, 'create').mockImplementationOnce(async function (id) {
      await created.call(this, id);
      await removeFolders('raced_direct', 'commits', 'lock');
    });
    await (await hive.stageDirect('raced_direct', people(0))).cleanup();
    await append('raced_direct', 1);
    expect(await ids('raced_direct')).toEqual([1]);
  });

  test('may be missing for a direct write until the first commit, and for no write after it', async () => {
    await create('lost');
    await (await hive.stageDirect('lost', people(0))).cleanup();
    await removeFolders('lost', 'commits');
    await hive.writeDirect('lost', people(1));
    await removeFolders('lost', 'commits');
    await expect(hive.writeDirect('lost', people(2))).rejects.toThrow('finds no folder');
    await expect(append('lost', 3)).rejects.toThrow('Its ledger has no folder. Restore the folder.');
    expect(await ids('lost')).toEqual([1]);
  });
});

test('pruning the ledger keeps recent keys and the newest checkpoint', async () => {
  const id = hex();
  const write = (sequence) =>
    hive.writeDirect(
      'pruned',
      people(sequence),
      {},
      { key: String(sequence), checkpoint: { id, sequence, value: `v${sequence}` } },
    );
  for (const sequence of [254, 255, 256]) await write(sequence);
  const { commits } = ledgerTables(hive.connection, { database: hive.database, name: 'pruned' });
  expect(
    sorted(await hive.sql(`select commit_key is not null, checkpoint_value from ${commits.database}.${commits.name}`)),
  ).toEqual([
    ['true', 'v255'],
    ['true', 'v256'],
    ['true', null],
  ]);
  expect(await write(254)).toMatchObject({ outcome: 'committed' });
});
