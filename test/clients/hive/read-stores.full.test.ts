/** Staged reads through remote stores, which Hive writes with its own drivers. */
import { BlobServiceClient } from '@azure/storage-blob';
import { expect, onTestFinished, test } from 'vitest';
import { openStore } from '../../../src/storage/stores.ts';
import { server } from '../../support/servers.ts';
import { readRows, unique } from './read-support.ts';

async function readThrough(staging, storage) {
  const connection = { url: (await server('hive')).url, staging };
  const options = { query: 'select explode(array(9007199254740993, null)) id', readMode: 'staged' };
  expect(await readRows(connection, options, { storage })).toEqual([['9007199254740993'], [null]]);
  expect(await readRows(connection, options, { storage, where: 'id < 0' })).toEqual([]);
  expect(await (await openStore(staging, storage)).list('')).toEqual([]);
}

test('Azure Blob Storage', async () => {
  const { account, key, blobEndpoint, connectionString, host } = await server('azurite');
  const name = unique('read').replace('_', '-');
  const container = BlobServiceClient.fromConnectionString(connectionString).getContainerClient(name);
  await container.create();
  onTestFinished(() => container.delete().then(() => undefined));
  await readThrough(`wasb://${name}@${host}/staging`, [{ type: 'blob', account, key, endpoint: blobEndpoint }]);
});

test('HDFS', async () => {
  const { address, url, user } = await server('hdfs');
  const [staging, storage]: any[] = [
    `${address}/${unique('read')} here`,
    [{ type: 'hdfs', name: new URL(address).host, url, user }],
  ];
  onTestFinished(async () => (await openStore(staging, storage)).remove(''));
  await readThrough(staging, storage);
});
