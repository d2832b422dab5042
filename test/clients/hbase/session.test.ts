import { tableFromArrays } from 'apache-arrow';
import { afterAll, expect, test } from 'vitest';
import { hbaseSession } from '../../../src/hbase.ts';
import { server } from '../../support/servers.ts';
import { catalogOf, TestHBase } from './support.ts';

const { site } = await server('hbase');
const admin = new TestHBase({ site });
afterAll(() => admin.dropTables());

test('a script writes Arrow rows once for each key, and reads them with bound values', async () => {
  const hbase = hbaseSession(site);
  const catalog = JSON.stringify(catalogOf(admin.newName(), { id: 'bigint' }, { name: 'string' }));
  const people = tableFromArrays({ id: BigInt64Array.of(-1n, 2n ** 53n + 1n), name: ['Ada', "O'Neil"] });
  expect(await hbase.write(people, { catalog, newTable: 1, key: 'load' })).toEqual({ outcome: 'written', rows: 2 });
  expect((await hbase.write(people, { catalog, key: 'load' })).outcome).toBe('committed');

  const found = await hbase.read({ catalog, where: 'name = $name', params: { name: "O'Neil" } });
  expect((await found.toTable()).toArray().map((row) => row.toJSON())).toEqual([
    { id: 2n ** 53n + 1n, name: "O'Neil" },
  ]);
  await hbase.write(await hbase.read({ catalog, columns: ['id'], where: 'id < 0' }), { catalog, operation: 'delete' });
  expect(await admin.read(catalog)).toEqual([['9007199254740993', "O'Neil"]]);

  await expect(hbase.write(people, { catalog, newtable: 5 } as any)).rejects.toThrow('newTable');
  expect(await hbase.check()).toHaveLength(3);
});
