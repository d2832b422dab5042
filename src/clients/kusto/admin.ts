import { LadingError } from '../../core/errors.ts';
import { newRunId, newStepId } from '../../core/ids.ts';
import type { Admin, Context, Leftover } from '../kit/contract.ts';
import { KustoClient } from './client/client.ts';
import {
  exportContainers,
  inContainer,
  ingestionResources,
  ownContainer,
  uploadContainers,
  withoutSas,
} from './client/storage.ts';
import { type Area, blobPrefix, stagedBlobs, stagingTables } from './client/temporary.ts';
import type { KustoConnection } from './options.ts';

/** An emulator has no ingestion service and a reader has no role on it, and both are still of use. */
async function unlessRefused<T>(context: Context, lost: string, request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (!(error instanceof LadingError) || error.kind !== 'Permanent') throw error;
    context.warn(`${lost} ${error.message}`);
    return undefined;
  }
}

/** Every staging table and blob in these areas whose step's id starts with `idStart`. */
export async function* findTemporary(
  client: KustoClient,
  context: Context,
  areas: readonly Area[],
  idStart = '',
): AsyncGenerator<Leftover> {
  yield* await stagingTables(client, areas, idStart);
  const lost = "The service's containers were not searched.";
  const containers = [
    ...((await unlessRefused(context, lost, uploadContainers(client))) ?? []),
    ...((await unlessRefused(context, lost, exportContainers(client))) ?? []),
  ];
  yield* await stagedBlobs(client, containers, areas, idStart);
}

async function probe(url: string, { connection, signal }: KustoClient): Promise<void> {
  const prefix = blobPrefix(connection, 'temp', newStepId(newRunId(Date.now(), Math.random()), 0));
  await inContainer(url, async (container) => {
    await container.write(`${prefix}/check`, '', { signal });
    await container.stat(`${prefix}/check`, { signal });
    // It lists the folder in order to empty it.
    await container.remove(prefix, { signal });
  });
}

export const kustoAdmin: Admin<KustoConnection> = {
  async *check(connection, context): AsyncGenerator<string> {
    const client = new KustoClient(connection, context.signal);
    const [version] = await client.command('.show version');
    yield `Reached ${client.place}: ${version?.ServiceType} ${version?.BuildVersion}`;
    await client.lookUp('print 1');
    yield `Ran a query, and saw ${(await client.command('.show tables')).length} tables`;
    const resources = await unlessRefused(context, 'Writes will fail.', ingestionResources(client));
    if (resources !== undefined) yield 'The ingestion service gave its queues, containers and status table';
    const own = await ownContainer(client);
    if (own === undefined) return;
    await probe(own, client);
    yield `Wrote, listed and deleted a blob in ${withoutSas(own)}`;
  },

  leftovers: (connection, context) =>
    findTemporary(new KustoClient(connection, context.signal), context, ['temp', 'queued']),
};
