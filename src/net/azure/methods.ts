import { readFile } from 'node:fs/promises';
import type { AccessToken, TokenCredential } from '@azure/identity';
import { LadingError } from '../../core/errors.ts';
import { importUserModule } from '../../system/user-module.ts';
import type { AzureAuth, KeyVaultAuth } from './auth.ts';
import type { SignInDefaults, vaultSecrets } from './credential.ts';

type Method = Exclude<AzureAuth, string>;

interface AuthorityOptions {
  readonly authorityHost?: string;
  readonly disableInstanceDiscovery?: boolean;
  readonly tlsOptions?: { readonly ca: string };
}

async function authorityOf(
  auth: { readonly authorityHost?: string | undefined; readonly ca?: string | undefined },
  defaults: SignInDefaults,
): Promise<AuthorityOptions> {
  const authorityHost = auth.authorityHost ?? defaults.authorityHost;
  return {
    // Discovery asks the public cloud about the authority, and other clouds may have no route to it.
    ...(authorityHost !== undefined && { authorityHost, disableInstanceDiscovery: true }),
    ...(auth.ca !== undefined && { tlsOptions: { ca: await readFile(auth.ca, 'utf8') } }),
  };
}

async function readCertificate(path: string): Promise<string> {
  const pem = await readFile(path, 'utf8');
  if (pem.includes('-----BEGIN CERTIFICATE-----') && pem.includes('PRIVATE KEY-----')) return pem;
  throw new LadingError(
    'Invalid',
    `${path} is not a PEM file with a certificate and its private key. ` +
      'Convert a PFX file with: openssl pkcs12 -in app.pfx -out app.pem',
  );
}

/** A bare token has no known lifetime, so it is asked for again at each use. */
function asToken(token: string): AccessToken {
  return { token, expiresOnTimestamp: Date.now() + 60_000 };
}

async function callbackCredential(path: string): Promise<TokenCredential> {
  const { default: callback } = await importUserModule(path);
  const invalid = new LadingError(
    'Invalid',
    `The default export of ${path} must be a function that returns a token or { token, expiresOnTimestamp }.`,
  );
  if (typeof callback !== 'function') throw invalid;
  return {
    async getToken(scopes): Promise<AccessToken> {
      const result: string | Partial<AccessToken> | undefined = await callback(scopes);
      if (typeof result === 'string' && result !== '') return asToken(result);
      if (typeof result !== 'object' || typeof result?.token !== 'string') throw invalid;
      const { token, expiresOnTimestamp } = result;
      return expiresOnTimestamp === undefined ? asToken(token) : { token, expiresOnTimestamp };
    },
  };
}

async function applicationInVault(
  auth: KeyVaultAuth,
  defaults: SignInDefaults,
  read: typeof vaultSecrets,
): Promise<Method> {
  const names = ['kustoAppId', 'kustoAppKey', 'kustoAppAuthority'];
  const secrets = await read(auth, names, defaults);
  const [clientId, clientSecret, tenantId] = secrets;
  if (clientId === undefined || clientSecret === undefined || tenantId === undefined) {
    const missing = names.filter((_, i) => secrets[i] === undefined).join(', ');
    throw new LadingError('Invalid', `The vault ${auth.vault} has no secret named ${missing}. Add it there.`);
  }
  return { method: 'appSecret', tenantId, clientId, clientSecret, authorityHost: auth.authorityHost, ca: auth.ca };
}

/** The SDK's credential for one method. `read` is handed in, since reading a vault takes a sign-in of its own. */
export async function credentialOf(
  auth: Method,
  defaults: SignInDefaults,
  read: typeof vaultSecrets,
): Promise<TokenCredential> {
  if (auth.method === 'token') return { getToken: async () => asToken(auth.token) };
  if (auth.method === 'callback') return callbackCredential(auth.module);
  if (auth.method === 'keyVault') return credentialOf(await applicationInVault(auth, defaults, read), defaults, read);
  const identity = await import('@azure/identity');
  switch (auth.method) {
    case 'appSecret': {
      const options = await authorityOf(auth, defaults);
      return new identity.ClientSecretCredential(auth.tenantId, auth.clientId, auth.clientSecret, options);
    }
    case 'appCertificate':
      return new identity.ClientCertificateCredential(
        auth.tenantId,
        auth.clientId,
        { certificate: await readCertificate(auth.certificate), certificatePassword: auth.password },
        { ...(await authorityOf(auth, defaults)), sendCertificateChain: auth.sendChain },
      );
    case 'managedIdentity':
      return new identity.ManagedIdentityCredential({ clientId: auth.clientId });
    case 'azureCli':
      return new identity.AzureCliCredential({ tenantId: auth.tenantId });
    case 'deviceCode':
      return new identity.DeviceCodeCredential({
        ...(await authorityOf(auth, defaults)),
        tenantId: auth.tenantId,
        clientId: auth.clientId ?? defaults.publicClientId,
        // Standard output may be carrying rows or JSON.
        userPromptCallback: ({ message }) => void process.stderr.write(`${message}\n`),
      });
  }
}
