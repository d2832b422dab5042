import { chmodSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { type Entra, startEntra, tokenFor } from '../../../sandbox/kusto/entra.ts';
import { endpointsOf } from '../../../src/clients/kusto/client/address.ts';
import { KustoClient } from '../../../src/clients/kusto/client/client.ts';
import { ownContainer } from '../../../src/clients/kusto/client/storage.ts';
import { connectionOptions } from '../../../src/clients/kusto/options.ts';
import { runProgram } from '../../../src/system/index.ts';
import { writeFiles } from '../../support/cli.ts';
import { openDatabase, type TestDatabase } from './support.ts';

const KUSTO = 'https://kusto.kusto.windows.net';
const folder = mkdtempSync(join(tmpdir(), 'lading-sign-in-'));
const vaultSecrets: Record<string, string> = {};
let entra: Entra;
let db: TestDatabase;
let local: { authorityHost: string; ca: string };

beforeAll(async () => {
  const make =
    'req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  await runProgram('openssl', make.split(' '), { cwd: folder });
  await runProgram('openssl', 'pkcs8 -topk8 -in key.pem -out locked.pem -passout pass:opensesame'.split(' '), {
    cwd: folder,
  });
  const [key, cert, locked] = ['key.pem', 'cert.pem', 'locked.pem'].map((name) =>
    readFileSync(join(folder, name), 'utf8'),
  );
  writeFiles(folder, { 'app.pem': key + cert, 'app-locked.pem': locked + cert });
  const applications = { app: 'app-secret', certified: cert, reader: 'reader-secret', vaulted: 'vaulted-secret' };
  entra = await startEntra({ tls: { key, cert }, applications, vaultSecrets, vaultReader: 'reader' });
  local = { authorityHost: entra.url, ca: join(folder, 'cert.pem') };
  db = await openDatabase();
});
afterEach(() => void vi.unstubAllEnvs());
afterAll(async () => {
  entra.close();
  rmSync(folder, { recursive: true });
  await db.close();
});

const connect = (settings: object) => connectionOptions.parse({ ...db.connection, ...settings });
const application = (clientId: string, clientSecret: string) => ({
  method: 'appSecret',
  tenantId: 'tenant',
  clientId,
  clientSecret,
  ...local,
});
const vault = (auth = application('reader', 'reader-secret')) => ({
  method: 'keyVault',
  vault: entra.url,
  auth,
  ...local,
});

/** The token that Kusto receives. */
async function signIn(auth: unknown) {
  await new KustoClient(connect({ auth }), new AbortController().signal).lookUp('print 1');
  return (await db.events()).at(-1)!.authorization?.replace('Bearer ', '');
}

test('an application secret gets one token for many requests, and a wrong one is not repeated in the error', async () => {
  expect(await signIn(application('app', 'app-secret'))).toBe(tokenFor('app', KUSTO));
  await signIn(application('app', 'app-secret'));
  expect(entra.issued).toEqual([tokenFor('app', KUSTO)]);
  const error = await signIn(application('app', 'wrong-marked-secret')).catch((thrown) => thrown);
  expect(error).toMatchObject({ kind: 'Permanent', message: expect.stringContaining('AADSTS7000215') });
  expect(inspect(error, { depth: null })).not.toContain('wrong-marked-secret');
});

test('a certificate signs in, with or without a password, and another kind of file is explained', async () => {
  const auth = (name: string, more = {}) => ({
    method: 'appCertificate',
    tenantId: 'tenant',
    clientId: 'certified',
    certificate: join(folder, name),
    ...local,
    ...more,
  });
  expect(await signIn(auth('app.pem'))).toBe(tokenFor('certified', KUSTO));
  expect(await signIn(auth('app-locked.pem', { password: 'opensesame' }))).toBe(tokenFor('certified', KUSTO));
  await expect(signIn(auth('key.pem'))).rejects.toThrow('openssl pkcs12');
});

test('a managed identity, assigned by the system or by the user', async () => {
  vi.stubEnv('IDENTITY_ENDPOINT', entra.identity.endpoint);
  vi.stubEnv('IDENTITY_HEADER', entra.identity.header);
  expect(await signIn('managedIdentity')).toBe(tokenFor('system', KUSTO));
  expect(await signIn({ method: 'managedIdentity', clientId: 'assigned' })).toBe(tokenFor('assigned', KUSTO));
});

test('a token, a callback, and no sign-in at all', async () => {
  writeFiles(folder, {
    'token.ts': 'export default async (scopes: string[]) => `called-for-${scopes}`;',
    'bad.mjs': 'export default () => 7;',
  });
  expect(await signIn({ method: 'token', token: 'given' })).toBe('given');
  expect(await signIn({ method: 'callback', module: join(folder, 'token.ts') })).toBe(`called-for-${KUSTO}/.default`);
  await expect(signIn({ method: 'callback', module: join(folder, 'bad.mjs') })).rejects.toThrow(
    'must be a function that returns a token',
  );
  expect(await signIn('none')).toBeUndefined();
});

test('the Azure CLI is the default, and its absence is an error', async () => {
  vi.stubEnv('PATH', join(folder, 'bin'));
  await expect(signIn(undefined)).rejects.toThrow(/Sign-in by azureCli failed: Azure CLI could not be found/);
  writeFiles(folder, { 'bin/az': `#!/bin/sh\nprintf '{"accessToken":"az %s","expires_on":4102444800}' "$*"\n` });
  chmodSync(join(folder, 'bin/az'), 0o755);
  expect(await signIn(undefined)).toBe(`az account get-access-token --output json --resource ${KUSTO}`);
});

test('a device code is shown on standard error', async () => {
  const printed = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => printed.mockRestore());
  expect(await signIn({ method: 'deviceCode', tenantId: 'tenant', ...local })).toBe(tokenFor('person', KUSTO));
  expect(printed).toHaveBeenCalledWith(expect.stringContaining('enter the code STANDIN'));
});

test("Key Vault gives the application and the storage under the Spark connector's names", async () => {
  Object.assign(vaultSecrets, { kustoAppId: 'vaulted', kustoAppAuthority: 'tenant' });
  await expect(signIn(vault())).rejects.toThrow('has no secret named kustoAppKey');
  vaultSecrets.kustoAppKey = 'vaulted-secret';
  expect(await signIn(vault())).toBe(tokenFor('vaulted', KUSTO));
  await expect(signIn(vault(application('app', 'app-secret')))).rejects.toThrow('Key Vault Secrets User');

  const storage = (database: string) =>
    ownContainer(
      new KustoClient(connect({ auth: vault(), storage: 'keyVault', database }), new AbortController().signal),
    );
  await expect(storage('none')).rejects.toThrow('needs the secret blobStorageSasUrl, or all of');
  Object.assign(vaultSecrets, {
    blobStorageAccountName: 'account',
    blobStorageAccountKey: 'a2V5',
    blobContainer: 'box',
  });
  expect(await storage('key')).toMatch(/^https:\/\/account\.blob\.core\.windows\.net\/box\?.*sig=/);
  vaultSecrets.blobStorageSasUrl = 'http://127.0.0.1/account/box?sig=x';
  expect(await storage('sas')).toBe(vaultSecrets.blobStorageSasUrl);
});

test("the cluster's own metadata names the login endpoint and the token's audience", async () => {
  const seen: unknown[] = [];
  const AzureAD = {
    LoginEndpoint: entra.url,
    LoginMfaRequired: true,
    KustoServiceResourceId: 'https://kusto.kusto.cloud.test',
  };
  const cluster = createServer((request, response) => {
    seen.push(request.headers.authorization);
    response.writeHead(request.method === 'GET' ? 200 : 401).end(JSON.stringify({ AzureAD }));
  });
  await new Promise<void>((resolve) => cluster.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => cluster.close().closeAllConnections());
  const auth = { ...application('app', 'app-secret'), authorityHost: undefined };
  const connection = connect({ cluster: `http://127.0.0.1:${(cluster.address() as any).port}`, auth });
  await expect(new KustoClient(connection, new AbortController().signal).command('.show version')).rejects.toThrow(
    'did not accept the sign-in',
  );
  expect(seen).toEqual([undefined, `Bearer ${tokenFor('app', 'https://kusto.kustomfa.cloud.test')}`]);
});

test.each([
  ['mycluster.eastus2', 'mycluster.eastus2.kusto.windows.net'],
  ['help', 'help.kusto.windows.net'],
  ['https://ingest-my.westus.kusto.windows.net/', 'my.westus.kusto.windows.net'],
  ['trd-1.z2.kusto.fabric.microsoft.com', 'trd-1.z2.kusto.fabric.microsoft.com'],
])('the cluster %s is %s', (cluster, host) => {
  expect(endpointsOf({ cluster, auth: 'azureCli' })).toEqual({
    engine: `https://${host}`,
    ingest: `https://ingest-${host}`,
  });
});

test('no token is sent in the clear, and no password is taken in an address', () => {
  expect(() => endpointsOf({ cluster: 'http://kusto.test:8080', auth: 'azureCli' })).toThrow('is not encrypted');
  expect(endpointsOf({ cluster: 'http://kusto.test:8080', auth: 'none' }).engine).toBe('http://kusto.test:8080');
  expect(() => endpointsOf({ cluster: 'https://me:pw@kusto.test', auth: 'none' })).toThrow(
    /^The cluster of a Kusto connection must be/,
  );
  for (const ingestUrl of ['https://me:pw@kusto.test', 'https://kusto.test?sig=pw']) {
    expect(() => endpointsOf({ cluster: 'help', ingestUrl, auth: 'none' })).toThrow(/^The ingestUrl of a Kusto/);
  }
});
