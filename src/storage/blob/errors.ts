import { codeOf, type ErrorKind, LadingError } from '../../core/errors.ts';
import { connectFailure } from '../../net/failure.ts';
import { NOT_FOUND } from '../store.ts';

export type CredentialKind = 'key' | 'sas' | 'auth' | 'none';

const REFUSED: Readonly<Record<CredentialKind, string>> = {
  key: "the account key was refused. Check `key` under `storage`, the account's firewall and this machine's clock",
  sas: 'the shared access signature was refused. Check that it has not expired and allows read, write, delete and list',
  auth: 'the Entra identity was refused. Give it the role Storage Blob Data Contributor (to read only, Storage Blob Data Reader)',
  none: 'it is not public, and no credential is set. Add the account under `storage` in lading.yaml, with key, sas or auth',
};

interface Refusal {
  readonly statusCode?: number;
  readonly details?: { readonly errorCode?: string };
}

function explain(status: number, code: string, credential: CredentialKind): [ErrorKind, string] {
  if (status === 401 || status === 403 || code === 'PublicAccessNotPermitted')
    return ['Permanent', REFUSED[credential]];
  if (code === 'InvalidBlockList') return ['Transient', 'another writer replaced it meanwhile'];
  if (code === 'InvalidResourceName') {
    return ['Invalid', "its name is not allowed. A container's is 3 to 63 lower-case letters, digits and dashes"];
  }
  if (status >= 500 || status === 408 || status === 429) return ['Transient', 'the service is busy or failing'];
  return ['Permanent', 'the service refused'];
}

/** Turns an SDK error into ours. Neither it nor its message is kept: both can hold the request's signature. */
export function blobError(error: unknown, what: string, credential: CredentialKind): LadingError {
  if (error instanceof LadingError) return error;
  const { statusCode: status, details } = error as Refusal;
  const code = String(details?.errorCode ?? codeOf(error) ?? '');
  if (status === undefined) {
    const bare = Object.assign(new Error(`the request failed${code && ` (${code})`}`), { code });
    const { kind, message } = connectFailure(bare, 'the storage account');
    return new LadingError(kind, `Cannot ${what}. ${message}`, { code });
  }
  if (status === 404) {
    const reason = code === 'ContainerNotFound' ? 'its container does not exist' : 'it does not exist';
    const hint = credential === 'none' ? ', or needs a credential under `storage` in lading.yaml' : '';
    return new LadingError('Permanent', `Cannot ${what}: ${reason}${hint}.`, { code: NOT_FOUND });
  }
  const [kind, reason] = explain(status, code, credential);
  const own = status === 416 ? 'InvalidRange' : code;
  return new LadingError(kind, `Cannot ${what}: ${reason} (${`${status} ${code}`.trim()}).`, { code: own });
}
