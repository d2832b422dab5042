import { LadingError } from 'lading/connector';

/** By SQLSTATE: a lost connection, a deadlock, too few resources, a lock that is held, and a server that is stopping. */
const PASSING = /^(08|40|53|55P03|57)/;
/** The server's text for a bad value quotes the value, and a trigger's may quote anything. */
const QUOTES_ROWS = /^(22|P0)/;

/** `isConnected` says whether a statement may have reached the server. */
export function postgresError(error: unknown, isConnected: boolean): LadingError {
  const { code = '', message, severity } = error as { code?: string; message?: string; severity?: string };
  if (severity === undefined) {
    const kind = isConnected ? 'UnknownOutcome' : 'Transient';
    return new LadingError(
      kind,
      `The connection to PostgreSQL failed: ${message || code}. Check the connection's url.`,
    );
  }
  if (QUOTES_ROWS.test(code))
    return new LadingError('BadData', `PostgreSQL refused a value, with SQLSTATE ${code}. The server's log names it.`, {
      code,
    });
  const kind = PASSING.test(code) ? 'Transient' : code.startsWith('23') ? 'BadData' : 'Permanent';
  return new LadingError(kind, `PostgreSQL says: ${message}.`, { code });
}
