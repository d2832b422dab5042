import { afterAll, beforeAll } from 'vitest';
import { parse } from 'yaml';
import { KustoClient } from '../../../src/clients/kusto/client/client.ts';
import { dropTable } from '../../../src/clients/kusto/client/temporary.ts';
import { connectionOptions } from '../../../src/clients/kusto/options.ts';
import { kustoContracts } from './contracts.ts';
import { openDatabase, type TestDatabase } from './support.ts';

let db: TestDatabase;
beforeAll(async () => {
  db = await openDatabase({ storage: undefined });
});
afterAll(() => db.close());

kustoContracts('The Kusto stand-in', () => db.connection);

// A connection, such as '{ cluster: mycluster.eastus2, database: Scratch }'.
if (process.env.LADING_TEST_KUSTO) {
  const connection = connectionOptions.parse(parse(process.env.LADING_TEST_KUSTO));
  const made = kustoContracts(`Kusto at ${connection.cluster}`, () => connection);
  afterAll(async () => {
    const client = new KustoClient(connection, new AbortController().signal);
    for (const table of made.flatMap((name) => [name, `lading_commits_${name}`])) await dropTable(client, table);
  });
}
