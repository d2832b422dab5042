import type { AccessToken, TokenCredential } from '@azure/identity';
import { LadingError, messageOf } from '../../core/errors.ts';
import type { AzureAuth, KeyVaultAuth } from './auth.ts';
import { withDeadline } from './deadline.ts';
import { readVault } from './key-vault.ts';

/** What the service being called knows about signing in to it. The user's own settings come first. */
export interface SignInDefaults {
  readonly authorityHost?: string | undefined;
  /** The application that a person signs in through. */
  readonly publicClientId?: string | undefined;
}

const RENEW_BEFORE_MS = 120_000;
const credentials = new Map<string, TokenCredential>();

function signInError(method: string, error: unknown): unknown {
  if (error instanceof LadingError) return error;
  const message = messageOf(error).trim().split(/\r?\n/)[0];
  const passing = /network_error|temporarily_unavailable|endpoints_resolution_error|ECONN|ETIMEDOUT|EAI_AGAIN/;
  const advice = 'Check `auth` in the configuration.';
  return new LadingError(
    passing.test(message) ? 'Transient' : 'Permanent',
    `Sign-in by ${method} failed: ${message.replace(/\.?$/, '.')} ${advice}`,
  );
}

/**
 * A credential for the Azure SDKs that uses exactly the method given, never a chain of guesses. It loads its SDK on
 * first use, keeps tokens until shortly before they expire, and fails with a `LadingError`.
 */
export function azureCredential(auth: AzureAuth, defaults: SignInDefaults = {}): TokenCredential {
  const key = JSON.stringify([auth, defaults]);
  const credential = credentials.get(key) ?? caching(typeof auth === 'string' ? { method: auth } : auth, defaults);
  credentials.set(key, credential);
  return credential;
}

/** The current value of each named secret, or undefined where the vault has none. */
export function vaultSecrets(
  vault: KeyVaultAuth,
  names: readonly string[],
  defaults: SignInDefaults = {},
  signal?: AbortSignal,
): Promise<(string | undefined)[]> {
  const authorityHost = vault.authorityHost ?? defaults.authorityHost;
  return readVault(vault, azureCredential(vault.auth, { authorityHost }), names, signal);
}

function caching(auth: Exclude<AzureAuth, string>, defaults: SignInDefaults): TokenCredential {
  const tokens = new Map<string, AccessToken>();
  const pending = new Map<string, Promise<AccessToken>>();
  let inner: TokenCredential | undefined;

  async function acquire(scopes: string[]): Promise<AccessToken> {
    try {
      inner ??= await (await import('./methods.ts')).credentialOf(auth, defaults, vaultSecrets);
      const token = await inner.getToken(scopes);
      if (token === null) throw new Error('no token was returned');
      return token;
    } catch (error) {
      // Starting afresh picks up a rotated certificate or vault secret.
      inner = undefined;
      throw signInError(auth.method, error);
    }
  }

  return {
    async getToken(scope, options): Promise<AccessToken> {
      const scopes = [scope].flat();
      const key = scopes.join(' ');
      const kept = tokens.get(key);
      if (kept !== undefined && kept.expiresOnTimestamp - RENEW_BEFORE_MS > Date.now()) return kept;
      const request = pending.get(key) ?? acquire(scopes).finally(() => pending.delete(key));
      pending.set(key, request);
      const signal = options?.abortSignal as AbortSignal | undefined;
      const token = await withDeadline(`Sign-in by ${auth.method}`, signal, () => request).catch((error: unknown) => {
        // Others may be waiting for it still, but one that has stalled must not hold up every later attempt.
        if (!signal?.aborted && pending.get(key) === request) pending.delete(key);
        throw error;
      });
      tokens.set(key, token);
      return token;
    },
  };
}
