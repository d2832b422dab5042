/** What a connection's hbase-site.xml and its own keys say about reaching a cluster over RPC. */
import { readFile } from 'node:fs/promises';
import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { codeOf, LadingError, messageOf } from '../../../core/errors.ts';
import { type Address, parseAddress } from '../../../net/address.ts';
import type { Qop } from '../../../net/sasl.ts';
import type { HBaseConnection } from '../options.ts';

export type Lookup =
  | { readonly kind: 'zookeeper'; readonly hosts: readonly Address[]; readonly parent: string }
  | { readonly kind: 'registry'; readonly hosts: readonly Address[] };

export interface KerberosSite {
  readonly masterPrincipal: string;
  readonly regionServerPrincipal: string;
  /** SASL's names for the levels of protection that are acceptable. */
  readonly qop: readonly Qop[];
}

export interface Site {
  readonly lookup: Lookup;
  readonly kerberos: KerberosSite | undefined;
  /** The largest cell that may be written. */
  readonly maxCellBytes: number;
}

type Get = (name: string) => string | undefined;

export const DEFAULT_MAX_CELL_BYTES = 10 << 20;
const QOP = new Map<string, Qop>([
  ['authentication', 'auth'],
  ['integrity', 'auth-int'],
  ['privacy', 'auth-conf'],
]);
const MOST_EXPANSIONS = 20;

async function readProperties(path: string): Promise<[string, string][]> {
  const text = await readFile(path, 'utf8').catch((error: unknown) => {
    const cause = codeOf(error) ?? messageOf(error);
    throw new LadingError('Invalid', `Cannot read ${path} (${cause}). Set site to a copy of hbase-site.xml.`);
  });
  const checked = XMLValidator.validate(text.trimStart());
  if (checked !== true) throw new LadingError('Invalid', `${path} is not XML: see line ${checked.err.line}.`);
  const parser = new XMLParser({ parseTagValue: false, isArray: (tag) => tag === 'property' });
  const { configuration } = parser.parse(text);
  if (configuration === undefined) throw new LadingError('Invalid', `${path} has no <configuration> element.`);
  const properties: { name?: unknown; value?: unknown }[] = configuration.property ?? [];
  return properties.map(({ name, value }) => [String(name), String(value ?? '')]);
}

/** Hadoop's `${other.property}`. An empty value counts as not set. */
function getter(properties: ReadonlyMap<string, string>): Get {
  return (name) => {
    let value = properties.get(name) ?? '';
    for (let i = 0; i < MOST_EXPANSIONS; i++) {
      value = value.replace(/\$\{([^}]+)\}/, (whole, other: string) => properties.get(other) ?? whole);
    }
    return value.trim() || undefined;
  };
}

function lookupOf({ zookeeper, registry }: HBaseConnection, get: Get): Lookup {
  const list = (text: string, port: string): Address[] =>
    text.split(',').map((host) => parseAddress(host, Number(port)));
  const masters = get('hbase.masters');
  const kind = get('hbase.client.registry.impl') ?? '';
  const quorum = zookeeper ?? get('hbase.client.zookeeper.quorum') ?? get('hbase.zookeeper.quorum');
  const prefersRegistry = !zookeeper && (!quorum || /(Master|RpcConnection)Registry$/.test(kind));
  const bootstrap = kind.endsWith('MasterRegistry') ? masters : (get('hbase.client.bootstrap.servers') ?? masters);
  const servers = registry ?? (prefersRegistry ? bootstrap : undefined);
  if (servers) return { kind: 'registry', hosts: list(servers, get('hbase.master.port') ?? '16000') };
  if (!quorum) {
    const fix = "Use the cluster's own hbase-site.xml, or set zookeeper or registry.";
    throw new LadingError('Invalid', `The HBase connection has no hbase.zookeeper.quorum. ${fix}`);
  }
  const port = get('hbase.client.zookeeper.property.clientPort') ?? get('hbase.zookeeper.property.clientPort');
  const parent = (get('zookeeper.znode.parent') ?? '/hbase').replace(/\/$/, '');
  return { kind: 'zookeeper', hosts: list(quorum, port ?? '2181'), parent };
}

function kerberosOf(connection: HBaseConnection, get: Get): KerberosSite | undefined {
  const authentication = get('hbase.security.authentication')?.toLowerCase();
  if (authentication !== 'kerberos' && (authentication !== undefined || !connection.kerberos)) return undefined;
  const qop = (get('hbase.rpc.protection') ?? 'authentication').split(',').map((level) => {
    const known = QOP.get(level.trim().toLowerCase());
    if (known) return known;
    throw new LadingError('Invalid', `hbase.rpc.protection is "${level}". Use ${[...QOP.keys()].join(', ')}.`);
  });
  const regionServerPrincipal = get('hbase.regionserver.kerberos.principal') ?? 'hbase/_HOST';
  return {
    qop,
    regionServerPrincipal,
    masterPrincipal: get('hbase.master.kerberos.principal') ?? regionServerPrincipal,
  };
}

export async function readSite(connection: HBaseConnection): Promise<Site> {
  const properties = new Map(connection.site === undefined ? [] : await readProperties(connection.site));
  for (const [name, value] of Object.entries(connection.properties ?? {})) properties.set(name, String(value));
  const get = getter(properties);
  if (get('hbase.client.netty.tls.enabled') === 'true') {
    const fix = 'Use Kerberos with hbase.rpc.protection=privacy, or the REST gateway over https.';
    throw new LadingError('Invalid', `TLS for native RPC (hbase.client.netty.tls.enabled) is not supported. ${fix}`);
  }
  const limits = ['client', 'server'].map((side) =>
    Number(get(`hbase.${side}.keyvalue.maxsize`) ?? DEFAULT_MAX_CELL_BYTES),
  );
  return {
    lookup: lookupOf(connection, get),
    kerberos: kerberosOf(connection, get),
    maxCellBytes: Math.min(2 ** 30, ...limits.filter((limit) => limit > 0)),
  };
}
