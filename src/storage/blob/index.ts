import type { Store } from '../store.ts';
import { parseBlobAddress } from './address.ts';
import { Container } from './client.ts';
import type { BlobSettings } from './definition.ts';
import { BlobStore } from './store.ts';

/** The store at a `wasb[s]://`, `abfs[s]://` or `http[s]://` address. */
export function openBlobStore(address: string, settings: readonly BlobSettings[]): Store {
  const parsed = parseBlobAddress(address);
  return new BlobStore(new Container(parsed, settings), parsed.path);
}
