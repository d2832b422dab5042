import { LadingError } from '../../../../core/errors.ts';
import { type Address, parseAddress } from '../../../../net/address.ts';

const DEFAULT_PORT = 9083;

/** Reads Hive's `hive.metastore.uris`: `thrift://host:port`, several with commas between, or a list of them. */
export function parseMetastoreUris(uris: string | readonly string[]): Address[] {
  return [uris]
    .flat()
    .flatMap((each) => each.split(','))
    .map((uri) => {
      const authority = /^(?:thrift:\/\/)?([^/]+)\/?$/i.exec(uri.trim())?.[1];
      if (authority !== undefined) return parseAddress(authority, DEFAULT_PORT);
      throw new LadingError('Invalid', 'A metastore URI must look like thrift://host:9083.');
    });
}
