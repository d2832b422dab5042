import { hostname } from 'node:os';
import { delimiter, join } from 'node:path';
import { LadingError } from '../src/core/errors.ts';
import { findProgram, isProgram, LOOPBACK, runProgram } from '../src/system/index.ts';
import type { ServerContext } from './server.ts';

type JavaTool = 'java' | 'javac' | 'keytool';

/** A tool of the JDK in `JAVA_HOME`, or else on the `PATH`. */
export function findJava(tool: JavaTool = 'java'): string | undefined {
  const inHome = process.env.JAVA_HOME && join(process.env.JAVA_HOME, 'bin', tool);
  return inHome && isProgram(inHome) ? inHome : findProgram(tool);
}

/** The same, or an error that says what to install. */
export function java(tool: JavaTool = 'java'): string {
  const path = findJava(tool);
  if (path !== undefined) return path;
  throw new LadingError('Permanent', `${tool} was not found. Install JDK 17, and put it on the PATH or set JAVA_HOME.`);
}

/** Fails unless Java runs, in a version that Hadoop 3.3 runs on. macOS has a `java` even with no JDK. */
export async function checkJava(): Promise<void> {
  const program = java();
  const version = Number(/ (\d+)/.exec(await runProgram(program, ['--version']).catch(() => ''))?.[1]);
  if (version >= 11 && version <= 22) return;
  const found = Number.isNaN(version)
    ? 'is older than Java 11, or does not run'
    : `is Java ${version}, which Hadoop does not run on`;
  throw new LadingError('Permanent', `${program} ${found}. Install JDK 17, and set JAVA_HOME to it.`);
}

export function classPathOption(entries: readonly string[]): string[] {
  return ['-cp', entries.join(delimiter)];
}

/** Opens packages of `java.base`, such as `java.lang`, to reflection. */
export function openPackages(packages: readonly string[]): string[] {
  return packages.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`);
}

/**
 * JVM options for a short life on few cores: the quick compiler alone, and no check of the jars' byte code.
 * `LADING_SANDBOX_JAVA_OPTS` comes last, so it overrides them.
 */
export function quickJvmOptions(): string[] {
  return [
    '-XX:TieredStopAtLevel=1',
    '-XX:ReservedCodeCacheSize=256m',
    '-XX:+UseSerialGC',
    '-XX:MetaspaceSize=256m',
    '-XX:-UsePerfData',
    '-XX:+UnlockDiagnosticVMOptions',
    '-XX:-BytecodeVerificationRemote',
    // Without its native library, Hadoop starts a process for each change of a local file's permissions.
    ...(process.platform === 'linux' ? ['-Djdk.lang.Process.launchMechanism=VFORK'] : []),
    ...(process.env.LADING_SANDBOX_JAVA_OPTS ?? '').split(/\s+/).filter(Boolean),
  ];
}

/** The JVM option under which only this machine's names and `aliases` resolve, all to loopback. */
export async function loopbackHostsOption(context: ServerContext, aliases: readonly string[] = []): Promise<string> {
  const hosts = await context.write('hosts', `${[LOOPBACK, 'localhost', hostname(), ...aliases].join(' ')}\n`);
  return `-Djdk.net.hosts.file=${hosts}`;
}

export type Site = Record<string, string | number | boolean>;

/** A Hadoop-style XML configuration. */
export function siteXml(site: Readonly<Site>): string {
  const text = (value: unknown): string => String(value).replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  const properties = Object.entries(site).map(
    ([name, value]) => `  <property><name>${text(name)}</name><value>${text(value)}</value></property>\n`,
  );
  return `<configuration>\n${properties.join('')}</configuration>\n`;
}
