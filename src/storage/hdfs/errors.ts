import { LadingError } from '../../core/errors.ts';
import type { HttpReply } from '../../net/http.ts';
import { inTheWay, notFound } from '../remote-store.ts';

/** The `code` of a refusal by a name node that is not the active one. */
export const STANDBY = 'StandbyException';

const PERMANENT =
  /AccessControl|Security|Authoriz|Quota|IllegalArgument|InvalidPath|ParentNotDirectory|PathComponentTooLong|MaxDirectoryItems|UnsupportedOperation/;

function remoteException(body: Buffer): { exception?: string; message?: string } {
  try {
    return JSON.parse(body.toString()).RemoteException ?? {};
  } catch {
    return {};
  }
}

/** Explains a refusal, without the Java stack or a delegation token. `what` is an action and its place. */
export function hdfsError({ status, body }: HttpReply, what: string): LadingError {
  const { exception, message } = remoteException(body);
  if (status === 401) {
    const fix = 'Set `kerberos`, or `user` and `password`, in its entry under `storage` in lading.yaml';
    return new LadingError('Permanent', `Cannot ${what}: HDFS did not accept the sign-in. ${fix}.`, { code: status });
  }
  if (exception === undefined) {
    // A 404 from some other web server must not pass for a missing file.
    const kind = status >= 500 || status === 429 ? 'Transient' : 'Permanent';
    return new LadingError(
      kind,
      `Cannot ${what}: the server answered ${status}. Check that \`url\` is its WebHDFS address.`,
      { code: status },
    );
  }
  if (exception === 'FileNotFoundException') return notFound(what);
  if (exception === 'FileAlreadyExistsException') return inTheWay(what);
  const reason = (message ?? '')
    .split('\n')[0]
    .replace(/delegation=[^&\s]*/g, 'delegation=...')
    .slice(0, 500);
  const isStandby = exception === STANDBY || /StandbyException|in state standby/.test(reason);
  const isPermanent =
    !isStandby && (PERMANENT.test(exception) || /is not a directory|^Rename destination/.test(reason));
  const fix = /AccessControl/.test(exception) ? '. Grant access, or set `user` under `storage`' : '';
  return new LadingError(isPermanent ? 'Permanent' : 'Transient', `Cannot ${what}: ${reason} (${exception})${fix}.`, {
    code: isStandby ? STANDBY : exception,
  });
}
