import { isIP } from 'node:net';
import { LadingError } from '../../../core/errors.ts';
import type { KustoConnection } from '../options.ts';

export interface Endpoints {
  readonly engine: string;
  readonly ingest: string;
}

export function isLoopback(url: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);
}

/** Errors name the address, so one that could hold a secret is refused. */
function plainUrl(text: string, key: string, otherForms = ''): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url !== undefined && /^https?:$/.test(url.protocol) && url.username + url.password + url.search === '')
    return url;
  throw new LadingError(
    'Invalid',
    `The ${key} of a Kusto connection must be ${otherForms}an http(s) URL with no user or query.`,
  );
}

function clusterUrl(cluster: string): URL {
  const short = /^[a-z0-9-]+(\.[a-z0-9-]+)?$/i.test(cluster) && cluster !== 'localhost';
  const text = cluster.includes('://') ? cluster : `https://${cluster}${short ? '.kusto.windows.net' : ''}`;
  return plainUrl(text, 'cluster', 'a short name such as mycluster.eastus2, a host name, or ');
}

/** The two addresses of a cluster, with no final slash. */
export function endpointsOf(connection: Pick<KustoConnection, 'cluster' | 'ingestUrl' | 'auth'>): Endpoints {
  const engine = clusterUrl(connection.cluster);
  engine.hostname = engine.hostname.replace(/^ingest-/, '');
  const ingest = plainUrl(connection.ingestUrl ?? engine.href, 'ingestUrl');
  const named = !isLoopback(engine) && isIP(engine.hostname.replace(/[[\]]/g, '')) === 0;
  if (connection.ingestUrl === undefined && named) ingest.hostname = `ingest-${engine.hostname}`;
  const exposed = [engine, ingest].find((url) => url.protocol !== 'https:' && !isLoopback(url));
  if (exposed !== undefined && connection.auth !== 'none') {
    throw new LadingError(
      'Invalid',
      `${exposed.origin} is not encrypted, so no token is sent to it. Use https, or auth: none for an emulator.`,
    );
  }
  return { engine: engine.href.replace(/\/+$/, ''), ingest: ingest.href.replace(/\/+$/, '') };
}

/** Names the database the same way for every spelling. Database names ignore case. */
export function databaseAddress(connection: KustoConnection): string {
  return `${endpointsOf(connection).engine}/${connection.database.toLowerCase()}`;
}
