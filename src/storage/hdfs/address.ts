import { LadingError } from '../../core/errors.ts';
import { joinPath } from '../remote-store.ts';
import type { HdfsSettings } from './definition.ts';

export interface Cluster {
  /** The root's address, such as `hdfs://prod`. */
  readonly display: string;
  /** Where WebHDFS may answer, each up to `/webhdfs/v1`. */
  readonly urls: readonly string[];
  readonly settings: Partial<HdfsSettings>;
}

function defaultUrl(scheme: string, host: string, port: string | undefined): string {
  // The port of an hdfs:// address is that of Hadoop's own protocol.
  if (scheme === 'hdfs') return `http://${host}:9870`;
  return scheme === 'swebhdfs' ? `https://${host}:${port ?? 9871}` : `http://${host}:${port ?? 9870}`;
}

/** As in Hadoop, the path is literal: `%` and `?` are characters of a name. */
export function parseHdfsAddress(address: string, all: readonly HdfsSettings[]): { cluster: Cluster; path: string } {
  const match = /^(\w+):\/\/(([\w.-]+|\[[0-9a-f:]+\])(?::(\d{1,5}))?)?(\/.*)?$/is.exec(address);
  if (!match || Number(match[4]) > 65_535) {
    throw new LadingError(
      'Invalid',
      'An HDFS address is not valid. Write hdfs://NAME/PATH or webhdfs://HOST:PORT/PATH.',
    );
  }
  const [, given, authority, host, port, path = ''] = match;
  if (authority === undefined) {
    if (all.length === 1) return parseHdfsAddress(`${given}://${all[0].name}${path}`, all);
    throw new LadingError(
      'Invalid',
      `${address} names no cluster. Write hdfs://NAME${path}, or have one hdfs entry under \`storage\`.`,
    );
  }
  const scheme = given.toLowerCase();
  const named = (name: string): HdfsSettings | undefined =>
    all.find((entry) => entry.name.toLowerCase() === name.toLowerCase());
  const settings: Cluster['settings'] = named(authority) ?? named(host) ?? {};
  const bases = [settings.url ?? defaultUrl(scheme, host, port)].flat();
  const urls = bases.map((url) => `${url.replace(/(\/webhdfs\/v1)?\/*$/, '')}/webhdfs/v1`);
  return { cluster: { display: `${scheme}://${authority}`, urls, settings }, path: joinPath(path) };
}
