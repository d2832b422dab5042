import { expect, onTestFinished, test } from 'vitest';
import { catalogOf, TestHBase } from '../clients/hbase/support.ts';
import { lading, project } from '../support/cli.ts';
import { table } from '../support/rows.ts';
import { server } from '../support/servers.ts';

test('--connection sends the query to Hive', async () => {
  const { url } = await server('hive');
  const cwd = project({ 'lading.yaml': { connections: { warehouse: { type: 'hive', url } } } });
  const sql = 'select 9007199254740993L as n, $name as name';
  const outcome = await lading(['query', sql, '--connection', 'warehouse', '-p', "name=it's", '--csv'], { cwd });
  expect(outcome).toMatchObject({ code: 0, stdout: "n,name\n9007199254740993,it's\n" });
});

test('--catalog gives SQL over an HBase table', async () => {
  const { site } = await server('hbase');
  const hbase = new TestHBase({ site });
  onTestFinished(() => hbase.dropTables());
  const name = hbase.newName();
  const catalog = catalogOf(name, { id: 'string' }, { n: 'bigint' });
  await hbase.write(
    catalog,
    table({ id: 'string', n: 'bigint' }, [
      ['a', 1],
      ['b', '9007199254740993'],
    ]),
    { newTable: 1 },
  );
  const cwd = project({ 'lading.yaml': { connections: { h: { type: 'hbase', site } } }, 'catalog.json': catalog });
  const flags = ['--connection', 'h', '--catalog', 'catalog.json', '--csv'];
  const outcome = await lading(['query', `select n + 1 as m from ${name} where id > 'a'`, ...flags], { cwd });
  expect(outcome).toMatchObject({ code: 0, stdout: 'm\n9007199254740994\n' });
});
