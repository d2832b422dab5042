import { randomUUID } from 'node:crypto';
import { BlobServiceClient } from '@azure/storage-blob';
import { afterAll, expect, test } from 'vitest';
import { sorted, table } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';
import { fileContracts } from './contract.ts';
import { read, write } from './support.ts';

const { account, key, blobEndpoint, connectionString, host } = await server('azurite');
const container = `files-${randomUUID()}`;
const root = `wasb://${container}@${host}`;
const storage = [{ type: 'blob', account, key, endpoint: blobEndpoint }];
afterAll(() => BlobServiceClient.fromConnectionString(connectionString).getContainerClient(container).deleteIfExists());

fileContracts(root, { storage }, ['orc', 'one.csv']);

test('awkward partition values and globs', async () => {
  const rows = ['a/b', '..', '50%', 'é ?#'].map((value, i) => [String(i), value]);
  await write('.', { path: `${root}/parts`, partitionBy: 'k' }, table({ id: 'int', k: 'string' }, rows), { storage });
  expect(sorted((await read('.', { path: `${root}/parts/*/*.parquet` }, { storage })).rows)).toEqual(rows);
});
