import { join } from 'node:path';
import { LOOPBACK } from '../../../src/system/index.ts';
import { classPathOption, java, quickJvmOptions, type Site } from '../../java.ts';
import type { ServerContext } from '../../server.ts';

/** Starts a ZooKeeper from Hive's jars, and gives its port. */
export async function startZooKeeper(context: ServerContext, jars: string): Promise<number> {
  const port = await context.port('zookeeper');
  const settings = [
    'dataDir=./zookeeper',
    `clientPort=${port}`,
    `clientPortAddress=${LOOPBACK}`,
    'admin.enableServer=false',
  ];
  await context.launch('zookeeper', java(), [
    '-Xmx256m',
    ...quickJvmOptions(),
    '-Dzookeeper.jmx.log4j.disable=true',
    ...classPathOption([join(jars, '*')]),
    'org.apache.zookeeper.server.ZooKeeperServerMain',
    await context.write('zoo.cfg', `${settings.join('\n')}\n`),
  ]);
  await context.waitForPort('zookeeper', port);
  return port;
}

/** Has HiveServer2 register itself under `/hiveserver2`. */
export function discoverySite(port: number): Site {
  return {
    'hive.server2.support.dynamic.service.discovery': true,
    'hive.zookeeper.quorum': LOOPBACK,
    'hive.zookeeper.client.port': port,
    'hive.zookeeper.kerberos.enabled': false,
  };
}
