import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { afterAll, beforeAll, expect } from 'vitest';
import { closeIdleSessions, withSession } from '../../../src/clients/hive/client/session.ts';
import { readOptions } from '../../../src/clients/hive/options.ts';
import { hiveSource } from '../../../src/clients/hive/source.ts';
import { readTable } from '../../../src/engine/direct/tables.ts';
import { sorted, textRows } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';

export const unique = (prefix) => `${prefix}_${randomBytes(4).toString('hex')}`;

export const failure = (promise) =>
  promise.then(
    () => Promise.reject(new Error('Expected a failure')),
    (error) => error,
  );

export function open(connection, options, more = {}) {
  return readTable(hiveSource, { connection, options: readOptions.parse({ connection: 'hive', ...options }), ...more });
}

export async function readRows(connection, options, more = {}) {
  return sorted(await textRows((await open(connection, options, more)).batches));
}

/** Runs the statements in one session, and gives the rows of the last. */
export function run(connection, ...statements) {
  return withSession(connection, {}, async (session) => {
    let rows;
    for (const statement of statements) rows = await session.rows(statement);
    return rows;
  });
}

/** A connection to a database and staging folder of this test file's own. It is filled in before the first test. */
export function ownDatabase() {
  const database = unique('read');
  const connection: any = {};
  beforeAll(async () => {
    const { url, staging } = await server('hive');
    await run({ url }, `create database ${database}`);
    Object.assign(connection, { url: url.replace(/default$/, database), staging: `${staging}/${database}` });
  });
  afterAll(async () => {
    await run(connection, `drop database ${database} cascade`);
    await closeIdleSessions();
  });
  return { connection, database };
}

/** Aborts an insert on `connection` once its task runs, and sees on `observer` that it ends and commits nothing. */
export async function expectAbortToCancel(connection, observer) {
  const table = unique('slow');
  await run(
    observer,
    `create table ${table} (a string, b string) stored as orc tblproperties ('transactional'='true')`,
  );
  // The sandbox runs tasks inside HiveServer2, so a query sees this property. It lets a cancelled task run out.
  const mark = `reflect('java.lang.System', 'setProperty', '${table}', 'running')`;
  const insert = `insert into ${table} select ${mark}, reflect('java.lang.Thread', 'sleep', 8000L)`;
  const abort = new AbortController();
  const running = failure(withSession(connection, abort, (session) => session.execute(insert)));
  const ask = async (sql) => (await run(observer, sql)).flat();
  const patiently = { timeout: 120_000, interval: 200 };
  await expect
    .poll(() => ask(`select reflect('java.lang.System', 'getProperty', '${table}')`), patiently)
    .toEqual(['running']);
  abort.abort(new Error('Stop'));
  expect((await running).message).toBe('Stop');
  await expect.poll(() => ask(`show locks ${table}`), patiently).not.toContain('ACQUIRED');
  expect(await ask(`select * from ${table}`)).toEqual([]);
}

/** Stands between a client and Hive's binary port, to count calls and to cut the connections. */
export async function relay(url) {
  const [, port] = /:(\d+)\//.exec(url)!;
  const sockets = new Set<Socket>();
  const state = { sent: '', cutAfter: '', cuts: 0 };
  let holding: { text: string; reach(): void; released: Promise<void> } | undefined;
  const cut = () => {
    for (const socket of sockets) socket.destroy();
  };
  const listener = createServer((client) => {
    const hive = connect(Number(port), '127.0.0.1');
    for (const socket of [client, hive]) sockets.add(socket.on('error', () => {}));
    client.on('data', (chunk) => {
      state.sent += chunk.toString('latin1');
      if (state.cuts > 0 && chunk.includes(state.cutAfter)) {
        state.cuts--;
        client.destroy();
      }
      if (holding && chunk.includes(holding.text)) {
        hive.cork();
        holding.released.then(() => hive.uncork());
        holding.reach();
        holding = undefined;
      }
    });
    client.pipe(hive).pipe(client);
  }).listen(0, '127.0.0.1');
  await once(listener, 'listening');
  return {
    url: url.replace(port, (listener.address() as any).port),
    calls: (method) => state.sent.split(method).length - 1,
    /** The next request with this text reaches Hive, but its reply is lost. */
    loseReplyTo: (text, cuts = 1) => Object.assign(state, { cutAfter: text, cuts }),
    /** The next request with this text waits for `release`. */
    hold(text) {
      let release;
      const released = new Promise<void>((resolve) => {
        release = resolve;
      });
      const reached = new Promise<void>((reach) => {
        holding = { text, reach, released };
      });
      return { reached, release };
    },
    cut,
    close: () => {
      listener.close();
      cut();
    },
  };
}
