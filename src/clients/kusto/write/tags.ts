/**
 * Lading's extent tags, format 1. They come into a table with the data, so they prove its commit; then they are
 * copied to the ledger and removed, since many distinct tags slow a cluster.
 */
import type { KustoClient } from '../client/client.ts';
import { quoteString } from '../kql/quote.ts';
import type { WriteOptions } from '../options.ts';
import { type Extent, listExtents } from './tables.ts';

/** One try at a commit: its key, and the staging table that its rows come from. */
export interface Writer {
  readonly key: string;
  readonly name: string;
}

export const OWN_PREFIX = 'lading:1:';

export function commitTag({ key, name }: Writer): string {
  return `${OWN_PREFIX}commit:${key}:${name}`;
}

/** Without `ingest-by:`. */
export function blobKey(blobName: string): string {
  return `${OWN_PREFIX}blob:${blobName.split('/').at(-1)}`;
}

export function isOwnTag(tag: string): boolean {
  return tag.startsWith(OWN_PREFIX) || tag.startsWith(`ingest-by:${OWN_PREFIX}`);
}

export function writersOf(extents: readonly Extent[]): Writer[] {
  const tags = new Set(extents.flatMap((extent) => extent.tags));
  return [...tags].flatMap((tag) => {
    const [kind, key, name] = tag.slice(OWN_PREFIX.length).split(':');
    return tag.startsWith(OWN_PREFIX) && kind === 'commit' ? { key, name } : [];
  });
}

/** The extents whose commits may not be in the ledger yet. Undefined if there is no such table. */
export function taggedExtents(client: KustoClient, table: string): Promise<Extent[] | undefined> {
  return listExtents(client, table, `tags contains ${quoteString(OWN_PREFIX)}`);
}

export function userTags({ tags, ingestByTags, dropByTags }: WriteOptions): string[] {
  return [...tags, ...ingestByTags.map((tag) => `ingest-by:${tag}`), ...dropByTags.map((tag) => `drop-by:${tag}`)];
}

/** The first of `ingestIfNotExists` that the table has. */
export async function existingTag(
  client: KustoClient,
  { table, ingestIfNotExists }: WriteOptions,
): Promise<string | undefined> {
  for (const tag of ingestIfNotExists.map((value) => `ingest-by:${value}`)) {
    if ((await listExtents(client, table, `tags has ${quoteString(tag)}`))?.length) return tag;
  }
  return undefined;
}
