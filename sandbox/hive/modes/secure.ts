import { withZooKeeper } from '../../../src/net/zookeeper.ts';
import { LOOPBACK } from '../../../src/system/index.ts';
import { classPathOption, java, loopbackHostsOption } from '../../java.ts';
import type { ServerContext, ServerDefinition } from '../../server.ts';
import { type HiveSettings, type HiveSetup, startHive } from '../hive.ts';
import { makeCertificate, STORE_PASSWORD } from './certificate.ts';
import { compile } from './classes.ts';
import { addHttp } from './http.ts';
import { discoverySite, startZooKeeper } from './zookeeper.ts';

/** The users are `admin` and `analyst`, and each one's password is the name and `-secret`. */
export interface SecureHiveSettings extends HiveSettings {
  /** `url` is the binary transport over TLS. This is HTTPS. */
  readonly httpUrl: string;
  readonly zooKeeperUrl: string;
  /** The server's certificate, as PEM. */
  readonly trustStore: string;
  /** What `hive-nosasl` needs to join this cluster. */
  readonly cluster: { readonly zooKeeper: string; readonly jvmOptions: readonly string[] };
}

function waitForRegistration(context: ServerContext, hosts: string, port: number): Promise<void> {
  const names = (): Promise<string[] | undefined> => withZooKeeper({ hosts }, (zk) => zk.getChildren('/hiveserver2'));
  return context.waitUntil(
    'hiveserver2',
    async () => (await names())?.some((name) => name.includes(`:${port};`)) === true,
  );
}

async function secure(setup: HiveSetup): Promise<{ httpPort: number; zooKeeperPort: number; certificate: string }> {
  const { context, site, jars } = setup;
  const zooKeeperPort = await startZooKeeper(context, jars);
  const [{ keyStore, certificate }, httpPort] = await Promise.all([
    makeCertificate(context),
    addHttp(setup, 'hive2'),
    compile(setup, 'SandboxPasswords', 'SandboxPolicy'),
  ]);
  Object.assign(site, discoverySite(zooKeeperPort), {
    'hive.server2.use.SSL': true,
    'hive.server2.keystore.type': 'PKCS12',
    'hive.server2.keystore.path': keyStore,
    'hive.server2.keystore.password': STORE_PASSWORD,
    'hive.server2.authentication': 'CUSTOM',
    'hive.server2.custom.authentication.class': 'SandboxPasswords',
    'hive.security.authorization.enabled': true,
    'hive.security.authorization.manager': 'SandboxPolicy',
    'hive.security.authenticator.manager': 'org.apache.hadoop.hive.ql.security.SessionStateUserAuthenticator',
  });
  return { httpPort, zooKeeperPort, certificate };
}

export const hiveSecure: ServerDefinition<SecureHiveSettings> = {
  description: 'Hive with TLS on both transports, passwords, ZooKeeper discovery, and a mask on the table demo',
  address: ({ url }) => url,
  connection: ({ httpUrl, staging, trustStore }) => ({
    type: 'hive',
    url: httpUrl,
    user: 'analyst',
    password: 'analyst-secret',
    trustStore,
    staging,
  }),
  async start(context): Promise<SecureHiveSettings> {
    let made!: HiveSetup & Awaited<ReturnType<typeof secure>>;
    const settings = await startHive(context, async (setup) => {
      made = { ...setup, ...(await secure(setup)) };
    });
    const zooKeeper = `${LOOPBACK}:${made.zooKeeperPort}`;
    await context.waitForPort('hiveserver2', made.httpPort);
    await waitForRegistration(context, zooKeeper, made.port);
    return {
      ...settings,
      url: `jdbc:hive2://localhost:${made.port}/default;ssl=true`,
      httpUrl: `jdbc:hive2://localhost:${made.httpPort}/default;ssl=true;transportMode=http;httpPath=/hive2`,
      zooKeeperUrl: `jdbc:hive2://${zooKeeper}/default;serviceDiscoveryMode=zooKeeper;zooKeeperNamespace=hiveserver2`,
      trustStore: made.certificate,
      cluster: { zooKeeper, jvmOptions: [...classPathOption(made.classPath), ...made.jvmOptions] },
    };
  },
};

export const hiveNoSasl: ServerDefinition<{ readonly url: string }> = {
  description: 'A second HiveServer2 in the cluster of hive-secure, with no SASL, TLS or passwords',
  address: ({ url }) => url,
  connection: ({ url }) => ({ type: 'hive', url }),
  async start(context): Promise<{ url: string }> {
    const { cluster } = await context.server('hive-secure');
    const port = await context.port('hiveserver2');
    const overrides = {
      'hive.server2.transport.mode': 'binary',
      'hive.server2.thrift.port': port,
      'hive.server2.use.SSL': false,
      'hive.server2.authentication': 'NOSASL',
      'hive.compactor.worker.threads': 0,
    };
    const options = Object.entries(overrides).map(([key, value]) => `-D${key}=${value}`);
    const args = ['-Xmx1g', ...cluster.jvmOptions, await loopbackHostsOption(context), ...options];
    await context.launch('hiveserver2', java(), [...args, 'org.apache.hive.service.server.HiveServer2'], {
      graceMs: 0,
    });
    await context.waitForPort('hiveserver2', port);
    await waitForRegistration(context, cluster.zooKeeper, port);
    return { url: `jdbc:hive2://${LOOPBACK}:${port}/default;auth=noSasl` };
  },
};
