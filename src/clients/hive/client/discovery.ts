/** Finds the HiveServer2 instances that a URL stands for. */
import { LadingError } from '../../../core/errors.ts';
import { type Address, formatAddress, parseAddress, shuffled } from '../../../net/address.ts';
import { tlsOptions } from '../../../net/tls.ts';
import type { Limits } from '../../../net/wire.ts';
import { withZooKeeper, type ZooKeeper } from '../../../net/zookeeper.ts';
import { type HiveUrl, usesZooKeeper } from './url.ts';

export interface Endpoint extends Address {
  /** The URL's session variables, over those that the server published. */
  readonly session: Readonly<Record<string, string>>;
}

type Published = Readonly<Record<string, string | undefined>>;

/** A node holds `host:port` or `key=value;...`, and under active/passive HA a JSON service record. */
function published(text: string): Published {
  if (text.startsWith('{')) return JSON.parse(text);
  if (!text.includes('=')) return { 'hive.server2.instance.uri': text };
  return Object.fromEntries(text.split(';').map((pair) => pair.split(/=(.*)/s, 2)));
}

/** The server that a node describes. Undefined for a node that is not a server's, or is damaged. */
export function endpointOf(node: string, url: Pick<HiveUrl, 'session'>): Endpoint | undefined {
  try {
    const values = published(node.trim());
    const get = (key: string): string | undefined => values[`hive.server2.${key}`] || undefined;
    const mode = get('transport.mode')?.toLowerCase();
    const http = (url.session.transportMode ?? mode) === 'http';
    const [host, port] = [get('thrift.bind.host'), get(http ? 'thrift.http.port' : 'thrift.port')];
    const address = parseAddress(
      host && port ? formatAddress({ host, port: Number(port) }) : (get('instance.uri') ?? ''),
      10_000,
    );
    const authentication = get('authentication')?.toUpperCase() ?? '';
    const found = {
      transportMode: mode,
      httpPath: get('thrift.http.path'),
      ssl: get('use.SSL')?.toLowerCase(),
      auth: authentication === 'NOSASL' ? 'noSasl' : undefined,
      principal: authentication.includes('KERBEROS') ? get('authentication.kerberos.principal') : undefined,
    };
    const defined = Object.entries(found).filter((entry): entry is [string, string] => entry[1] !== undefined);
    return { ...address, session: { ...Object.fromEntries(defined), ...url.session } };
  } catch {
    return undefined;
  }
}

async function nodesUnder(zk: ZooKeeper, folder: string): Promise<string[]> {
  const names = (await zk.getChildren(folder)) ?? [];
  const nodes = await Promise.all(names.map((name) => zk.getData(`${folder}/${name}`)));
  return nodes.flatMap((node) => node?.toString() ?? []);
}

/** In the order in which to try them. A passive server refuses sessions, so trying each finds the active one. */
export async function findEndpoints(url: HiveUrl, limits: Limits): Promise<Endpoint[]> {
  const { session } = url;
  if (!usesZooKeeper(url)) return url.hosts.map((address) => ({ ...address, session }));
  const activePassive = session.serviceDiscoveryMode === 'zooKeeperHA';
  const namespace = session.zooKeeperNamespace ?? (activePassive ? 'hs2ActivePassiveHA' : 'hiveserver2');
  const folders = activePassive ? ['unsecure', 'sasl'].map((kind) => `${namespace}-${kind}/instances`) : [namespace];
  const stores = {
    trustStore: session.zooKeeperTruststoreLocation,
    trustStorePassword: session.zooKeeperTruststorePassword,
    keyStore: session.zooKeeperKeystoreLocation,
    keyStorePassword: session.zooKeeperKeystorePassword,
  };
  const tls = session.zooKeeperSSLEnable === 'true' ? await tlsOptions(stores) : undefined;
  const hosts = url.hosts.map(formatAddress).join(',');
  const nodes = await withZooKeeper({ hosts, tls, ...limits }, (zk) =>
    Promise.all(folders.map((folder) => nodesUnder(zk, folder))),
  );
  const endpoints = nodes.flat().flatMap((node) => endpointOf(node, url) ?? []);
  if (endpoints.length > 0) return shuffled(endpoints);
  const fix = 'Check zooKeeperNamespace in the URL, and that HiveServer2 is running.';
  throw new LadingError('Transient', `ZooKeeper at ${hosts} lists no HiveServer2 under "${namespace}". ${fix}`);
}
