import { readFile } from 'node:fs/promises';
import type { TokenCredential } from '@azure/identity';
import { LadingError, messageOf } from '../../core/errors.ts';
import type { KeyVaultAuth } from './auth.ts';
import { withDeadline } from './deadline.ts';

function vaultError(vault: string, name: string, status: number | undefined, error: unknown): unknown {
  if (error instanceof LadingError) return error;
  const place = `The secret ${name} in ${vault} cannot be read`;
  if (status === 401 || status === 403) {
    return new LadingError('Permanent', `${place} (HTTP ${status}). Grant the Key Vault Secrets User role.`);
  }
  const passing = status === undefined || status === 429 || status >= 500;
  return new LadingError(passing ? 'Transient' : 'Permanent', `${place}: ${messageOf(error)}`);
}

/** The current value of each named secret, or undefined where the vault has none. */
export async function readVault(
  { vault, ca }: KeyVaultAuth,
  credential: TokenCredential,
  names: readonly string[],
  signal?: AbortSignal,
): Promise<(string | undefined)[]> {
  const { SecretClient } = await import('@azure/keyvault-secrets');
  const client = new SecretClient(vault, credential, {
    // The check compares the vault's domain with the token's audience, and a loopback address has no domain.
    disableChallengeResourceVerification: new URL(vault).hostname === '127.0.0.1',
    ...(ca !== undefined && { tlsOptions: { ca: await readFile(ca, 'utf8') } }),
  });
  const read = async (name: string): Promise<string | undefined> => {
    try {
      const what = `The request for the secret ${name} in ${vault}`;
      return (await withDeadline(what, signal, (abortSignal) => client.getSecret(name, { abortSignal }))).value;
    } catch (error) {
      signal?.throwIfAborted();
      const status = (error as { statusCode?: number }).statusCode;
      if (status === 404) return undefined;
      throw vaultError(vault, name, status, error);
    }
  };
  return Promise.all(names.map(read));
}
