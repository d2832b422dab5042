import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { LOOPBACK } from '../../src/system/index.ts';
import { findAzurite } from '../azurite.ts';
import { dataFolder, plainJar } from '../data-folder.ts';
import { checkJava, classPathOption, java, loopbackHostsOption, type Site, siteXml } from '../java.ts';
import type { ServerContext, ServerDefinition } from '../server.ts';
import { ensureMetastoreDatabase, hiveClassPath, hiveJars, hiveJvmOptions, patchedClasses } from './jars.ts';
import { hiveSite, LOG_SETTINGS } from './site.ts';

/** The keys of a `hive` connection. */
export interface HiveSettings {
  readonly url: string;
  readonly metastore: string;
  /** A local folder that Hive reaches too. */
  readonly staging: string;
}

/** What a Hive is about to start with. A mode changes it, and may start helpers of its own through `context`. */
export interface HiveSetup {
  readonly context: ServerContext;
  /** The folder of Hive's jars. */
  readonly jars: string;
  /** The folder of the site files. It leads the class path, so classes compiled into it win. */
  readonly conf: string;
  /** The folder of the tables. */
  readonly data: string;
  /** HiveServer2's port, on either transport. */
  readonly port: number;
  readonly metastorePort: number;
  readonly site: Site;
  readonly coreSite: Site;
  readonly classPath: string[];
  readonly jvmOptions: string[];
  /** Names besides this machine's that the JVMs resolve, to loopback. No other name resolves. */
  readonly hosts: string[];
}

export type HiveMode = (setup: HiveSetup) => Promise<void> | void;

/** Lets Hive reach the sandbox's Azurite, as `wasb://CONTAINER@lading.blob.localhost:PORT/`. */
export const withAzurite: HiveMode = async ({ context, site, hosts }) => {
  const { host, key } = await context.server('azurite');
  site[`fs.azure.account.key.${host}`] = key;
  site['fs.azure.io.retry.max.retries'] = 1;
  hosts.push(host.split(':')[0]);
};

async function defaultSetup(context: ServerContext): Promise<HiveSetup> {
  const jars = await hiveJars(context);
  const conf = join(context.folder, 'conf');
  const port = await context.port('hiveserver2');
  const metastorePort = await context.port('metastore');
  const logSettings = await context.write('conf/hive-log4j2.properties', LOG_SETTINGS);
  const data = await dataFolder(context.folder);
  const temporary = join(data, 'tmp');
  await mkdir(temporary, { recursive: true });
  const jvmOptions = [...hiveJvmOptions(), `-Dlog4j.configurationFile=${logSettings}`, `-Djava.io.tmpdir=${temporary}`];
  const site = hiveSite(data, port, metastorePort);
  const [hiveExec, ...others] = hiveClassPath(jars);
  const classPath = [conf, await patchedClasses(context, jars), await plainJar(hiveExec, context.folder), ...others];
  return { context, jars, conf, data, port, metastorePort, site, coreSite: {}, classPath, jvmOptions, hosts: [] };
}

/** Starts a metastore and a HiveServer2 with transactions on, after each mode in turn has changed the set-up. */
export async function startHive(context: ServerContext, ...modes: HiveMode[]): Promise<HiveSettings> {
  await checkJava();
  const program = java();
  const setup = await defaultSetup(context);
  for (const mode of modes) await mode(setup);
  const { port, metastorePort } = setup;
  await ensureMetastoreDatabase(context, setup.jars);
  await context.write('conf/hive-site.xml', siteXml(setup.site));
  await context.write('conf/core-site.xml', siteXml(setup.coreSite));
  const shared = [
    ...classPathOption(setup.classPath),
    ...setup.jvmOptions,
    await loopbackHostsOption(context, setup.hosts),
  ];

  // Compaction makes HiveServer2 open the metastore's database too, so Derby also listens on a port.
  const derbyPort = await context.port('derby');
  await context.launch('metastore', program, [
    '-Xms256m',
    '-Xmx1g',
    ...shared,
    '-Dderby.drda.startNetworkServer=true',
    `-Dderby.drda.host=${LOOPBACK}`,
    `-Dderby.drda.portNumber=${derbyPort}`,
    '-Dderby.language.statementCacheSize=1000',
    'org.apache.hadoop.hive.metastore.HiveMetaStore',
    ...['-p', String(metastorePort)],
  ]);
  await context.waitForPort('metastore', metastorePort);
  const hiveServer = [
    '-Xms1g',
    '-Xmx4g',
    ...shared,
    '-Djavax.jdo.option.ConnectionDriverName=org.apache.derby.jdbc.ClientDriver',
    `-Djavax.jdo.option.ConnectionURL=jdbc:derby://${LOOPBACK}:${derbyPort}/metastore_db`,
    'org.apache.hive.service.server.HiveServer2',
  ];
  await context.launch('hiveserver2', program, hiveServer, { graceMs: 2000 });
  await context.waitForPort('hiveserver2', port);

  const staging = join(setup.data, 'staging');
  // Hive makes the folder of external tables only for the first one, and `lading check` looks for it.
  for (const folder of [staging, String(setup.site['hive.metastore.warehouse.external.dir'])])
    await mkdir(folder, { recursive: true });
  return {
    url: `jdbc:hive2://${LOOPBACK}:${port}/default`,
    metastore: `thrift://${LOOPBACK}:${metastorePort}`,
    staging,
  };
}

export const hive: ServerDefinition<HiveSettings> = {
  description: 'Apache Hive 4.0.1: a metastore and HiveServer2, with transactions',
  address: ({ url }) => url,
  connection: (settings) => ({ type: 'hive', ...settings }),
  start: (context) => startHive(context, ...(findAzurite() === undefined ? [] : [withAzurite])),
};
