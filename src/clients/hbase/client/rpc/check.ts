import { lookup } from 'node:dns/promises';
import { hasCode, LadingError } from '../../../../core/errors.ts';
import { type Address, formatAddress } from '../../../../net/address.ts';
import type { Cluster } from './cluster.ts';
import { Master } from './master.ts';
import { rpc } from './messages.ts';
import { regionSpecifier } from './scanner.ts';

type Resolve = (host: string) => Promise<unknown>;

/** HBase hands out its servers by the names that they have for themselves, which often mean nothing outside. */
async function checkNames(what: string, servers: readonly Address[], resolve: Resolve): Promise<void> {
  const hosts = [...new Set(servers.map(({ host }) => host))].sort();
  const outcomes = await Promise.allSettled(hosts.map((host) => resolve(host)));
  const unknown = hosts.filter((_, i) => outcomes[i].status === 'rejected');
  if (unknown.length === 0) return;
  const fix = "Add the cluster's hosts to DNS or /etc/hosts, or use the REST gateway.";
  throw new LadingError('Permanent', `The host name of ${what} does not resolve here: ${unknown.join(', ')}. ${fix}`);
}

/** A server that says it has no such region has been reached, and has accepted the sign-in. */
async function greet(cluster: Cluster, server: Address, signal: AbortSignal): Promise<void> {
  const message = rpc.encode('ScanRequest', { region: regionSpecifier(Buffer.from('lading:check,,1')), scan: {} });
  await cluster.call(server, 'ClientService', { method: 'Scan', message }, signal).catch((error: unknown) => {
    if (!hasCode(error, 'NotServingRegionException')) throw error;
  });
}

export async function* checkCluster(
  cluster: Cluster,
  signal: AbortSignal,
  resolve: Resolve = lookup,
): AsyncGenerator<string> {
  const { kerberos, lookup: through } = cluster.site;
  cluster.forget('master');
  const master = await cluster.find('master', signal);
  yield `${through.kind === 'zookeeper' ? 'ZooKeeper' : 'The registry'} at ${cluster.name} names the master ${formatAddress(master)}`;
  await checkNames('the master', [master], resolve);
  const { version, servers } = await new Master(cluster, signal).status();
  yield `HBase ${version} accepts ${kerberos ? 'Kerberos' : 'simple'} sign-in`;
  if (servers.length === 0) throw new LadingError('Transient', 'HBase has no live region server. Start one.');
  await checkNames('a region server', servers, resolve);
  await Promise.all(servers.map((server) => greet(cluster, server, signal)));
  yield `Region servers that answer: ${servers.length} of ${servers.length}`;
}
