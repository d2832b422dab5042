/** Names, finds and removes the blobs and staging tables that steps make. */
import { LadingError, messageOf } from '../../../core/errors.ts';
import { digest } from '../../../system/digest.ts';
import type { Leftover } from '../../kit/contract.ts';
import { quoteName } from '../kql/quote.ts';
import type { KustoConnection } from '../options.ts';
import { isPending } from '../write/queue.ts';
import { databaseAddress } from './address.ts';
import type { KustoClient } from './client.ts';
import { inContainer, mayRemoveFrom, withoutSas } from './storage.ts';

/** `kept` is at the user's wish. `queued` holds the blobs of a write that does not wait for the service. */
export type Area = 'temp' | 'kept' | 'queued';

/** Only a table with this description is ever dropped. */
export const STAGING_NOTE = 'A staging table of Lading, format 1.';

const ID_DIGITS = 32;

/** Where the blobs of steps whose id starts with `id` lie. Databases that share a container stay apart. */
export function blobPrefix(connection: KustoConnection, area: Area, id: string): string {
  return `lading-v1/${digest(databaseAddress(connection))}/${area}/${id}`;
}

export function stagingName(area: Area, id: string, attempt: string): string {
  return `lading_${area}_${id}_${attempt}`;
}

export async function dropTable(client: KustoClient, table: string): Promise<void> {
  await client.command(`.drop table ${quoteName(table)} ifexists`, { role: `Table Admin on ${table}` });
}

export async function stagingTables(
  client: KustoClient,
  areas: readonly Area[],
  idStart = '',
): Promise<(Leftover & { readonly table: string })[]> {
  return (await client.command('.show tables')).flatMap(({ TableName, DocString }) => {
    const [table, area, id] = /^lading_([a-z]+)_([0-9a-f]{32})_[0-9a-f]+$/.exec(String(TableName)) ?? [];
    if (table === undefined || DocString !== STAGING_NOTE || !areas.includes(area as Area) || !id.startsWith(idStart))
      return [];
    return { id, table, description: `staging table ${table}`, remove: () => dropTable(client, table) };
  });
}

async function blobsUnder(client: KustoClient, url: string, area: Area, idStart: string): Promise<Leftover[]> {
  const { connection, signal } = client;
  const root = blobPrefix(connection, area, '');
  // A store lists folders and not prefixes, so the start of an id is looked for in the whole area.
  const folder = idStart.length === ID_DIGITS ? root + idStart : root;
  const byStep = new Map<string, string[]>();
  for (const { path } of await inContainer(url, (container) => container.list(folder, { recursive: true, signal }))) {
    const id = /^([0-9a-f]{32})\//.exec(path.slice(root.length))?.[1];
    if (!id?.startsWith(idStart) || (area === 'queued' && (await isPending(client, path)))) continue;
    if (!byStep.get(id)?.push(path)) byStep.set(id, [path]);
  }
  return [...byStep].map(([id, names]) => ({
    id,
    description: `${names.length} ${names.length === 1 ? 'blob' : 'blobs'} in ${withoutSas(url)}/${root}${id}`,
    remove: () =>
      inContainer(url, async (container) => {
        // The folder of a queued write may also hold blobs that the service has yet to ingest.
        for (const path of area === 'queued' ? names : [root + id]) await container.remove(path, { signal });
      }),
  }));
}

/** The blobs of each step, but for those that the service has yet to ingest or alone may remove. */
export async function stagedBlobs(
  client: KustoClient,
  containers: readonly string[],
  areas: readonly Area[],
  idStart = '',
): Promise<Leftover[]> {
  const open = containers.filter((url) => mayRemoveFrom(client.connection, url));
  const distinct = [...new Map(open.map((url) => [withoutSas(url), url])).values()];
  const found = distinct.flatMap((url) => areas.map((area) => blobsUnder(client, url, area, idStart)));
  return (await Promise.all(found)).flat();
}

/** Removes all that it can of what the finders give, and then throws one error for all that failed. */
export async function removeAll(...finders: readonly (() => Promise<Leftover[]>)[]): Promise<void> {
  const failures: unknown[] = [];
  const note = (error: unknown): void => void failures.push(error);
  for (const find of finders) {
    for (const leftover of (await find().catch(note)) ?? []) await leftover.remove().catch(note);
  }
  if (failures.length === 0) return;
  const kind = failures[0] instanceof LadingError ? failures[0].kind : 'Transient';
  throw new LadingError(kind, [...new Set(failures.map(messageOf))].join(' '), { cause: failures[0] });
}
