/** The HBase examples, and the commands that take a catalog, through the command. */
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { lading, project, ROOT } from '../../support/cli.ts';
import { table } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';
import { warehouse } from '../hive/write-support.ts';
import { openDatabase } from '../kusto/support.ts';
import { TestHBase } from './support.ts';

const { site } = await server('hbase');
const hbase = new TestHBase({ site });
const hive = warehouse();
beforeAll(() => hbase.drop('Contacts'));
afterAll(() => hbase.drop('Contacts'));

function examples(connections = {}) {
  const cwd = project({ 'lading.yaml': { connections: { hbase: { type: 'hbase', site }, ...connections } } });
  cpSync(join(ROOT, 'examples'), cwd, { recursive: true });
  return cwd;
}

test("HDInsight's contacts", async () => {
  const cwd = examples();
  const { json } = await lading(['run', 'hbase-contacts.yaml', '--json'], { cwd });
  expect(json).toMatchObject({
    status: 'completed',
    steps: { load: { rows: 2 }, add: { rows: 1 }, everyone: { rows: 3 } },
  });
  expect(readFileSync(join(cwd, 'out/contacts.csv'), 'utf8').trim().split('\n').slice(1)).toEqual([
    '1000,1111 San Gabriel Dr.,1-425-000-0002,John Dole,1-425-000-0001',
    '16891,40 Ellis St.,674-555-0110,John Jackson,230-555-0194',
    '8396,5415 San Gabriel Dr.,230-555-0191,Calvin Raji,230-555-0191',
  ]);
  const cells = (await hbase.cells('Contacts')).map(
    ({ row, family, qualifier, value }) => `${row} ${family}:${qualifier} ${value}`,
  );
  expect(cells).toHaveLength(12);
  expect(cells).toContain('16891 Personal:Name John Jackson');
});

test('HBase joined with Hive into Kusto', async () => {
  const kusto = await openDatabase();
  onTestFinished(() => kusto.close());
  const visits = [
    ['1000', 1.5],
    ['1000', 2.5],
    ['16891', 4],
    ['7', 9],
  ];
  await hive.write('hivesampletable', table({ clientid: 'string', querydwelltime: 'double' }, visits));
  const { cluster, database } = kusto.connection;
  const cwd = examples({
    hive: { type: 'hive', ...hive.connection, url: hive.connection.url.replace(/default$/, hive.database) },
    kusto: { type: 'kusto', cluster, database, auth: 'none' },
  });
  expect((await lading(['run', 'hbase-hive-kusto.yaml', '--json'], { cwd })).json).toMatchObject({
    status: 'completed',
  });
  expect(await kusto.kql('ContactVisits | order by contact asc')).toEqual([
    { contact: '1000', name: 'John Dole', visits: 2, longest_dwell: 2.5 },
    { contact: '16891', name: 'John Jackson', visits: 1, longest_dwell: 4 },
    { contact: '8396', name: 'Calvin Raji', visits: 0, longest_dwell: null },
  ]);
});

test('query gives SQL over the catalog, and check proves the connection', async () => {
  const cwd = examples();
  const sql = "select personalName from Contacts where officeAddress like '%Gabriel%' order by rowkey";
  const [query, check] = await Promise.all([
    lading(['query', '--connection', 'hbase', '--catalog', 'contacts-catalog.json', '--json', sql], { cwd }),
    lading(['check', 'hbase'], { cwd }),
  ]);
  expect(query.json).toEqual([{ personalName: 'John Dole' }, { personalName: 'Calvin Raji' }]);
  expect(check).toMatchObject({ code: 0, stdout: expect.stringContaining('Region servers that answer: 2 of 2') });
});
