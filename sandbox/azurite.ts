import { randomBytes } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { cached, LOOPBACK, runProgram } from '../src/system/index.ts';
import type { ServerContext, ServerDefinition } from './server.ts';

const ACCOUNT = 'lading';
const PACKAGE = 'azurite@3.35.0';
const PROGRAM = 'azurite/dist/src/azurite.js';

export interface AzuriteSettings {
  readonly account: string;
  readonly key: string;
  /** `http://127.0.0.1:PORT/lading`, as are the next two. */
  readonly blobEndpoint: string;
  readonly queueEndpoint: string;
  readonly tableEndpoint: string;
  readonly connectionString: string;
  /** The sandbox's Hive reaches a container as `wasb://CONTAINER@HOST/`. */
  readonly host: string;
}

/** Azurite's program, if the package is installed. */
export function findAzurite(): string | undefined {
  try {
    return createRequire(import.meta.url).resolve(PROGRAM);
  } catch {
    return undefined;
  }
}

/** An installed Lading lacks Azurite, which is large and serves the sandbox alone. */
async function fetchAzurite({ say, signal }: ServerContext): Promise<string> {
  const install = async (folder: string): Promise<void> => {
    say(`Installing ${PACKAGE} with npm into ${folder}, once.`);
    const flags = ['--prefix', folder, '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
    await runProgram('npm', ['install', ...flags, PACKAGE], { cwd: folder, signal });
  };
  return join(await cached(PACKAGE.replace('@', '-'), install, { signal }), 'node_modules', PROGRAM);
}

/** Kept beside the server's folder, since a running Hive holds the key while Azurite starts afresh. */
async function accountKey(folder: string): Promise<string> {
  const path = join(folder, '..', 'azurite.key');
  const key = await readFile(path, 'utf8').catch(() => randomBytes(48).toString('base64'));
  await writeFile(path, key, { mode: 0o600 });
  return key;
}

export const azurite: ServerDefinition<AzuriteSettings> = {
  description: 'Azurite, the Azure Storage emulator: blobs, queues and tables',
  address: ({ blobEndpoint }) => blobEndpoint,
  storage: ({ account, key, blobEndpoint }) => ({ type: 'blob', account, key, endpoint: blobEndpoint }),

  async start(context): Promise<AzuriteSettings> {
    const program = findAzurite() ?? (await fetchAzurite(context));
    const key = await accountKey(context.folder);
    const ports = {
      blob: await context.port('blob'),
      queue: await context.port('queue'),
      table: await context.port('table'),
    };
    const addresses = Object.entries(ports).flatMap(([kind, port]) => [
      `--${kind}Host`,
      LOOPBACK,
      `--${kind}Port`,
      `${port}`,
    ]);
    const flags = ['--location', context.folder, '--silent', '--disableTelemetry', '--skipApiVersionCheck'];
    const env = { AZURITE_ACCOUNTS: `${ACCOUNT}:${key}`, AZURITE_DB: undefined, NODE_OPTIONS: undefined };
    await context.launch('azurite', process.execPath, [program, ...addresses, ...flags], { env, graceMs: 3000 });
    for (const port of Object.values(ports)) await context.waitForPort('azurite', port);

    const [blobEndpoint, queueEndpoint, tableEndpoint] = Object.values(ports).map(
      (port) => `http://${LOOPBACK}:${port}/${ACCOUNT}`,
    );
    const connectionString =
      `DefaultEndpointsProtocol=http;AccountName=${ACCOUNT};AccountKey=${key};` +
      `BlobEndpoint=${blobEndpoint};QueueEndpoint=${queueEndpoint};TableEndpoint=${tableEndpoint}`;
    const host = `${ACCOUNT}.blob.localhost:${ports.blob}`;
    return { account: ACCOUNT, key, blobEndpoint, queueEndpoint, tableEndpoint, connectionString, host };
  },
};
