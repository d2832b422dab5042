import { fileURLToPath } from 'node:url';
import { z } from 'zod';
import { LadingError } from '../core/errors.ts';
import { blobSettings } from './blob/definition.ts';
import { hdfsSettings } from './hdfs/definition.ts';
import { LocalStore } from './local-store.ts';
import type { Store } from './store.ts';

/** The `storage` key of lading.yaml: credentials and endpoints for remote addresses. */
export const storageSettings = z
  .array(z.discriminatedUnion('type', [blobSettings, hdfsSettings]))
  .default([])
  .describe('Credentials and endpoints for Azure Storage accounts and HDFS clusters.');
export type StorageSettings = z.output<typeof storageSettings>;

/** Whether an address has a scheme other than `file:`. */
export function isRemote(address: string): boolean {
  return /^[a-z][a-z0-9+.-]+:\/\//i.test(address) && !/^file:/i.test(address);
}

/** Opens the store that an address names. It sends no request. */
export async function openStore(address: string, settings: StorageSettings = []): Promise<Store> {
  if (!isRemote(address)) return new LocalStore(/^file:\//i.test(address) ? fileURLToPath(address) : address);
  const scheme = address.split(':')[0].toLowerCase();
  if (/^(wasbs?|abfss?|https?)$/.test(scheme)) {
    const accounts = settings.filter((entry) => entry.type === 'blob');
    return (await import('./blob/index.ts')).openBlobStore(address, accounts);
  }
  if (/^(hdfs|s?webhdfs)$/.test(scheme)) {
    const clusters = settings.filter((entry) => entry.type === 'hdfs');
    return (await import('./hdfs/index.ts')).openHdfsStore(address, clusters);
  }
  throw new LadingError(
    'Invalid',
    `Addresses that start with ${scheme}:// are not supported. Use a local path, wasbs://, abfss://, a container's SAS URL, hdfs:// or webhdfs://.`,
  );
}
