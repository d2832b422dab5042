import { existsSync } from 'node:fs';
import { cp, readFile, rename, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { messageOf } from '../../src/core/errors.ts';
import { cached, digestOf, packagePath, runProgram } from '../../src/system/index.ts';
import { checkJava, classPathOption, java, openPackages, quickJvmOptions } from '../java.ts';
import { hasMavenJars, type MavenOptions, maven, mavenJars } from '../maven.ts';
import type { ServerContext } from '../server.ts';

const VERSION = '4.0.1';
const SERVER = 'hive-standalone-metastore-server';
const POM = packagePath('sandbox/hive/pom.xml');
const ARGS = [
  '-DexcludeArtifactIds=hadoop-client-api,slf4j-reload4j,log4j-1.2-api,apache-curator',
  // The Derby schema is only in the metastore's binary archive.
  'dependency:copy',
  `-Dartifact=org.apache.hive:${SERVER}:${VERSION}:tar.gz:bin`,
];

/** The folder of Hive's jars, which also holds Hadoop, Tez, ZooKeeper and Hive's JDBC driver. */
export function hiveJars({ say, signal }: Pick<MavenOptions, 'say' | 'signal'> = {}): Promise<string> {
  const finish = async (cwd: string): Promise<void> => {
    const archive = `${SERVER}-${VERSION}-bin.tar.gz`;
    const schemas = `apache-hive-metastore-${VERSION}-bin/scripts/metastore/upgrade/derby`;
    await runProgram('tar', ['-xzf', archive, '--strip-components=1', schemas], { cwd, signal });
    await rm(join(cwd, archive));
  };
  return mavenJars('hive', POM, { args: ARGS, finish, say, signal });
}

/** Why Hive cannot start on this machine, if a tool for it is missing. */
export async function hiveProblem(): Promise<string | undefined> {
  try {
    await checkJava();
    if (!(await hasMavenJars('hive', POM, ARGS))) maven('hive');
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

/** hive-exec leads, because it bundles its own versions of several libraries. */
export function hiveClassPath(jars: string): string[] {
  return [join(jars, `hive-exec-${VERSION}.jar`), join(jars, '*')];
}

export function hiveJvmOptions(): string[] {
  const packages = 'lang lang.reflect io net nio util util.concurrent util.concurrent.atomic util.regex time';
  const opens = openPackages(packages.split(' ').map((name) => `java.${name}`));
  return ['-Duser.timezone=UTC', '-Dfile.encoding=UTF-8', ...opens, ...quickJvmOptions()];
}

/** The folder of the classes that Patches.java changes. */
export async function patchedClasses({ signal }: ServerContext, jars: string): Promise<string> {
  const source = packagePath('sandbox/hive/Patches.java');
  const write = async (folder: string): Promise<void> => {
    await runProgram(java(), [...classPathOption(hiveClassPath(jars)), source, folder], { signal });
  };
  return cached(`${basename(jars)}-patches-${digestOf(await readFile(source, 'utf8'))}`, write, { signal });
}

/** Gives the server an empty metastore database unless it has one. It is a copy, since making one takes seconds. */
export async function ensureMetastoreDatabase({ folder, signal }: ServerContext, jars: string): Promise<void> {
  const target = join(folder, 'metastore_db');
  if (existsSync(target)) return;
  const create = async (cwd: string): Promise<void> => {
    const tool = [
      'org.apache.hadoop.hive.metastore.tools.schematool.MetastoreSchemaTool',
      '-dbType',
      'derby',
      '-initSchema',
    ];
    const options = [...classPathOption(hiveClassPath(jars)), ...hiveJvmOptions(), '-Dderby.system.durability=test'];
    await runProgram(java(), [...options, ...tool], { cwd, env: { METASTORE_HOME: jars }, signal });
  };
  const template = await cached(`${basename(jars)}-metastore`, create, { signal });
  await cp(join(template, 'metastore_db'), `${target}.new`, { recursive: true });
  await rename(`${target}.new`, target);
}
