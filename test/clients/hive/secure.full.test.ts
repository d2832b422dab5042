import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { call, INFO } from '../../../src/clients/hive/client/service.ts';
import { closeIdleSessions, withSession } from '../../../src/clients/hive/client/session.ts';
import { ThriftClient } from '../../../src/net/thrift/channel.ts';
import { HttpChannel } from '../../../src/net/thrift/http-channel.ts';
import { tlsOptions } from '../../../src/net/tls.ts';
import { withZooKeeper } from '../../../src/net/zookeeper.ts';
import { freePort } from '../../../src/system/index.ts';
import { lading, project, ROOT } from '../../support/cli.ts';
import { releaseServer, server } from '../../support/servers.ts';
import { expectAbortToCancel, failure, readRows, run } from './read-support.ts';

const WHO = 'select logged_in_user()';
let hive;
const port = (url) => /:(\d+)/.exec(url)![1];
const as = (user, url, more = {}) => ({
  url,
  user,
  password: `${user}-secret`,
  trustStore: hive.trustStore,
  staging: hive.staging,
  ...more,
});

beforeAll(async () => {
  hive = await server('hive-secure');
});

afterAll(async () => {
  await closeIdleSessions();
  await releaseServer('hive-nosasl');
  await releaseServer('hive-secure');
});

describe.each(['url', 'httpUrl'])('TLS and passwords, by %s', (key) => {
  test('signs in with all in the URL', async () => {
    const url = `${hive[key]};user=admin;password=admin%2Dsecret;sslTrustStore=${encodeURIComponent(hive.trustStore)}`;
    expect(await run({ url }, WHO)).toEqual([['admin']]);
    expect(await run(as('analyst', hive[key], { trustStore: undefined, verifyCertificate: false }), WHO)).toEqual([
      ['analyst'],
    ]);
  });

  test.each<[string, (url: string) => object, RegExp]>([
    ['a wrong password', () => ({ password: 'hunter2' }), /refused the sign-in.*Check the user and password/],
    ['an unknown issuer', () => ({ trustStore: undefined }), /certificate is not trusted. Set trustStore/],
    [
      'another host name',
      (url) => ({ url: url.replace('localhost', '127.0.0.1') }),
      /certificate is for another host name/,
    ],
  ])('%s fails for good', async (_, change, message) => {
    const error = await failure(run(as('admin', hive[key], change(hive[key])), WHO));
    expect(error).toMatchObject({ kind: 'Permanent', message: expect.stringMatching(message) });
    expect(error.message).not.toMatch(/hunter2|secret|\n/);
  });

  test('an abort cancels the statement', () => expectAbortToCancel(as('admin', hive[key]), as('admin', hive.url)));

  test('no TLS names the setting', async () => {
    await expect(run(as('admin', hive[key].replace(';ssl=true', ''), { trustStore: undefined }), WHO)).rejects.toThrow(
      /transportMode and ssl/,
    );
  });
});

describe('HTTP', () => {
  test.each([
    ['hive.server2.auth', 1],
    [undefined, 3],
  ])('with the cookie %s, of which one is stale, three calls send the password %i times', async (authCookie, times) => {
    const authorize = vi.fn(async () => `Basic ${btoa('admin:admin-secret')}`);
    const place = {
      host: 'localhost',
      port: Number(port(hive.httpUrl)),
      path: '/hive2',
      server: 'Hive',
      tls: await tlsOptions(hive),
    };
    const client = new ThriftClient(
      new HttpChannel({ ...place, authCookie, authorize, cookies: { 'hive.server2.auth': 'cu=admin&rn=1&s=stale' } }),
    );
    const limits = { timeoutMs: 60_000 };
    const { sessionHandle } = await call(client, 'OpenSession', { client_protocol: 9 }, limits);
    const { infoValue } = await call(client, 'GetInfo', { sessionHandle, infoType: INFO.version }, limits);
    await call(client, 'CloseSession', { sessionHandle }, limits);
    client.channel.close();
    expect([infoValue.stringValue, authorize.mock.calls.length]).toEqual(['4.0.1', times]);
  });

  test('a wrong path names httpPath', async () => {
    await expect(run(as('admin', hive.httpUrl.replace('=/hive2', '=/other')), WHO)).rejects.toThrow(/Check httpPath/);
  });
});

describe('masks and row filters', () => {
  beforeAll(() =>
    run(
      as('admin', hive.url),
      'drop table if exists demo',
      "create table demo (id int, name string) stored as orc tblproperties ('transactional'='true')",
      "insert into demo values (1, 'Alice Johnson'), (100, 'Hidden Person')",
    ),
  );
  const masked = [['1', 'xxxxx xxxnson']];

  test.each(['fetch', 'staged'])('hold in %s mode', async (readMode) => {
    const analyst = as('analyst', hive.httpUrl);
    expect(await readRows(analyst, { table: 'demo', readMode })).toEqual(masked);
    expect(await readRows(analyst, { query: 'select array(name) names from demo', readMode })).toEqual([
      ['["xxxxx xxxnson"]'],
    ]);
    expect(await readRows(analyst, { table: 'demo', readMode }, { where: "name like '%nson'" })).toEqual(masked);
    expect(await readRows(as('admin', hive.httpUrl), { table: 'demo', readMode })).toEqual([
      ['1', 'Alice Johnson'],
      ['100', 'Hidden Person'],
    ]);
  });

  test('the example shows them', async () => {
    const cwd = project({
      'lading.yaml': { connections: { 'hive-secure': { type: 'hive', ...as('analyst', hive.httpUrl) } } },
    });
    const { json } = await lading(
      ['run', join(ROOT, 'examples/hive-masking.yaml'), '--json', '--param', `folder=${cwd}`],
      { cwd },
    );
    expect(json).toMatchObject({ status: 'completed' });
    expect(readFileSync(join(cwd, 'masked.csv'), 'utf8').trim().split(/\r?\n/)).toEqual([
      'id,fetched,staged',
      '1,xxxxx xxxnson,xxxxx xxxnson',
      '2,xxx xmith,xxx xmith',
    ]);
  });

  test('auto fetches, with a warning, for a user who may not stage', async () => {
    await run(
      as('admin', hive.url),
      'create table if not exists big stored as orc as select 1 id',
      "alter table big set tblproperties ('numRows'='9000000')",
    );
    const analyst = as('analyst', hive.url, { staging: `${hive.staging}/forbidden` });
    const warnings = [];
    expect(
      await readRows(analyst, { query: 'select * from big' }, { warn: (message) => warnings.push(message) }),
    ).toEqual([['1']]);
    expect(warnings).toEqual([expect.stringMatching(/could not be staged.*Permission denied/)]);
    await expect(readRows(analyst, { table: 'big', readMode: 'staged' })).rejects.toThrow(/Permission denied/);
  });
});

describe('a second server with no SASL, in the same ZooKeeper', () => {
  let second;
  const addressOf = (connection) =>
    withSession(connection, {}, async (session) => (await session.server()).address).finally(closeIdleSessions);
  const discovered = (url = hive.zooKeeperUrl) => ({ url, user: 'admin', password: 'admin-secret' });

  beforeAll(async () => {
    second = await server('hive-nosasl');
  });

  test('takes auth=noSasl, and is named when the client sends SASL', async () => {
    const rows = await run(
      { url: `${second.url};user=ann` },
      "select logged_in_user(), space(2000) from (select explode(split(space(999), ' '))) t",
    );
    expect(rows).toEqual(Array(1000).fill(['ann', ' '.repeat(2000)]));
    await expect(run({ url: second.url.replace(';auth=noSasl', '') }, WHO)).rejects.toThrow(
      /add ;auth=noSasl to the URL/,
    );
  });

  test('each server is reached as its node says, and one that died is passed over', async () => {
    const url = `${hive.zooKeeperUrl.replace('//', `//127.0.0.1:${await freePort()},`)};sslTrustStore=${encodeURIComponent(hive.trustStore)}`;
    const seen = new Set();
    for (let tries = 0; tries < 40 && seen.size < 2; tries++) seen.add(port(await addressOf(discovered(url))));
    expect(seen).toEqual(new Set([port(hive.url), port(second.url)]));

    await releaseServer('hive-nosasl');
    await expect(run(second, WHO)).rejects.toThrow(/nothing listens/);
    for (let tries = 0; tries < 10; tries++) expect(port(await addressOf(discovered(url)))).toBe(port(hive.url));
    // It was killed, so its node was still there to be tried.
    expect(await withZooKeeper({ hosts: hive.cluster.zooKeeper }, (zk) => zk.getChildren('/hiveserver2'))).toHaveLength(
      2,
    );
  });

  test('a wrong namespace is named', async () => {
    await expect(run(discovered(hive.zooKeeperUrl.replace('=hiveserver2', '=other')), WHO)).rejects.toThrow(
      /no HiveServer2 under "other"/,
    );
  });
});
