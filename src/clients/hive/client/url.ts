import { LadingError } from '../../../core/errors.ts';
import { type Address, parseAddress } from '../../../net/address.ts';

/** `jdbc:hive2://hosts/database;session?settings#variables`. */
export interface HiveUrl {
  /** HiveServer2 instances, or with `serviceDiscoveryMode` the ZooKeeper ensemble. */
  readonly hosts: readonly Address[];
  readonly database: string;
  /** Under their present names, whichever spelling the URL has. */
  readonly session: Readonly<Record<string, string>>;
  readonly settings: Readonly<Record<string, string>>;
  readonly variables: Readonly<Record<string, string>>;
}

const OLD_SETTINGS: Readonly<Record<string, string>> = {
  'hive.server2.transport.mode': 'transportMode',
  'hive.server2.thrift.http.path': 'httpPath',
};

const CHOICES: Readonly<Record<string, readonly string[]>> = {
  transportMode: ['binary', 'http'],
  auth: ['noSasl', 'none', 'plain', 'ldap', 'pam', 'custom', 'kerberos', 'jwt'],
  saslQop: ['auth', 'auth-int', 'auth-conf'],
  serviceDiscoveryMode: ['none', 'zooKeeper', 'zooKeeperHA'],
  ssl: ['true', 'false'],
  twoWay: ['true', 'false'],
  cookieAuth: ['true', 'false'],
  zooKeeperSSLEnable: ['true', 'false'],
};
const NUMBERS = ['retries', 'retryInterval', 'fetchSize', 'socketTimeout'];
/** Keys that would leave a connection less safe than meant, if a slip in their case made them unknown. */
const KNOWN = [...Object.keys(CHOICES), ...NUMBERS, 'user', 'password', 'principal', 'httpPath', 'sslTrustStore'];

/** Errors never repeat the URL, which may hold a password. */
function invalid(cause: string): LadingError {
  return new LadingError('Invalid', `The Hive URL is not valid: ${cause}.`);
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw invalid('a % must start an escape, so write it as %25');
  }
}

function pairs(list: string): Record<string, string> {
  const entries = new Map<string, string>();
  for (const pair of list.split(';').filter((each) => each.trim() !== '')) {
    const equals = pair.indexOf('=');
    if (equals < 1) throw invalid('each part after a ; must be key=value. In a value, write ; ? # as %3B %3F %23');
    const written = decode(pair.slice(0, equals)).trim();
    const key = KNOWN.find((known) => known.toLowerCase() === written.toLowerCase()) ?? written;
    if (entries.has(key)) throw invalid(`it gives ${KNOWN.includes(key) ? key : 'a key'} twice`);
    entries.set(key, decode(pair.slice(equals + 1)));
  }
  return Object.fromEntries(entries);
}

function checked(session: Record<string, string>): Record<string, string> {
  for (const [key, choices] of Object.entries(CHOICES)) {
    if (session[key] === undefined) continue;
    const choice = choices.find((each) => each.toLowerCase() === session[key].toLowerCase());
    if (!choice) throw invalid(`${key} must be one of ${choices.join(', ')}`);
    session[key] = choice;
  }
  for (const key of NUMBERS) if (!/^\d{1,9}$/.test(session[key] ?? '0')) throw invalid(`${key} must be a whole number`);
  if (session.initFile !== undefined) throw invalid("initFile is not supported. Use the connection's settings");
  return session;
}

export function usesZooKeeper({ session }: Pick<HiveUrl, 'session'>): boolean {
  return (session.serviceDiscoveryMode ?? 'none') !== 'none';
}

export function parseUrl(text: string): HiveUrl {
  const match = /^(?:jdbc:)?hive2:\/\/([^/;?#]*)\/?([^;?#]*)([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/is.exec(text.trim());
  if (!match) throw invalid('it must look like jdbc:hive2://host:10000/default');
  const [, authority, database, sessionList, settingList = '', variableList = ''] = match;
  if (authority === '') throw invalid('it names no host, and there is no embedded Hive');
  if (authority.includes('@')) throw invalid('give the user and password as ;user=NAME;password=SECRET');
  const [session, settings] = [pairs(sessionList), pairs(settingList)];
  for (const [old, present] of Object.entries(OLD_SETTINGS)) {
    if (settings[old] !== undefined) session[present] ??= settings[old];
    delete settings[old];
  }
  if (session['sasl.qop'] !== undefined) session.saslQop ??= session['sasl.qop'];
  checked(session);
  const port = usesZooKeeper({ session }) ? 2181 : session.transportMode === 'http' ? 10_001 : 10_000;
  return {
    hosts: authority.split(',').map((host) => parseAddress(host, port)),
    database: decode(database) || 'default',
    session,
    settings,
    variables: pairs(variableList),
  };
}
