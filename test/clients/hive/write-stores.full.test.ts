/** Staging in remote stores, which Hive reads with its own drivers. */
import { BlobServiceClient } from '@azure/storage-blob';
import { expect, onTestFinished, test } from 'vitest';
import { openStore } from '../../../src/storage/stores.ts';
import { table } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';
import { hex, warehouse } from './write-support.ts';

const hive = warehouse();

async function writeThrough(name, staging, storage) {
  const batch = table({ id: 'bigint', tag: 'struct<name:string,value:int>' }, [
    ['9007199254740993', ['n', 1]],
    [2, null],
  ]);
  await hive.write(name, batch, {}, { connection: { ...hive.connection, staging }, storage });
  expect(await hive.rows(name)).toEqual([
    ['2', null],
    ['9007199254740993', '{"name":"n","value":1}'],
  ]);
  expect(await (await openStore(staging, storage)).list('')).toEqual([]);
}

test('Azure Blob Storage', async () => {
  const { account, key, blobEndpoint, connectionString, host } = await server('azurite');
  const container = BlobServiceClient.fromConnectionString(connectionString).getContainerClient(`write-${hex(4)}`);
  await container.create();
  onTestFinished(() => container.delete().then(() => undefined));
  await writeThrough('blob', `wasb://${container.containerName}@${host}/staging`, [
    { type: 'blob', account, key, endpoint: blobEndpoint },
  ]);
});

test('HDFS', async () => {
  const { address, url, user } = await server('hdfs');
  const [staging, storage] = [`${address}/write ${hex(4)}`, [{ type: 'hdfs', name: new URL(address).host, url, user }]];
  onTestFinished(async () => (await openStore(staging, storage)).remove(''));
  await writeThrough('hdfs', staging, storage);
});
