import { LadingError } from '../../core/errors.ts';

const LONGEST_DETAIL = 300;
const SIGN_IN_ADVICE = ". Set site to the cluster's own hbase-site.xml, and give the connection its kerberos keys.";

/** The server cannot take the call now. The same server may, later. */
const BUSY = new Set([
  'RegionOpeningException',
  'RegionTooBusyException',
  'CallQueueTooBigException',
  'CallDroppedException',
  'RpcThrottlingException',
  'RetryImmediatelyException',
  'MultiActionResultTooLarge',
  'PleaseHoldException',
]);

/** The scanner is gone. HBase marks these as final, but a new scanner can go on. */
const SCANNER_LOST = new Set([
  'UnknownScannerException',
  'ScannerResetException',
  'OutOfOrderScannerNextException',
  'LeaseException',
]);

/** A batch reports a failed row or region with no `do_not_retry` flag, so these are known by name. */
const FINAL = new Set([
  'DoNotRetryIOException',
  'AccessDeniedException',
  'NoSuchColumnFamilyException',
  'FailedSanityCheckException',
  'ConstraintException',
  'SpaceLimitingException',
  'QuotaExceededException',
  'RowTooBigException',
  'RequestTooBigException',
  'TableNotFoundException',
  'TableNotEnabledException',
  'TableExistsException',
  'NamespaceExistException',
  'NamespaceNotFoundException',
  'IllegalArgumentException',
  'FatalConnectionException',
  'BadAuthException',
  'AccessControlException',
  'SaslException',
]);

/** A server wraps these in a plain `IOException`, though the same request would meet them again. */
const WRAPPED_REFUSAL = /^Caused by: java\.lang\.(IllegalArgumentException|StackOverflowError)/m;

/** A Java exception from a server. Its `code` is the class's short name. */
export function serverError(server: string, className: string, trace: string, doNotRetry = false): LadingError {
  const code = className.slice(className.lastIndexOf('.') + 1);
  const detail = trace.split('\n', 1)[0].replaceAll(`${className}: `, '').slice(0, LONGEST_DETAIL);
  const [, family, table] = /Column family (.+?) does not exist in region ([^,]+),/.exec(trace) ?? [];
  if (code === 'NoSuchColumnFamilyException' && family !== undefined) {
    const message = `HBase table ${table} has no column family "${family}". Check "cf" in the catalog.`;
    return new LadingError('Permanent', message, { code });
  }
  const advice = detail.includes('Authentication is required') ? SIGN_IN_ADVICE : '';
  const final =
    (doNotRetry || FINAL.has(code) || WRAPPED_REFUSAL.test(trace)) && !SCANNER_LOST.has(code) && !BUSY.has(code);
  return new LadingError(final ? 'Permanent' : 'Transient', `HBase at ${server} answered ${code}: ${detail}${advice}`, {
    code,
  });
}

export function malformed(what: string): LadingError {
  return new LadingError('Permanent', `The reply is not one that HBase sends: ${what}. Check the address and port.`);
}

export function noSuchTable(table: string, fix = "Check the catalog's table.name and table.namespace."): LadingError {
  return new LadingError('Permanent', `HBase has no table ${table}. ${fix}`, { code: 'TableNotFoundException' });
}

export function isTransient(error: unknown): error is LadingError {
  return error instanceof LadingError && error.kind === 'Transient';
}

/** Whether the region may be somewhere else by now, so that it must be looked up again. */
export function mayHaveMoved({ code }: LadingError): boolean {
  return !BUSY.has(String(code)) && !SCANNER_LOST.has(String(code));
}
