import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { tableFromArrays } from 'apache-arrow';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { closeIdleSessions } from '../../../src/clients/hive/client/session.ts';
import { hiveSession } from '../../../src/hive.ts';
import { gssapi } from '../../../src/net/sasl.ts';
import { ThriftClient } from '../../../src/net/thrift/channel.ts';
import { openSocketChannel } from '../../../src/net/thrift/socket-channel.ts';
import { releaseServer, server } from '../../support/servers.ts';
import { failure, readRows, run } from './read-support.ts';

const folder = mkdtempSync(join(tmpdir(), 'lading-kerberos-'));
const WHO = 'select logged_in_user()';
let hive;
let kerberos;

beforeAll(async () => {
  hive = await server('hive-kerberos');
  kerberos = hive.kerberos;
  vi.stubEnv('KRB5_CONFIG', hive.krb5Config);
  vi.stubEnv('KRB5CCNAME', `FILE:${folder}/empty`);
});

afterAll(async () => {
  await closeIdleSessions();
  vi.unstubAllEnvs();
  rmSync(folder, { recursive: true });
  await releaseServer('hive-kerberos');
});

test('auth-conf carries a long statement and a large result', async () => {
  const text = 'é'.repeat(100_000);
  const rows = await run(
    { url: hive.url, kerberos },
    `select logged_in_user(), '${text}' from (select explode(split(space(99), ' '))) t`,
  );
  expect(rows.length).toBe(100);
  expect(rows.every(([user, value]) => user === 'analyst' && value === text)).toBe(true);
});

test.each(['', ';cookieAuth=false'])('SPNEGO over HTTP%s, for a staged read', async (part) => {
  const connection = { url: hive.httpUrl + part, kerberos, staging: hive.staging };
  expect(await readRows(connection, { query: `${WHO} who`, readMode: 'staged' })).toEqual([['analyst']]);
});

test.each(['auth', 'auth-int'] as const)('%s, with the metastore as another Thrift service', async (qop) => {
  const sasl = gssapi({ service: 'hive', host: 'localhost', kerberos, qop: [qop] });
  const limits = { timeoutMs: 60_000 };
  const channel = await openSocketChannel(
    { host: '127.0.0.1', port: Number(new URL(hive.metastore).port), server: 'the metastore', sasl },
    limits,
  );
  const reply = await new ThriftClient(channel).call('get_all_databases', () => {}, limits);
  expect([sasl.layer !== undefined, reply.bytes.includes('default')]).toEqual([qop === 'auth-int', true]);
  channel.close();
});

test('a direct write and read sign in to the metastore with Kerberos, and fail with the fix without it', async () => {
  const connection = { url: hive.url, metastore: hive.metastore.replace('127.0.0.1', 'localhost'), kerberos };
  const session = hiveSession(connection);
  onTestFinished(() => session.close());
  const rows = tableFromArrays({ id: Int32Array.of(7) });
  await session.write(rows, { table: 'signed', mode: 'overwrite', writeMode: 'direct' });
  const direct = { table: 'signed', readMode: 'direct' };
  expect([await readRows(connection, direct), await run(connection, 'select * from signed')]).toEqual([
    [['7']],
    [['7']],
  ]);
  await expect(readRows({ ...connection, metastorePrincipal: 'none' }, direct)).rejects.toThrow('metastorePrincipal');
});

test('a ticket cache works until it expires, and a keytab gets a new ticket', async () => {
  const config = join(folder, 'krb5.conf');
  writeFileSync(config, readFileSync(hive.krb5Config, 'utf8').replace('[libdefaults]', '$&\nticket_lifetime = 8s'));
  vi.stubEnv('KRB5_CONFIG', config);
  const ticketCache = `FILE:${folder}/cache`;
  const signIn = (identity) => run({ url: hive.url, kerberos: identity }, WHO).finally(closeIdleSessions);
  expect(await signIn({ ...kerberos, ticketCache })).toEqual([['analyst']]);
  await expect
    .poll(() => signIn({ ticketCache }).catch((error) => error.message), { timeout: 60_000, interval: 2000 })
    .toMatch(/expired.*Run kinit/i);
  vi.stubEnv('KRB5_CONFIG', hive.krb5Config);
  await setTimeout(1000);
  expect(await signIn({ ...kerberos, ticketCache })).toEqual([['analyst']]);
  for (const url of [hive.url, hive.httpUrl])
    expect(await run({ url, kerberos: { ticketCache } }, WHO)).toEqual([['analyst']]);
  vi.stubEnv('KRB5CCNAME', ticketCache);
  expect(await signIn(undefined)).toEqual([['analyst']]);
  vi.stubEnv('KRB5CCNAME', `FILE:${folder}/empty`);
});

test.each<[string, () => object, RegExp]>([
  ['no ticket', () => ({ url: hive.url }), /Run kinit, or set kerberos.keytab/],
  ['no ticket, over HTTP', () => ({ url: hive.httpUrl }), /Run kinit, or set kerberos.keytab/],
  ['no principal in the URL', () => ({ url: hive.url.split(';')[0] }), /It wants Kerberos: add ;principal=/],
  ['a password over HTTP', () => ({ url: hive.httpUrl.replace(/;principal=[^;]*/, '') }), /HTTP 401.*wants Kerberos/],
  [
    'an unknown service',
    () => ({ url: hive.url.replace('hive/', 'other/'), kerberos }),
    /Check the server's principal/,
  ],
  [
    'a user whom the keytab lacks',
    () => ({ url: hive.url, kerberos: { ...kerberos, principal: 'nobody' } }),
    /kerberos\.keytab/,
  ],
  ['a missing keytab', () => ({ url: hive.url, kerberos: { keytab: `${folder}/none` } }), /Cannot read the keytab/],
  [
    'a weaker QOP',
    () => ({ url: `${hive.url};saslQop=auth`, kerberos }),
    /offers the protection auth-conf, but auth was/,
  ],
])('%s fails for good, with the fix', async (_, connection, message) => {
  const error = await failure(run(connection(), WHO));
  expect(error).toMatchObject({
    kind: expect.stringMatching(/Permanent|Invalid/),
    message: expect.stringMatching(message),
  });
});
