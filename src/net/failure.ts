import { codeOf, type ErrorKind, LadingError, messageOf } from '../core/errors.ts';

const CAUSES: readonly (readonly [RegExp, ErrorKind, string])[] = [
  [
    /^ENOTFOUND$/,
    'Permanent',
    "its host name does not resolve from this machine. A cluster's inner names resolve only inside its network: run the worker there, add the name to DNS or /etc/hosts, or use the cluster's gateway",
  ],
  [/^EAI_/, 'Transient', 'its host name does not resolve from this machine, whose DNS gave no answer. Check the name'],
  [/^ECONNREFUSED$/, 'Transient', 'nothing listens on that port. Check the port, and that the server is running'],
  [/^(ETIMEDOUT|EHOSTUNREACH|ENETUNREACH)$/, 'Transient', 'it does not answer. Check the address and any firewall'],
  [
    /^ERR_TLS_CERT_ALTNAME_INVALID$/,
    'Permanent',
    'its certificate is for another host name. Connect by a name that the certificate holds',
  ],
  [
    /^CERT_(HAS_EXPIRED|NOT_YET_VALID)$/,
    'Permanent',
    "its certificate is out of date. Renew it, or check this machine's clock",
  ],
  [
    /SELF_SIGNED|^UNABLE_TO_(GET_ISSUER|VERIFY)|^CERT_|^INVALID_CA$/,
    'Permanent',
    'its certificate is not trusted. Set trustStore to a PEM, PKCS12 or JKS file that holds its issuer',
  ],
  [
    /ALERT_(CERTIFICATE_REQUIRED|BAD_CERTIFICATE|UNKNOWN_CA|CERTIFICATE_UNKNOWN)/,
    'Permanent',
    'it wants a client certificate that it trusts. Set keyStore',
  ],
  [/^(EPROTO$|ERR_SSL_)/, 'Permanent', 'the TLS handshake failed. Check that this port uses TLS'],
];

/** For a request that is harmless to repeat, a lost answer is only a reason to ask again. */
export function repeatable(error: unknown): unknown {
  if (!(error instanceof LadingError) || error.kind !== 'UnknownOutcome') return error;
  return new LadingError('Transient', error.message, { cause: error, code: error.code });
}

/** Explains why a connection to `server`, such as `Hive at host:10000`, could not be made. */
export function connectFailure(error: unknown, server: string): LadingError {
  if (error instanceof LadingError) return error;
  const code = String(codeOf(error) ?? codeOf(error instanceof Error ? error.cause : undefined) ?? '');
  const [, kind, cause] = CAUSES.find(([pattern]) => pattern.test(code)) ?? [undefined, 'Transient', messageOf(error)];
  return new LadingError(kind, `Cannot connect to ${server}: ${cause}.`, { cause: error, code: code || undefined });
}
