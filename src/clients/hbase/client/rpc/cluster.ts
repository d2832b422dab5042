import { toMs } from '../../../../core/duration.ts';
import { hasCode, LadingError } from '../../../../core/errors.ts';
import { type Address, formatAddress } from '../../../../net/address.ts';
import { repeatable } from '../../../../net/failure.ts';
import { localUser, parsePrincipal } from '../../../../net/identity.ts';
import type { SaslMechanism } from '../../../../net/sasl.ts';
import { withZooKeeper } from '../../../../net/zookeeper.ts';
import { malformed } from '../../errors.ts';
import type { HBaseConnection } from '../../options.ts';
import { Patience, withoutRetry } from '../patience.ts';
import type { KerberosSite, Site } from '../site.ts';
import { type Call, Channel, type Reply, type Service } from './channel.ts';
import { rpc } from './messages.ts';

export type Role = 'master' | 'meta';

interface NamedServer {
  readonly server: Address | null;
}

const ZNODES = { master: 'master', meta: 'meta-region-server' } as const;

/** A znode holds `FF`, an int32 count of bytes to skip, `PBUF` and a message. */
function serverInZnode(data: Buffer): Address | null {
  const at = data.length >= 5 && data[0] === 0xff ? 5 + data.readUInt32BE(1) : 0;
  if (data.toString('latin1', at, at + 4) !== 'PBUF') throw malformed('a znode holds no server');
  return rpc.decode<NamedServer>('NamedServer', data.subarray(at + 4)).server;
}

/** The connections to one cluster's servers, and where its master and its meta region are. */
export class Cluster {
  readonly site: Site;
  readonly #connection: HBaseConnection;
  readonly #channels = new Map<string, Channel>();
  readonly #found = new Map<Role, Address>();
  #hasAnswered = false;

  constructor(connection: HBaseConnection, site: Site) {
    this.#connection = connection;
    this.site = site;
  }

  get name(): string {
    const { lookup } = this.site;
    return lookup.hosts.map(formatAddress).sort().join(',') + (lookup.kind === 'zookeeper' ? lookup.parent : '');
  }

  patience(signal: AbortSignal): Patience {
    return new Patience(toMs(this.#connection.retryFor), signal);
  }

  /** One attempt. */
  call(address: Address, service: Service, call: Call, signal?: AbortSignal): Promise<Reply> {
    const key = `${service} ${formatAddress(address)}`;
    let channel = this.#channels.get(key);
    if (!channel || channel.closed) {
      const { kerberos } = this.site;
      channel = new Channel({
        address,
        service,
        user: this.#connection.user ?? localUser(),
        timeoutMs: Math.ceil(toMs(this.#connection.callTimeout)),
        mechanism: kerberos && (() => this.#kerberos(kerberos, address, service)),
      });
      this.#channels.set(key, channel);
    }
    return channel.call(call, signal);
  }

  /** One attempt. The answer is kept until `forget`. */
  async find(role: Role, signal: AbortSignal): Promise<Address> {
    const { lookup } = this.site;
    let address: Address | null | undefined = this.#found.get(role);
    try {
      address ??= await (lookup.kind === 'zookeeper'
        ? this.#askZooKeeper(role, lookup.parent, signal)
        : this.#askRegistry(role, signal));
    } catch (error) {
      const failure = repeatable(error);
      throw this.#hasAnswered ? failure : withoutRetry(failure);
    }
    this.#hasAnswered = true;
    if (!address) throw new LadingError('Transient', `HBase at ${this.name} has no ${role} server now. Is it running?`);
    this.#found.set(role, address);
    return address;
  }

  forget(role: Role): void {
    this.#found.delete(role);
  }

  #askZooKeeper(role: Role, parent: string, signal: AbortSignal): Promise<Address | null> {
    const hosts = this.site.lookup.hosts.map(formatAddress).join(',');
    return withZooKeeper({ hosts, signal }, async (zooKeeper) => {
      const data = await zooKeeper.getData(`${parent}/${ZNODES[role]}`);
      if (data?.length) return serverInZnode(data);
      if ((await zooKeeper.getData(parent || '/')) !== undefined) return null;
      const fix = 'Set zookeeper.znode.parent as the cluster does; it is often /hbase or /hbase-unsecure.';
      throw new LadingError('Permanent', `ZooKeeper at ${hosts} has no ${parent}. ${fix}`);
    });
  }

  async #askRegistry(role: Role, signal: AbortSignal): Promise<Address | null> {
    const call = { method: role === 'master' ? 'GetActiveMaster' : 'GetMetaRegionLocations', message: Buffer.alloc(0) };
    let failure: unknown;
    for (const host of this.site.lookup.hosts) {
      try {
        const { message } = await this.call(host, 'ClientMetaService', call, signal);
        if (role === 'master') return rpc.decode<NamedServer>('NamedServer', message).server;
        type Locations = { locations: (NamedServer & { regionInfo: { replicaId: number } })[] };
        const { locations } = rpc.decode<Locations>('GetMetaRegionLocationsResponse', message);
        return locations.find(({ regionInfo }) => regionInfo.replicaId === 0)?.server ?? null;
      } catch (error) {
        signal.throwIfAborted();
        failure = hasCode(error, 'UnknownServiceException')
          ? new LadingError('Permanent', `HBase at ${formatAddress(host)} has no registry. Connect through ZooKeeper.`)
          : error;
      }
    }
    throw failure;
  }

  async #kerberos(site: KerberosSite, address: Address, service: Service): Promise<SaslMechanism> {
    const { gssapi } = await import('../../../../net/sasl.ts');
    const principal = service === 'MasterService' ? site.masterPrincipal : site.regionServerPrincipal;
    return gssapi({ ...parsePrincipal(principal, address.host), kerberos: this.#connection.kerberos, qop: site.qop });
  }
}
