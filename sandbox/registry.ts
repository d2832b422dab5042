import type { ServerDefinition } from './server.ts';

/** Every server, one line each. */
export const servers = {
  azurite: () => import('./azurite.ts').then((module) => module.azurite),
  hbase: () => import('./hbase/hbase.ts').then((module) => module.hbase),
  'hbase-kerberos': () => import('./hbase/kerberos.ts').then((module) => module.hbaseKerberos),
  hdfs: () => import('./hdfs/hdfs.ts').then((module) => module.hdfs),
  'hdfs-secure': () => import('./hdfs/secure.ts').then((module) => module.hdfsSecure),
  hive: () => import('./hive/hive.ts').then((module) => module.hive),
  'hive-authorized': () => import('./hive/modes/authorized.ts').then((module) => module.hiveAuthorized),
  'hive-kerberos': () => import('./hive/modes/kerberos.ts').then((module) => module.hiveKerberos),
  'hive-nosasl': () => import('./hive/modes/secure.ts').then((module) => module.hiveNoSasl),
  'hive-secure': () => import('./hive/modes/secure.ts').then((module) => module.hiveSecure),
  kdc: () => import('./hive/modes/kdc.ts').then((module) => module.kdc),
  kusto: () => import('./kusto/kusto.ts').then((module) => module.kusto),
  spark: () => import('./spark.ts').then((module) => module.spark),
  temporal: () => import('./temporal.ts').then((module) => module.temporal),
};

export type ServerName = keyof typeof servers;

export type SettingsOf<Name extends ServerName> =
  Awaited<ReturnType<(typeof servers)[Name]>> extends ServerDefinition<infer Settings> ? Settings : never;
