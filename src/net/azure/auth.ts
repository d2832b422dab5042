import { z } from 'zod';

const text = z.string().min(1);
const tenantId = text.describe('The directory (tenant) id or domain.');
const clientId = text.describe('The application (client) id.');
const ca = text.meta({ path: true }).optional().describe('A PEM file of the certificate authorities to trust.');
const authority = {
  authorityHost: z.url().optional().describe('The Entra ID address, for clouds other than the public one.'),
  ca,
};

const directMethods = [
  z.strictObject({
    method: z.literal('appSecret'),
    tenantId,
    clientId,
    clientSecret: text.meta({ secret: true }).describe("The application's secret."),
    ...authority,
  }),
  z.strictObject({
    method: z.literal('appCertificate'),
    tenantId,
    clientId,
    certificate: text.meta({ path: true }).describe('A PEM file with the certificate and its private key.'),
    password: text.meta({ secret: true }).optional().describe('The password of the private key.'),
    sendChain: z.boolean().optional().describe('Send the certificate chain, for subject name and issuer sign-in.'),
    ...authority,
  }),
  z.strictObject({
    method: z.literal('managedIdentity'),
    clientId: text.optional().describe('The client id of a user-assigned identity. Default: the system-assigned one.'),
  }),
  z.strictObject({
    method: z.literal('token'),
    token: text.meta({ secret: true }).describe('An access token. It is never renewed.'),
  }),
  z.strictObject({
    method: z.literal('callback'),
    module: text
      .meta({ path: true })
      .describe('A module whose default export takes the scopes and returns a token or { token, expiresOnTimestamp }.'),
  }),
  z.strictObject({ method: z.literal('azureCli'), tenantId: tenantId.optional() }),
  z.strictObject({
    method: z.literal('deviceCode'),
    tenantId: tenantId.optional(),
    clientId: clientId.optional(),
    ...authority,
  }),
] as const;

const methodName = z.enum(['managedIdentity', 'azureCli', 'deviceCode']);

const keyVault = z.strictObject({
  method: z.literal('keyVault'),
  vault: z
    .url({ protocol: /^https$/ })
    .describe('The address of a vault with the secrets kustoAppId, kustoAppKey and kustoAppAuthority.'),
  auth: z.union([methodName, z.discriminatedUnion('method', directMethods)]).describe('How to sign in to the vault.'),
  ...authority,
});

/** A way to sign in to Entra ID: an object with a `method`, or the bare name of a method that needs no settings. */
export const azureAuth = z
  .union([methodName, z.discriminatedUnion('method', [...directMethods, keyVault])])
  .describe('How to sign in to Entra ID.');

export type AzureAuth = z.output<typeof azureAuth>;
export type KeyVaultAuth = z.output<typeof keyVault>;
