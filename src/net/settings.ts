/** Connection keys that several connectors share. Imports nothing heavy, so a `definition.ts` may use it. */
import { z } from 'zod';

const file = (description: string): z.ZodOptional<z.ZodString> =>
  z.string().min(1).optional().meta({ path: true, description });
const secret = (description: string): z.ZodOptional<z.ZodString> =>
  z.string().optional().meta({ secret: true, description });

export const tlsFields = {
  trustStore: file('Certificates to trust, in place of the public ones: a PEM, PKCS12 or JKS file.'),
  trustStorePassword: secret('The password of a PKCS12 or JKS trust store.'),
  keyStore: file("This client's key and certificate, for mutual TLS: a PEM, PKCS12 or JKS file."),
  keyStorePassword: secret('The password of the key store.'),
  verifyCertificate: z
    .union([z.boolean(), z.stringbool()])
    .optional()
    .describe('Set false to accept any server certificate, which lets others read the traffic. Default: true.'),
};
export type TlsSettings = z.output<z.ZodObject<typeof tlsFields>>;

export const kerberosSettings = z
  .strictObject({
    principal: z.string().min(1).optional().describe("Who to sign in as. Default: the cache's or keytab's first."),
    keytab: file('Gets and renews tickets with this keytab. Without it, the ticket cache is used.'),
    ticketCache: z.string().min(1).optional().describe('The cache that kinit filled. Default: KRB5CCNAME.'),
  })
  .describe("This client's Kerberos identity. Default: the system's ticket cache.");
export type KerberosSettings = z.output<typeof kerberosSettings>;
