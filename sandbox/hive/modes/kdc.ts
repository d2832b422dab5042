import { join } from 'node:path';
import { LOOPBACK } from '../../../src/system/index.ts';
import { classPathOption, java, quickJvmOptions } from '../../java.ts';
import type { ServerDefinition } from '../../server.ts';
import { hiveJars } from '../jars.ts';
import { javaSource } from './classes.ts';

/** The keys change at each start. */
export interface KdcSettings {
  readonly realm: string;
  readonly address: string;
  /** The krb5.conf, for `KRB5_CONFIG` and `java.security.krb5.conf`. */
  readonly config: string;
  /** Holds `hive`, `hbase` and `HTTP`, each at `localhost`. */
  readonly serviceKeytab: string;
  /** The user `analyst`, as a connection's `kerberos`. */
  readonly user: { readonly principal: string; readonly keytab: string };
}

const REALM = 'LADING.TEST';
const SERVICES = ['hive', 'hbase', 'HTTP'].map((service) => `${service}/localhost`);

/** Asks DNS for nothing. */
function krb5Conf(address: string): string {
  const defaults = {
    default_realm: REALM,
    dns_lookup_kdc: false,
    dns_lookup_realm: false,
    dns_canonicalize_hostname: false,
    rdns: false,
    qualify_shortname: '""',
    udp_preference_limit: 1,
  };
  const lines = Object.entries(defaults).map(([key, value]) => `${key} = ${value}`);
  return ['[libdefaults]', ...lines, '[realms]', `${REALM} = {`, `kdc = ${address}`, '}', ''].join('\n');
}

export const kdc: ServerDefinition<KdcSettings> = {
  description: `A Kerberos KDC (Apache Kerby) for the realm ${REALM}`,
  address: ({ address }) => address,
  async start(context): Promise<KdcSettings> {
    const port = await context.port('kdc');
    const address = `${LOOPBACK}:${port}`;
    const [serviceKeytab, keytab] = ['service', 'analyst'].map((name) => join(context.folder, `${name}.keytab`));
    await context.launch('kdc', java(), [
      '-Xmx256m',
      ...quickJvmOptions(),
      ...classPathOption([join(await hiveJars(context), '*')]),
      javaSource('Kdc'),
      ...[REALM, String(port), `${serviceKeytab}=${SERVICES.join(',')}`, `${keytab}=analyst`],
    ]);
    await context.waitForPort('kdc', port);
    const config = await context.write('krb5.conf', krb5Conf(address));
    return { realm: REALM, address, config, serviceKeytab, user: { principal: `analyst@${REALM}`, keytab } };
  },
};
