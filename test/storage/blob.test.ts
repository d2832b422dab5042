import { randomUUID } from 'node:crypto';
import { inspect } from 'node:util';
import { BlobServiceClient, ContainerSASPermissions } from '@azure/storage-blob';
import { afterAll, describe, expect, test } from 'vitest';
import { parseBlobAddress } from '../../src/storage/blob/address.ts';
import { readText } from '../../src/storage/store.ts';
import { openStore, storageSettings } from '../../src/storage/stores.ts';
import { freePort } from '../../src/system/index.ts';
import { server } from '../support/servers.ts';
import { storeContract } from './contract.ts';
import { loseOneReply, serve } from './proxy.ts';

const azurite = await server('azurite');
const name = `stores-${randomUUID()}`;
const container = BlobServiceClient.fromConnectionString(azurite.connectionString).getContainerClient(name);
const account = { type: 'blob', account: azurite.account, endpoint: azurite.blobEndpoint } as const;
const open = (path: string, more = {}) =>
  openStore(`wasb://${name}@${azurite.host}/${path}`, [{ ...account, key: azurite.key, ...more }]);
async function sasUrl(permissions: string, hours = 1) {
  await container.createIfNotExists();
  const expiresOn = new Date(Date.now() + hours * 3_600_000);
  return container.generateSasUrl({ permissions: ContainerSASPermissions.parse(permissions), expiresOn });
}
afterAll(() => container.deleteIfExists());

storeContract('blob', () => open('contract'));

describe('credentials', () => {
  test("a container's SAS URL does everything, and its address hides the signature", async () => {
    const url = await sasUrl('racwdl');
    const store = await openStore(url.replace('?', '/by%20sas?'));
    await store.write('a', 'signed');
    await store.rename('a', 'b');
    expect(await readText(await open('by sas'), 'b')).toBe('signed');
    expect(store.address('b')).toBe(`${azurite.blobEndpoint}/${name}/by sas/b`);
    expect(await (await openStore(url)).stat('')).toMatchObject({ kind: 'folder' });
    await store.remove('');
    expect(await store.list('')).toEqual([]);
  });

  test("an abfss address uses its container's entry before its account's", async () => {
    const sas = new URL(await sasUrl('w')).search;
    const settings = storageSettings.parse([
      { ...account, key: 'd3Jvbmc=' },
      { ...account, container: name, sas },
    ]);
    await (await openStore(`abfss://${name}@lading.dfs.localhost/lake`, settings)).write('a', 'write only');
    expect(await readText(await open('lake'), 'a')).toBe('write only');
  });

  test('a refusal names the fix, and holds no secret anywhere', async () => {
    const key = Buffer.from('not the key of this account').toString('base64');
    const expired = await sasUrl('racwdl', -1);
    const closed = `http://127.0.0.1:${await freePort()}/lading/${name}${new URL(expired).search}`;
    const cases = [
      [await open('', { key }), 'Permanent', 'account key was refused'],
      [await openStore(expired), 'Permanent', 'has not expired'],
      [await openStore(await sasUrl('rl')), 'Permanent', 'allows read, write'],
      [await open('', { key: undefined }), 'Permanent', 'Add the account under `storage`'],
      [await openStore(closed), 'Transient', 'nothing listens'],
    ] as const;
    for (const [store, kind, words] of cases) {
      const error = await store.write('refused', 'x').catch((caught) => caught);
      expect(error).toMatchObject({ kind, message: expect.stringContaining(words) });
      expect(inspect(error, { depth: 20 })).not.toMatch(new RegExp(`sig=|SharedKey|${key}`));
    }
  });

  test("an account's credential is not sent to a host that only borrows its name", async () => {
    const opening = openStore('wasbs://c@lading.blob.localhost/x', [{ type: 'blob', account: 'lading', sas: 'sig=s' }]);
    await expect(opening).rejects.toThrow('is not sent the credential');
    await expect(open('', { key: undefined, auth: { method: 'token', token: 't' } })).rejects.toThrow('https://');
  });

  test('an entry takes one credential', () => {
    expect(() => storageSettings.parse([{ ...account, key: 'a', sas: 'b' }])).toThrow('only one of');
  });
});

describe('faults', () => {
  test("another tool's folder mark is a folder, and a blob that no path leads to is not passed over", async () => {
    const store = await open('foreign');
    await store.write('d/a', 'x');
    await container.getBlockBlobClient('foreign/d/').upload('', 0);
    expect(await store.list('', { recursive: true })).toMatchObject([{ path: 'd/a' }]);
    await container.getBlockBlobClient('foreign/d//a').upload('y', 1);
    for (const recursive of [true, false]) await expect(store.list('d', { recursive })).rejects.toThrow('has an empty');
  });

  test('an ifAbsent writer whose reply is lost still learns that it won', async () => {
    await container.createIfNotExists();
    const proxy = await loseOneReply(azurite.blobEndpoint, ({ method }) => method === 'PUT');
    const store = await open('lost', { endpoint: `${proxy.origin}/lading` });
    expect(await store.write('marker', 'mine', { ifAbsent: true })).toBe(true);
    expect(proxy.lost).toBe(1);
  });

  test('a blob that is replaced while it is read fails the read', async () => {
    const store = await open('replaced');
    await store.write('f', Buffer.alloc(2 ** 23 + 1, 1));
    const reading = store.stream('f')[Symbol.asyncIterator]();
    await reading.next();
    await store.write('f', Buffer.alloc(2 ** 23 + 1, 2));
    await expect(reading.next()).rejects.toThrow('changed while it was read');
  });

  test('an upload takes no more from its producer than a few blocks ahead of the service', async () => {
    const controller = new AbortController();
    let blocks = 0;
    const origin = await serve((request, response) => {
      if (request.method !== 'PUT') response.writeHead(404).end();
      else if (++blocks === 3) setTimeout(() => controller.abort(), 200);
    });
    let megabytes = 0;
    function* large() {
      for (; megabytes < 200; megabytes++) yield Buffer.alloc(2 ** 20);
    }
    const store = await open('', { endpoint: `${origin}/lading` });
    await expect(store.write('f', large(), controller)).rejects.toMatchObject({ name: 'AbortError' });
    expect(megabytes).toBeLessThanOrEqual(32);
  });
});

describe('addresses', () => {
  const endpoint = 'https://acme.blob.core.windows.net';
  test.each([
    [
      'wasbs://data@acme.blob.core.windows.net/a/50%25/?.csv',
      'a/50%25/?.csv',
      'wasbs://data@acme.blob.core.windows.net',
      undefined,
    ],
    ['abfs://data@acme.dfs.core.windows.net//a/', 'a', 'abfs://data@acme.dfs.core.windows.net', undefined],
    ['wasb://data@acme/a?sv=1&sig=x', 'a', 'wasb://data@acme', 'sv=1&sig=x'],
    [`${endpoint}/data/a%20b?sv=1&sig=x%2B`, 'a b', 'wasbs://data@acme.blob.core.windows.net', 'sv=1&sig=x%2B'],
    ['https://acme.dfs.core.windows.net/data', '', 'abfss://data@acme.dfs.core.windows.net', undefined],
  ])('%s', (address, path, display, sas) => {
    expect(parseBlobAddress(address)).toEqual({ account: 'acme', container: 'data', endpoint, path, display, sas });
  });

  test.each([
    `${endpoint}?sig=SECRET`,
    `${endpoint}/data;SECRET`,
    'wasbs://acme/a?sig=SECRET',
    'https://example.test/a/SECRET.csv',
  ])('%s is refused without being repeated', (address) => {
    expect(() => parseBlobAddress(address)).toThrow(/^An Azure Storage address is not valid(?!.*SECRET)/);
  });

  test('an unknown scheme lists the known ones', async () => {
    await expect(openStore('s3://bucket/a')).rejects.toThrow(/s3:\/\/ are not supported.*wasbs/);
  });
});
