import { mkdirSync, readdirSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { hiveAdmin } from '../../../src/clients/hive/admin.ts';
import { withSession } from '../../../src/clients/hive/client/session.ts';
import { hiveCommand } from '../../../src/clients/hive/command.ts';
import { executeOptions } from '../../../src/clients/hive/options.ts';
import { hiveSource } from '../../../src/clients/hive/source.ts';
import { withContext } from '../../../src/engine/direct/call.ts';
import { runCommand } from '../../../src/engine/direct/tables.ts';
import { LocalStore } from '../../../src/storage/local-store.ts';
import { freePort } from '../../../src/system/index.ts';
import { until } from '../../support/cli.ts';
import { failure, ownDatabase, relay, run } from './read-support.ts';
import { isHive3 } from './version.ts';

const { connection, database } = ownDatabase();

const execute = (statement, more = {}, to = connection) =>
  runCommand(hiveCommand, {
    connection: to,
    options: executeOptions.parse({ connection: 'hive', statement }),
    ...more,
  });

async function relayed() {
  const between = await relay(connection.url);
  onTestFinished(between.close);
  return { ...between, connection: { url: between.url } };
}

async function all(items) {
  const list = [];
  for await (const item of items) list.push(item);
  return list;
}

describe('sessions', () => {
  test('one is reused, unless it was changed or its connection died', async () => {
    const { connection, calls, cut } = await relayed();
    const queue = () => run(connection, 'set tez.queue.name');
    await withSession(connection, {}, (session) =>
      session.execute('show tables', { settings: { 'tez.queue.name': 'mine' } }),
    );
    const before = await queue();
    expect([calls('OpenSession'), before.join()]).toEqual([1, expect.not.stringContaining('mine')]);
    await run(connection, '-- a comment\n set tez.queue.name=mine');
    expect(await queue()).toEqual(before);
    await run(connection, 'show tables');
    cut();
    expect(await run(connection, 'select 1')).toEqual([['1']]);
  });

  test("the URL's settings and variables reach the session, and every host is tried", async () => {
    const dead = `127.0.0.1:${await freePort()}`;
    const url = `${connection.url.replace('//', `//${dead},`)};user=ann?tez.queue.name=q1#region=north`;
    expect(
      await run({ url }, "select '${hiveconf:tez.queue.name}', '${region}', logged_in_user(), current_database()"),
    ).toEqual([['q1', 'north', 'ann', database]]);
    const refused = await failure(run({ url: `jdbc:hive2://${dead}/;retries=2;retryInterval=1` }, 'select 1'));
    expect(refused).toMatchObject({ kind: 'Transient', message: expect.stringContaining(`${dead}: nothing listens`) });
  });

  test('a reader that waits holds the server back, one batch ahead', async () => {
    const { url, calls } = await relayed();
    // With no job, Hive 3 sends all that one row explodes into at once.
    const settings = (await isHive3(connection)) ? { 'hive.fetch.task.conversion': 'none' } : {};
    await withSession({ url: `${url};fetchSize=10` }, {}, async (session) => {
      for await (const batch of (await session.query("select explode(split(space(999), ' '))", { settings })).batches) {
        await until('it fetches ahead', () => calls('FetchResults') > 1);
        await setTimeout(300);
        expect([batch.length, calls('FetchResults')]).toEqual([10, 2]);
        break;
      }
    });
    expect(calls('CloseOperation')).toBe(1);
  });

  test('a call has a deadline', async () => {
    const { url, hold } = await relayed();
    hold('ExecuteStatement');
    const error = await failure(run({ url, callTimeout: 500 }, 'select 1'));
    expect(error).toMatchObject({
      kind: 'UnknownOutcome',
      message: expect.stringMatching(/did not answer within 0.5 s/),
    });
  });

  test.each([
    [';auth=noSasl', /take auth=noSasl out of the URL/],
    [';transportMode=http', /Check transportMode and ssl/],
    [';ssl=true', /TLS/],
  ])('%s against a plain SASL server names the setting', async (part, message) => {
    await expect(run({ url: connection.url + part }, 'select 1')).rejects.toThrow(message);
  });

  test("describe gives a table's details", async () => {
    await run(
      connection,
      "create table d (id int comment 'two\\nlines', `# odd` struct<`a b`:decimal(5,2)>) partitioned by (p date) clustered by (id) sorted by (id) into 2 buckets stored as parquet tblproperties ('note'='\\té \"q\"', 'transactional'='true', 'transactional_properties'='insert_only')",
    );
    const [info, missing] = await withSession(connection, {}, async (session) => [
      await session.describe({ database, name: 'd' }),
      await session.describe({ database, name: 'e' }),
    ]);
    expect(missing).toBeUndefined();
    expect(info).toMatchObject({
      columns: [
        { name: 'id' },
        { name: '# odd', type: { fields: [{ name: 'a b', type: { precision: 5, scale: 2 } }] } },
      ],
      partitionColumns: [{ name: 'p', type: { kind: 'date' } }],
      ...{ kind: 'managed', transactional: 'insertOnly', format: 'parquet', properties: { note: '\té "q"' } },
      buckets: { count: 2, columns: ['id'], sortedBy: ['id'] },
    });
  });
});

describe('hive.execute', () => {
  test('runs a script in one session, counts rows, and says where it stopped', async () => {
    const params = { year: { type: 'integer', value: '2024' }, note: { type: 'string', value: "a';b" } };
    const script = [
      "create table t_{{year}} (note string) stored as orc tblproperties ('transactional'='true');",
      "insert into t_{{year}} values ($note), (';')",
    ];
    expect(await execute(script, { params, dryRun: true })).toEqual({});
    expect(await execute(script, { params })).toEqual((await isHive3(connection)) ? {} : { rows: 2 });
    expect(await run(connection, 'select * from t_2024')).toEqual([["a';b"], [';']]);
    const error = await failure(execute('drop table t_2024; select * from t_2024'));
    expect(error).toMatchObject({
      kind: 'Permanent',
      message: expect.stringMatching(/^Statement 2 of 2: .*not found.* Those before it took effect\.$/),
    });
  });

  test('a lost reply is an unknown outcome, and the statement is not sent again', async () => {
    const { connection, calls, loseReplyTo } = await relayed();
    loseReplyTo('create table lost');
    expect((await failure(execute('create table lost (id int)', {}, connection))).kind).toBe('UnknownOutcome');
    expect(calls('create table lost')).toBe(1);
    expect(hiveCommand.repeatable(executeOptions.parse({ connection: 'hive', statement: 'drop table t' }))).toBe(false);
  });
});

describe('check and sweep', () => {
  test('check proves the sign-in and staging both ways, and leaves nothing', async () => {
    expect(await withContext({}, (context) => all(hiveAdmin.check(connection, context)))).toEqual([
      expect.stringMatching(/^Signed in to Apache Hive (4\.0\.1|3\.1\.\S+) at 127/),
      `Ran a query in the database ${database}`,
      `Hive reads what this machine writes to ${connection.staging}`,
      `This machine reads what Hive writes to ${connection.staging}`,
    ]);
    expect(readdirSync(connection.staging)).toEqual([]);
  });

  test('a staging folder that Hive does not share fails a check and a read, and is never read as empty', async () => {
    await withContext({}, async (own) => {
      // Hive is told of one folder and this side uses another, as when they are on two machines.
      const elsewhere = Object.assign(new LocalStore(own.scratch.address()), {
        address: (path = '') => `${connection.staging}-remote/${path}`,
        localPath: LocalStore.prototype.localPath.bind(new LocalStore(own.scratch.address())),
      });
      const context = { ...own, openStore: async () => elsewhere };
      await expect(all(hiveAdmin.check(connection, context))).rejects.toThrow(/Hive does not see a file/);
      const request: any = { connection, context, options: { query: 'select 1 id', readMode: 'staged' } };
      const everything = async (schema): Promise<any> => ({ schema, predicate: { kind: 'constant', value: true } });
      await expect(hiveSource.begin(request, everything)).rejects.toThrow(/this worker finds nothing there/);
    });
  });

  test("leftovers are the staged reads, and no one else's folders", async () => {
    const id = 'ab'.repeat(16);
    for (const name of [`read-${id}/attempt`, 'read-me'])
      mkdirSync(`${connection.staging}/${name}`, { recursive: true });
    await withContext({}, async (context) => {
      const found = (await all(hiveAdmin.leftovers(connection, context))).filter(({ description }) =>
        description.includes(connection.staging),
      );
      expect(found.map((leftover) => leftover.id)).toEqual([id]);
      await found[0].remove();
    });
    expect(readdirSync(connection.staging)).toEqual(['read-me']);
  });
});
