import { execFile } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { java } from '../../sandbox/java.ts';
import { tlsOptions } from '../../src/net/tls.ts';
import { Wire } from '../../src/net/wire.ts';

const folder = mkdtempSync(join(tmpdir(), 'lading-tls-'));
const at = (name) => join(folder, name);
const password = 'changeit';
let listener;

function keytool(store, ...args) {
  const type = store.endsWith('jks') ? 'JKS' : 'PKCS12';
  const options = [
    '-J-XX:TieredStopAtLevel=1',
    '-noprompt',
    '-keystore',
    at(store),
    '-storetype',
    type,
    '-storepass',
    password,
  ];
  return promisify(execFile)(java('keytool'), [...args, ...options]);
}

/** The stores are made by Java, as a cluster's are. The server wants a client certificate, and says whose it got. */
beforeAll(async () => {
  const generate = (store, algorithm, name) =>
    keytool(
      store,
      '-genkeypair',
      '-keyalg',
      algorithm,
      '-keypass',
      password,
      '-dname',
      `CN=${name}`,
      '-ext',
      'san=ip:127.0.0.1',
    );
  await Promise.all([generate('rsa.p12', 'RSA', 'rsa'), generate('ec.jks', 'EC', 'ec')]);
  const ec = await tlsOptions({ keyStore: at('ec.jks'), keyStorePassword: password });
  const rsa = (await keytool('rsa.p12', '-exportcert', '-rfc')).stdout;
  writeFileSync(at('ec.pem'), `${ec.cert}${ec.key}`);
  writeFileSync(at('both.pem'), `${rsa}${ec.cert}`);
  writeFileSync(at('junk'), 'not a store');
  writeFileSync(at('cut.jks'), readFileSync(at('ec.jks')).subarray(0, 100));
  await Promise.all(['trust.p12', 'trust.jks'].map((store) => keytool(store, '-importcert', '-file', at('both.pem'))));
  listener = createServer(
    { pfx: readFileSync(at('rsa.p12')), passphrase: password, ca: [rsa, ec.cert], requestCert: true },
    (socket) => socket.end(socket.getPeerCertificate().subject.CN),
  ).listen(0, '127.0.0.1');
  await once(listener, 'listening');
});

afterAll(() => {
  listener.close();
  rmSync(folder, { recursive: true });
});

async function greeting(trustStore, keyStore) {
  const stores = { trustStore: trustStore && at(trustStore), keyStore: keyStore && at(keyStore) };
  const tls = await tlsOptions({ ...stores, trustStorePassword: password, keyStorePassword: password });
  const limits = { timeoutMs: 60_000 };
  const wire = await Wire.connect(
    { host: '127.0.0.1', port: listener.address().port, server: 'the server', tls },
    limits,
  );
  return String(await wire.within(limits, () => wire.readSome()));
}

test.each([
  ['both.pem', 'ec.pem', 'ec'],
  ['trust.p12', 'rsa.p12', 'rsa'],
  ['trust.jks', 'ec.jks', 'ec'],
])('mutual TLS with %s and %s', async (trustStore, keyStore, name) => {
  expect(await greeting(trustStore, keyStore)).toBe(name);
});

test('a JKS trust store needs no password, as in Java', async () => {
  const { ca } = await tlsOptions({ trustStore: at('trust.jks') });
  expect(new X509Certificate(ca![0] as string).subject).toBe('CN=rsa');
});

test('each side must trust the other', async () => {
  for (const trustStore of [undefined, 'ec.jks'])
    await expect(greeting(trustStore, 'ec.jks')).rejects.toThrow(/not trusted. Set trustStore/);
  await expect(greeting('both.pem', undefined)).rejects.toThrow(/wants a client certificate.*Set keyStore/);
});

test.each([
  ['trustStore', 'trust.jks', 'hunter2', /password is wrong/],
  ['trustStore', 'trust.p12', 'hunter2', /password/i],
  ['trustStore', 'junk', password, /not a PEM, PKCS12 or JKS/],
  ['trustStore', 'cut.jks', undefined, /cut short/],
  ['trustStore', 'missing', password, /no such file/],
  ['keyStore', 'trust.jks', password, /no private key/],
  ['keyStore', 'rsa.p12', 'hunter2', /Check keyStore and keyStorePassword/],
])('%s %s with the password %s is refused', async (key, file, secret, message) => {
  const loading = tlsOptions({ [key]: at(file), [`${key}Password`]: secret });
  await expect(loading).rejects.toMatchObject({ kind: 'Invalid', message: expect.stringMatching(message) });
});
