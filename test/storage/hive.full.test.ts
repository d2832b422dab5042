import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { withSession } from '../../src/clients/hive/client/session.ts';
import { quoteString } from '../../src/clients/hive/hiveql/quote.ts';
import { readText } from '../../src/storage/store.ts';
import { openStore } from '../../src/storage/stores.ts';
import { server } from '../support/servers.ts';

const [hive, azurite, hdfs] = await Promise.all([server('hive'), server('azurite'), server('hdfs')]);
const settings = [
  { type: 'blob', account: azurite.account, key: azurite.key, endpoint: azurite.blobEndpoint },
  { type: 'hdfs', name: new URL(hdfs.address).host, url: hdfs.url, user: hdfs.user },
];

test.each([
  ['Azure Blob', `wasb://stores@${azurite.host}`],
  ['HDFS', hdfs.address],
])('Hive reads what Lading writes to %s, and Lading what Hive writes', async (_, root) => {
  const name = `stores_${randomBytes(6).toString('hex')}`;
  const store = await openStore(`${root}/${name}`, settings);
  onTestFinished(() => store.remove(''));
  await store.write('table/part 1', '1,Zürich\n');
  await store.write('table/part+2', '2,日本\n');

  await withSession(hive, {}, async (session) => {
    const format = "row format delimited fields terminated by ','";
    await session.execute(
      `create temporary external table ${name} (id int, place string) ${format} location ${quoteString(store.address('table'))}`,
    );
    expect((await session.rows(`select * from ${name}`)).sort()).toEqual([
      ['1', 'Zürich'],
      ['2', '日本'],
    ]);
    await session.execute(
      `insert overwrite directory ${quoteString(store.address('out/deep'))} ${format} select place, id * 10 from ${name} where id = 2`,
    );
  });

  expect(await store.list('out')).toMatchObject([{ path: 'out/deep', kind: 'folder' }]);
  const files = await store.list('out', { recursive: true });
  expect((await Promise.all(files.map(({ path }) => readText(store, path)))).join('')).toBe('日本,20\n');
  await store.remove('out');
  expect(await store.stat('out')).toBeUndefined();
});
