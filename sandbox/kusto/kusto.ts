import { LOOPBACK, packagePath } from '../../src/system/index.ts';
import { pythonWith } from '../python.ts';
import type { ServerDefinition } from '../server.ts';
import type { StandInConfig } from './main.ts';

export interface KustoSettings {
  /** Both the engine and the ingestion service. */
  readonly cluster: string;
  readonly database: string;
  /** A container of the user's own. As in the service, a client cannot delete from the stand-in's. */
  readonly storage: { readonly url: string; readonly key: string };
}

export const kusto: ServerDefinition<KustoSettings> = {
  description: 'A stand-in for Azure Data Explorer, not the real service. Its tables last until it stops',
  address: ({ cluster }) => cluster,
  connection: (settings) => ({ type: 'kusto', ...settings, auth: 'none' }),

  async start(context): Promise<KustoSettings> {
    const [python, azurite] = await Promise.all([
      pythonWith(['duckdb-kql==1.1.2'], context),
      context.server('azurite'),
    ]);
    const config: StandInConfig = {
      port: await context.port('http'),
      database: 'TestDb',
      folder: context.folder,
      translator: [python, packagePath('sandbox/kusto/translate.py')],
      azurite,
    };
    const path = await context.write('config.json', JSON.stringify(config));
    const options = { env: { NODE_OPTIONS: undefined } };
    await context.launch('kusto', process.execPath, [packagePath('dist/sandbox/kusto/main.js'), path], options);
    await context.waitForPort('kusto', config.port);
    const { BlobServiceClient } = await import('@azure/storage-blob');
    const container = BlobServiceClient.fromConnectionString(azurite.connectionString).getContainerClient('kusto');
    await container.createIfNotExists();
    const storage = { url: container.url, key: azurite.key };
    return { cluster: `http://${LOOPBACK}:${config.port}`, database: config.database, storage };
  },
};
