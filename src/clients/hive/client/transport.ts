/** Opens a channel to one HiveServer2, with the transport and sign-in that the connection asks for. */

import { validateHeaderName, validateHeaderValue } from 'node:http';
import type { ConnectionOptions } from 'node:tls';
import { type Duration, toMs } from '../../../core/duration.ts';
import { LadingError } from '../../../core/errors.ts';
import { formatAddress } from '../../../net/address.ts';
import { basicHeader, NOT_HTTP } from '../../../net/http.ts';
import { parsePrincipal, type ServicePrincipal } from '../../../net/identity.ts';
import { negotiateHeader } from '../../../net/kerberos.ts';
import { gssapi, plain, type Qop, type SaslMechanism } from '../../../net/sasl.ts';
import type { Channel } from '../../../net/thrift/channel.ts';
import { HttpChannel } from '../../../net/thrift/http-channel.ts';
import { NOT_THRIFT } from '../../../net/thrift/protocol.ts';
import { NO_SASL, openSocketChannel, SIGN_IN_REFUSED } from '../../../net/thrift/socket-channel.ts';
import { tlsOptions } from '../../../net/tls.ts';
import { CLOSED, type Limits, TIMED_OUT } from '../../../net/wire.ts';
import type { HiveConnection } from '../options.ts';
import type { Endpoint } from './discovery.ts';

/** A timer that is set for longer fires at once. */
export function timeoutOf(duration: Duration): number {
  return Math.min(toMs(duration), 2 ** 31 - 1);
}

export function credentialsOf(
  connection: HiveConnection,
  session: Endpoint['session'],
): { user: string; password: string } {
  return {
    user: connection.user || session.user || 'anonymous',
    password: connection.password || session.password || 'anonymous',
  };
}

function kerberosTarget(connection: HiveConnection, { session, host }: Endpoint): ServicePrincipal | undefined {
  if (session.auth === 'noSasl' || session.auth === 'jwt') return undefined;
  if (session.principal !== undefined) return parsePrincipal(session.principal, host);
  if (session.auth !== 'kerberos' && connection.kerberos === undefined) return undefined;
  throw new LadingError(
    'Invalid',
    "Kerberos needs the server's principal. Add ;principal=hive/_HOST@REALM to the URL.",
  );
}

async function tlsOf(connection: HiveConnection, { session }: Endpoint): Promise<ConnectionOptions | undefined> {
  if (session.ssl !== 'true') {
    if ((connection.trustStore ?? connection.keyStore) === undefined) return undefined;
    throw new LadingError(
      'Invalid',
      'The connection has a trust or key store, but its URL does not ask for TLS. Add ;ssl=true.',
    );
  }
  return tlsOptions({
    trustStore: connection.trustStore ?? session.sslTrustStore,
    trustStorePassword: connection.trustStorePassword ?? session.trustStorePassword,
    keyStore: connection.keyStore ?? session.sslKeyStore,
    keyStorePassword: connection.keyStorePassword ?? session.keyStorePassword,
    verifyCertificate: connection.verifyCertificate,
  });
}

function withPrefix(session: Endpoint['session'], prefix: string): Record<string, string> {
  const found = Object.entries(session).filter(([key]) => key.startsWith(prefix));
  for (const [key, value] of found) {
    try {
      validateHeaderName(key.slice(prefix.length));
      validateHeaderValue(key, value);
    } catch {
      throw new LadingError('Invalid', `A ${prefix}* part of the Hive URL holds a character that HTTP does not allow.`);
    }
  }
  return Object.fromEntries(found.map(([key, value]) => [key.slice(prefix.length), value]));
}

function authorizer(connection: HiveConnection, endpoint: Endpoint): () => Promise<string> {
  const target = kerberosTarget(connection, endpoint);
  if (target) return () => negotiateHeader(target.host, connection.kerberos, target);
  const token = connection.token ?? endpoint.session.jwt;
  if (token !== undefined) return async () => `Bearer ${token.trim()}`;
  if (endpoint.session.auth === 'jwt') throw new LadingError('Invalid', "auth=jwt needs the connection's token.");
  const { user, password } = credentialsOf(connection, endpoint.session);
  return async () => basicHeader(user, password);
}

function mechanism(connection: HiveConnection, endpoint: Endpoint): SaslMechanism | undefined {
  const { session } = endpoint;
  const target = kerberosTarget(connection, endpoint);
  if (target)
    return gssapi({
      ...target,
      kerberos: connection.kerberos,
      qop: session.saslQop ? [session.saslQop as Qop] : undefined,
    });
  if (session.auth === 'jwt') throw new LadingError('Invalid', 'auth=jwt needs ;transportMode=http in the URL.');
  if ((session.saslQop ?? 'auth') !== 'auth') {
    throw new LadingError(
      'Invalid',
      `saslQop=${session.saslQop} needs Kerberos. Add the principal to the URL, or use ssl=true.`,
    );
  }
  const { user, password } = credentialsOf(connection, session);
  return session.auth === 'noSasl' ? undefined : plain(user, password);
}

export async function openChannel(connection: HiveConnection, endpoint: Endpoint, limits: Limits): Promise<Channel> {
  const { host, port, session } = endpoint;
  const place = { host, port, server: `Hive at ${formatAddress(endpoint)}`, tls: await tlsOf(connection, endpoint) };
  if (session.transportMode !== 'http')
    return openSocketChannel({ ...place, sasl: mechanism(connection, endpoint) }, limits);
  return new HttpChannel({
    ...place,
    path: encodeURI(`/${(session.httpPath ?? 'cliservice').replace(/^\/+/, '')}`),
    headers: withPrefix(session, 'http.header.'),
    cookies: withPrefix(session, 'http.cookie.'),
    authCookie: session.cookieAuth === 'false' ? undefined : (session.cookieName ?? 'hive.server2.auth'),
    authorize: authorizer(connection, endpoint),
  });
}

function signInFix(message: string, { session }: Endpoint): string {
  if (/Unsupported mechanism type PLAIN/.test(message))
    return 'It wants Kerberos: add ;principal=hive/_HOST@REALM to the URL.';
  if (/Unsupported mechanism type GSSAPI/.test(message))
    return 'It does not use Kerberos: take the principal out of the URL.';
  if (session.principal) return "Check the principal in the URL, and this client's Kerberos identity.";
  return `Check the user and password${session.transportMode === 'http' ? ', or add the principal to the URL if it wants Kerberos' : ''}.`;
}

/**
 * Says which setting to look at when opening a session failed. Nothing has run by then, so no outcome is unknown.
 * A server that speaks another protocol only hangs up or stays silent, and so does one that is going down.
 */
export function explainOpening(error: LadingError, endpoint: Endpoint): LadingError {
  const { code, kind, message } = error;
  const { transportMode, auth } = endpoint.session;
  const explained = (fix: string, as = kind): LadingError =>
    new LadingError(as === 'UnknownOutcome' ? 'Transient' : as, `${message} ${fix}`.trim(), { cause: error, code });
  if (code === SIGN_IN_REFUSED) return explained(signInFix(message, endpoint));
  if (code === NO_SASL)
    return explained(
      "If the server's authentication is NOSASL, add ;auth=noSasl to the URL. Check transportMode and ssl too.",
    );
  const foreign = code === NOT_THRIFT || code === NOT_HTTP;
  if (!foreign && !(kind === 'UnknownOutcome' && (code === CLOSED || code === TIMED_OUT))) return explained('');
  const as = foreign ? 'Permanent' : kind;
  if (transportMode === 'http' || auth !== 'noSasl') return explained('Check transportMode and ssl in the URL.', as);
  return explained('If the server wants SASL, as it does by default, take auth=noSasl out of the URL.', as);
}
