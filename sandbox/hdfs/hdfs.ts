import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { sendHttp } from '../../src/net/http.ts';
import { tlsOptions } from '../../src/net/tls.ts';
import { LOOPBACK } from '../../src/system/index.ts';
import { dataFolder } from '../data-folder.ts';
import { hiveJars } from '../hive/jars.ts';
import * as jvm from '../java.ts';
import type { ServerContext, ServerDefinition } from '../server.ts';

export interface HdfsSettings {
  /** `hdfs://HOST:PORT`, as Hive reaches it. */
  readonly address: string;
  /** The name node's WebHDFS URL. */
  readonly url: string;
  /** The superuser. */
  readonly user: string;
}

export interface HdfsOptions {
  readonly coreSite?: jvm.Site;
  readonly site?: jvm.Site;
  readonly jvmOptions?: readonly string[];
  /** The PEM certificate of the web ports, if `site` turns on TLS. */
  readonly trustStore?: string;
}

const SERVER = 'org.apache.hadoop.hdfs.server';

function hdfsSite(folder: string, host: string, webPort: number): jvm.Site {
  const anyPort = `${host}:0`;
  return {
    'dfs.replication': 1,
    'dfs.namenode.name.dir': pathToFileURL(join(folder, 'names')).href,
    'dfs.namenode.http-address': `${host}:${webPort}`,
    'dfs.namenode.https-address': `${host}:${webPort}`,
    'dfs.namenode.safemode.extension': 0,
    'dfs.datanode.data.dir': pathToFileURL(join(folder, 'blocks')).href,
    'dfs.datanode.hostname': host,
    'dfs.datanode.address': anyPort,
    'dfs.datanode.ipc.address': anyPort,
    'dfs.datanode.http.address': anyPort,
    'dfs.datanode.https.address': anyPort,
    // Closing a file waits for the data node's report, and by default looks again only after 400 ms.
    'dfs.client.block.write.locateFollowingBlock.initial.delay.ms': 20,
    'dfs.client.block.write.locateFollowingBlock.retries': 12,
  };
}

/** A write fails until the data node has reported its space. */
async function takesWrites(
  url: string,
  trustStore: string | undefined,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  const request = { server: 'HDFS', method: 'GET', headers: {}, tls: await tlsOptions({ trustStore }) };
  const { body } = await sendHttp(new URL(`${url}/jmx?qry=Hadoop:service=NameNode,name=FSNamesystemState`), request, {
    signal,
    timeoutMs: 60_000,
  });
  const [state] = JSON.parse(body.toString()).beans;
  return state.FSState === 'Operational' && state.CapacityTotal > 0;
}

/** Starts a name node and a data node from Hive's jars. */
export async function startHdfs(context: ServerContext, options: HdfsOptions = {}): Promise<HdfsSettings> {
  await jvm.checkJava();
  const { folder, signal } = context;
  // A data node cannot use a path with a space in it.
  const data = await dataFolder(folder);
  const jars = await hiveJars(context);
  const [port, webPort] = [await context.port('rpc'), await context.port('web')];
  // A certificate and a Kerberos principal go by name.
  const [scheme, host] = options.trustStore ? ['https', 'localhost'] : ['http', LOOPBACK];
  const [address, url] = [`hdfs://${host}:${port}`, `${scheme}://${host}:${webPort}`];
  await context.write('conf/hdfs-site.xml', jvm.siteXml({ ...hdfsSite(data, host, webPort), ...options.site }));
  await context.write(
    'conf/core-site.xml',
    jvm.siteXml({ 'fs.defaultFS': address, 'hadoop.tmp.dir': 'tmp', ...options.coreSite }),
  );
  // The web servers refuse to start without these folders on the class path.
  for (const name of ['hdfs', 'datanode', 'static'])
    await mkdir(join(folder, 'conf/webapps', name), { recursive: true });

  const shared = [
    '-Xmx512m',
    ...jvm.classPathOption([join(folder, 'conf'), join(jars, '*')]),
    ...jvm.openPackages(['java.lang']),
    ...jvm.quickJvmOptions(),
    await jvm.loopbackHostsOption(context),
    ...(options.jvmOptions ?? []),
  ];
  const nameNode = [...shared, `${SERVER}.namenode.NameNode`];
  if (!existsSync(join(data, 'blocks'))) await context.run(jvm.java(), [...nameNode, '-format', '-force']);
  await context.launch('namenode', jvm.java(), nameNode);
  await context.waitForPort('namenode', port);
  await context.launch('datanode', jvm.java(), [...shared, `${SERVER}.datanode.DataNode`]);
  await context.waitUntil('datanode', () => takesWrites(url, options.trustStore, signal));
  return { address, url, user: userInfo().username };
}

export const hdfs: ServerDefinition<HdfsSettings> = {
  description: 'HDFS 3.3.6: a name node and a data node, with WebHDFS',
  address: ({ address }) => address,
  storage: ({ address, url, user }) => ({ type: 'hdfs', name: new URL(address).host, url, user }),
  start: (context) => startHdfs(context),
};
