import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { LOOPBACK, packagePath } from '../../src/system/index.ts';
import {
  classPathOption,
  java,
  loopbackHostsOption,
  openPackages,
  quickJvmOptions,
  type Site,
  siteXml,
} from '../java.ts';
import { type MavenOptions, mavenJars } from '../maven.ts';
import type { ServerContext, ServerDefinition } from '../server.ts';

export interface HBaseSettings {
  /** The path of its hbase-site.xml. */
  readonly site: string;
  /** As host:port. */
  readonly zookeeper: string;
  /** The master, as host:port. */
  readonly registry: string;
}

export interface HBaseStart {
  /** More properties for hbase-site.xml. */
  readonly site?: Site;
  readonly jvmOptions?: readonly string[];
  /** Starts the REST gateway on this port. */
  readonly restPort?: number;
}

const LOG_SETTINGS = `log4j.rootLogger=WARN,console
log4j.appender.console=org.apache.log4j.ConsoleAppender
log4j.appender.console.layout=org.apache.log4j.PatternLayout
log4j.appender.console.layout.ConversionPattern=%d{ABSOLUTE} %p %m%n
log4j.logger.org.apache.hadoop.hbase.master.HMaster=INFO,master
log4j.appender.master=org.apache.log4j.FileAppender
log4j.appender.master.File=master.txt
log4j.appender.master.layout=org.apache.log4j.SimpleLayout
`;
const READY = 'Master has completed initialization';

/** The folder of HBase's jars, which also holds its Java client and Avro. */
export function hbaseJars({ say, signal }: Pick<MavenOptions, 'say' | 'signal'> = {}): Promise<string> {
  return mavenJars('hbase', packagePath('sandbox/hbase/pom.xml'), { say, signal });
}

/** What a server or a client needs to run on Java 17, with the folder that holds its hbase-site.xml. */
export function hbaseJvmOptions(jars: string, configuration: string): string[] {
  const own = ['io', 'nio', 'lang', 'lang.reflect', 'util', 'util.concurrent'].map((name) => `java.${name}`);
  return [
    ...classPathOption([configuration, join(jars, '*')]),
    ...openPackages([...own, 'sun.nio.ch', 'jdk.internal.ref', 'jdk.internal.misc']),
    '-Dorg.apache.hbase.thirdparty.io.netty.tryReflectionSetAccessible=true',
    '-Dfile.encoding=UTF-8',
  ];
}

function siteOf(folder: string, zooKeeperPort: number, masterPort: number): Site {
  return {
    'hbase.cluster.distributed': false,
    'hbase.tmp.dir': join(folder, 'data'),
    'hbase.unsafe.stream.capability.enforce': false,
    'hbase.wal.provider': 'filesystem',
    'zookeeper.session.timeout.localHBaseCluster': 120_000,
    'hbase.zookeeper.quorum': LOOPBACK,
    'hbase.zookeeper.property.clientPort': zooKeeperPort,
    'hbase.master.hostname': 'localhost',
    'hbase.master.ipc.address': LOOPBACK,
    'hbase.master.port': masterPort,
    'hbase.unsafe.regionserver.hostname': 'localhost',
    'hbase.regionserver.ipc.address': LOOPBACK,
    'hbase.regionserver.port': 0,
    'hbase.rest.host': LOOPBACK,
    'hbase.master.info.port': -1,
    'hbase.regionserver.info.port': -1,
    'hbase.rest.info.port': -1,
    // The defaults wait for more servers to join, and for more regions to assign at once.
    'hbase.master.wait.on.regionservers.mintostart': 2,
    'hbase.master.wait.on.regionservers.maxtostart': 2,
    'hbase.regionserver.msginterval': 500,
    'hbase.assignment.dispatch.wait.msec': 5,
    'hbase.procedure.remote.dispatcher.delay.msec': 5,
    'hbase.procedure.store.wal.use.hsync': false,
  };
}

/** Starts ZooKeeper, a master and two region servers in one JVM. */
export async function startHBase(context: ServerContext, start: HBaseStart = {}): Promise<HBaseSettings> {
  const program = java();
  const jars = await hbaseJars(context);
  const zooKeeperPort = await context.port('zookeeper');
  const masterPort = await context.port('master');
  const properties = { ...siteOf(context.folder, zooKeeperPort, masterPort), ...start.site };
  const site = await context.write('conf/hbase-site.xml', siteXml(properties));
  await context.write('conf/log4j.properties', LOG_SETTINGS);
  const masterLog = await context.write('master.txt', '');
  const options = [
    ...hbaseJvmOptions(jars, join(context.folder, 'conf')),
    ...quickJvmOptions(),
    await loopbackHostsOption(context),
    ...(start.jvmOptions ?? []),
  ];
  const master = ['org.apache.hadoop.hbase.master.HMaster', 'start', '--localRegionServers=2'];
  await context.launch('hbase', program, ['-Xmx3g', ...options, ...master]);
  await context.waitForPort('hbase', masterPort);
  if (start.restPort !== undefined) {
    const gateway = ['org.apache.hadoop.hbase.rest.RESTServer', 'start', '-p', String(start.restPort)];
    await context.launch('rest', program, ['-Xmx512m', ...options, ...gateway]);
    await context.waitForPort('rest', start.restPort);
  }

  // The ports open long before the master takes calls.
  await context.waitUntil('hbase', async () => (await readFile(masterLog, 'utf8')).includes(READY));
  return { site, zookeeper: `${LOOPBACK}:${zooKeeperPort}`, registry: `localhost:${masterPort}` };
}

export const hbase: ServerDefinition<HBaseSettings & { readonly url: string }> = {
  description: 'HBase 2.6.4: ZooKeeper, a master, two region servers and the REST gateway',
  address: ({ zookeeper, url }) => `ZooKeeper at ${zookeeper}, REST at ${url}`,
  connection: ({ site }) => ({ type: 'hbase', site }),

  async start(context): Promise<HBaseSettings & { readonly url: string }> {
    const restPort = await context.port('rest');
    return { ...(await startHBase(context, { restPort })), url: `http://${LOOPBACK}:${restPort}` };
  },
};
