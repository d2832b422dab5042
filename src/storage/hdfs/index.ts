import type { Store } from '../store.ts';
import { parseHdfsAddress } from './address.ts';
import { WebHdfs } from './client.ts';
import type { HdfsSettings } from './definition.ts';
import { HdfsStore } from './store.ts';

/** The store at an `hdfs://`, `webhdfs://` or `swebhdfs://` address. */
export function openHdfsStore(address: string, settings: readonly HdfsSettings[]): Store {
  const { cluster, path } = parseHdfsAddress(address, settings);
  return new HdfsStore(new WebHdfs(cluster), path);
}
