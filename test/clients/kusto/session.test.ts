import { Readable } from 'node:stream';
import { tableFromArrays } from 'apache-arrow';
import { KustoConnectionStringBuilder } from 'azure-kusto-data';
import {
  BlobDescriptor,
  DataFormat,
  IngestClient,
  ReportLevel,
  ReportMethod,
  StreamingIngestClient,
} from 'azure-kusto-ingest';
import { expect, onTestFinished, test } from 'vitest';
import { kustoSession } from '../../../src/kusto.ts';
import { until } from '../../support/cli.ts';
import { container, database, ids, openDatabase } from './support.ts';

test('lading/kusto writes Arrow once for a key, copies a result, and reads Arrow back', async () => {
  const db = await database();
  const kusto = kustoSession(db.connection);
  await kusto.execute('.create table {{name}} (id:long)', { params: { name: 'T' } });
  const rows = tableFromArrays({ id: BigInt64Array.of(1n, 9007199254740993n) });
  expect(await kusto.write(rows, { table: 'T', key: 'day 1', keep: true })).toEqual({ outcome: 'written', rows: 2 });
  expect(await kusto.write(rows, { table: 'T', key: 'day 1' })).toEqual({ outcome: 'committed', rows: 0 });
  const large = await kusto.read({ table: 'T', where: 'id > $least', params: { least: 1 } });
  await kusto.write(large, { table: 'Copy', mode: 'errorIfExists', writeMode: 'queued' });
  const copy = await (await kusto.read({ query: 'Copy' })).toTable();
  expect([...copy.getChild('id')!]).toEqual([9007199254740993n]);

  await kusto.read({ table: 'T', readMode: 'distributed' });
  await kusto.close();
  await kusto.removeKept();
  expect([await db.tables(), await db.leftovers()]).toEqual([
    ['Copy', 'T', 'lading_commits_Copy', 'lading_commits_T'],
    [],
  ]);
  await expect(kusto.read({ tabel: 'T' } as never)).rejects.toThrow('Did you mean "table"?');
});

test("the stand-in serves Microsoft's ingest SDK, and Lading's queue message has the same members as that SDK's", async () => {
  const [db, box] = await Promise.all([database(), container()]);
  await db.kql('.create table T (id:long)');
  await db.kql('.alter table T policy streamingingestion enable');
  const properties = { database: db.connection.database, table: 'T', format: DataFormat.CSV };
  const builder = () => new KustoConnectionStringBuilder(db.connection.cluster);
  const [queued, streaming] = [new IngestClient(builder()), new StreamingIngestClient(builder())];
  onTestFinished(() => void [queued.close(), streaming.close()]);

  await box.client.getBlockBlobClient('one.csv').upload('1\n', 2);
  const blob = new BlobDescriptor((await box.withSas()).sasUrl.replace('?', '/one.csv?'), 2);
  await queued.ingestFromBlob(blob, {
    ...properties,
    additionalTags: ['t'],
    reportLevel: ReportLevel.DoNotReport,
    reportMethod: ReportMethod.Queue,
  });
  await streaming.ingestFromStream(Readable.from(['2\n']), properties);
  await until('both have landed', async () => (await db.ids()).length === 2);
  await db.write(ids(3), { writeMode: 'queued', tags: 't' });
  expect(await db.ids()).toEqual([1, 2, 3]);

  const [theirs, ours] = (await db.events()).flatMap(({ message }): any => message ?? []);
  expect(Object.keys(ours).sort()).toEqual(
    Object.keys(theirs)
      .filter((key) => key !== 'ClientVersionForTracing')
      .sort(),
  );
  expect(ours.AdditionalProperties).toMatchObject(theirs.AdditionalProperties);
});

test.each(['T | where (', '.frobnicate table T'])('the stand-in and the syntax check both refuse %s', async (kql) => {
  const db = await openDatabase();
  await expect(db.kql(kql)).rejects.toThrow('400');
  await expect(db.close()).rejects.toThrow('to deeply equal []');
});
