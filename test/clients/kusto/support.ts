import { randomBytes } from 'node:crypto';
import { BlobServiceClient, ContainerSASPermissions } from '@azure/storage-blob';
import { Client, KustoConnectionStringBuilder } from 'azure-kusto-data';
import { expect, onTestFinished } from 'vitest';
import type { Event, Fault } from '../../../sandbox/kusto/faults.ts';
import { kustoAdmin } from '../../../src/clients/kusto/admin.ts';
import { connectionOptions, readOptions, writeOptions } from '../../../src/clients/kusto/options.ts';
import { kustoSink } from '../../../src/clients/kusto/sink.ts';
import { kustoSource } from '../../../src/clients/kusto/source.ts';
import type { Batch } from '../../../src/data/vectors/vector.ts';
import { openCallContext, withContext } from '../../../src/engine/direct/call.ts';
import { readTable, writeTable } from '../../../src/engine/direct/tables.ts';
import { until } from '../../support/cli.ts';
import { sorted, table, textRows } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';

export const hex = (bytes = 16) => randomBytes(bytes).toString('hex');
export const ids = (...values: number[]) =>
  table(
    { id: 'bigint' },
    values.map((id) => [id]),
  );
export const range = (count: number) => Array.from({ length: count }, (_, i) => i + 1);

export type TestDatabase = Awaited<ReturnType<typeof openDatabase>>;

/** A new database in the stand-in. `close` drops it, and fails if Microsoft's parser rejects anything it was sent. */
export async function openDatabase(settings: object = {}) {
  const { cluster, storage } = await server('kusto');
  const name = `Db${hex(6)}`;
  const control = async (method: string, path = '', body?: unknown): Promise<any> => {
    const response = await fetch(`${cluster}/stand-in/${name}${path}`, { method, body: JSON.stringify(body) });
    expect(response.status).toBe(200);
    return response.json();
  };
  await control('PUT');
  const connection = connectionOptions.parse({ cluster, database: name, auth: 'none', storage, ...settings });
  const warnings: string[] = [];
  const common = { connection, warn: (message: string) => void warnings.push(message) };
  const sdk = new Client(new KustoConnectionStringBuilder(cluster));
  const events = (): Promise<Event[]> => control('GET', '/events');
  const syntaxErrors = (): Promise<string[]> => control('GET', '/syntax-errors');
  const read = async (options: object, more: object = {}) =>
    readTable(kustoSource, { ...common, options: readOptions.parse({ connection: 'k', ...options }), ...more });
  const optionsOf = (options: object) =>
    writeOptions.parse({ connection: 'k', table: 'T', tableCreate: 'CreateIfNotExist', ...options });
  const kql = async (text: string): Promise<any[]> => (await sdk.execute(name, text)).primaryResults[0].toJSON().data;

  return {
    ...common,
    warnings,
    events,
    read,
    /** Through the unmodified SDK. */
    kql,
    faults: (...faults: Fault[]) => control('PUT', '/faults', faults),
    sent: async (pattern: RegExp) => (await events()).map(({ text }) => text).filter((text) => pattern.test(text)),
    held: (count = 1) =>
      until('the fault is met', async () => (await events()).filter(({ fault }) => fault === 'hold').length >= count),
    ids: async (name = 'T') => (await kql(name)).map(({ id }) => id).sort((a, b) => a - b),
    tables: async () => (await kql('.show tables')).map(({ TableName }) => TableName).sort(),
    rows: async (options: object = { table: 'T' }, more: object = {}) =>
      sorted(await textRows((await read(options, more)).batches)),
    write: (batch: Batch, options: object = {}, more: object = {}) =>
      writeTable(kustoSink, {
        ...common,
        options: optionsOf(options),
        schema: batch.schema,
        batches: [batch],
        ...more,
      }),
    checkpoint: (id: string) =>
      withContext({}, (context) => kustoSink.readCheckpoint({ connection, options: optionsOf({}), context }, id)),
    leftovers: () =>
      withContext(common, async (context) => {
        const found = [];
        for await (const leftover of kustoAdmin.leftovers(connection, context)) found.push(leftover);
        return found;
      }),

    /** A write that is prepared and staged, and whose other calls the test makes. */
    async staged(batch: Batch, options: object = {}, more: object = {}) {
      const { context } = openCallContext(common);
      const base = {
        options: optionsOf(options),
        connection,
        commitKey: hex(),
        schema: batch.schema,
        rows: batch.length,
        timeUnits: {},
        ...more,
      };
      const request = () => ({ ...base, context: { ...context, attempt: hex(6) } });
      const { state } = (await kustoSink.begin(request())) as any;
      const task = { index: 0, count: 1, firstRow: 0, rows: batch.length, batches: [batch] as any };
      const receipts = batch.length === 0 ? [] : [(await kustoSink.stage(request(), state, task)).receipt];
      return {
        id: context.id,
        state,
        prepare: () => kustoSink.begin(request()),
        commit: () => kustoSink.commit(request(), state, receipts),
        cleanup: () => kustoSink.cleanUp(request(), state),
      };
    },

    async close() {
      const rejected = await syntaxErrors();
      await control('DELETE');
      sdk.close();
      expect(rejected).toEqual([]);
    },
  };
}

/** A database for this test alone. */
export async function database(settings: object = {}) {
  const opened = await openDatabase(settings);
  onTestFinished(() => opened.close());
  return opened;
}

/** A container in Azurite for this test alone. */
export async function container() {
  const azurite = await server('azurite');
  const client = BlobServiceClient.fromConnectionString(azurite.connectionString).getContainerClient(
    `kusto-test-${hex(6)}`,
  );
  await client.create();
  onTestFinished(async () => void (await client.delete()));
  return {
    client,
    withKey: { url: client.url, key: azurite.key },
    withSas: async (permissions = 'rwdl') => ({
      sasUrl: await client.generateSasUrl({
        permissions: ContainerSASPermissions.parse(permissions),
        expiresOn: new Date(Date.now() + 3_600_000),
      }),
    }),
    async blobs() {
      const names = [];
      for await (const { name } of client.listBlobsFlat()) names.push(name);
      return names;
    },
  };
}
