import { readFile } from 'node:fs/promises';
import { type ConnectionOptions, createSecureContext, type SecureContextOptions } from 'node:tls';
import { codeOf, LadingError, messageOf } from '../core/errors.ts';
import { isJks, readJks, unprotectKey } from './jks.ts';
import type { TlsSettings } from './settings.ts';

const PEM_CERTIFICATE = /-----BEGIN (TRUSTED )?CERTIFICATE-----[^-]+-----END (TRUSTED )?CERTIFICATE-----/g;
const DER_SEQUENCE = 0x30;

function pem(label: string, der: Buffer): string {
  return `-----BEGIN ${label}-----\n${der.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`;
}

function isPem(file: Buffer): boolean {
  return file.includes('-----BEGIN ');
}

/** Node loads PKCS12 only if it holds a key, and a trust store holds none. */
async function pkcs12Certificates(file: Buffer, password: string | undefined): Promise<Buffer[]> {
  const { asn1, pkcs12, pki } = (await import('node-forge')).default;
  const store = pkcs12.pkcs12FromAsn1(asn1.fromDer(file.toString('binary')), password ?? '');
  const bags = store.getBags({ bagType: pki.oids.certBag })[pki.oids.certBag] ?? [];
  return bags.map((bag) =>
    Buffer.from(asn1.toDer(bag.cert ? pki.certificateToAsn1(bag.cert) : bag.asn1).getBytes(), 'binary'),
  );
}

async function trusted(file: Buffer, password: string | undefined): Promise<SecureContextOptions> {
  let ca: string[];
  if (isJks(file)) ca = readJks(file, password).map(({ certificates }) => pem('CERTIFICATE', certificates[0]));
  else if (isPem(file)) ca = file.toString('latin1').match(PEM_CERTIFICATE) ?? [];
  else if (file[0] !== DER_SEQUENCE) throw new Error('it is not a PEM, PKCS12 or JKS file');
  else ca = (await pkcs12Certificates(file, password)).map((der) => pem('CERTIFICATE', der));
  if (ca.length === 0) throw new Error('it holds no certificate');
  return { ca };
}

function identity(file: Buffer, passphrase: string | undefined): SecureContextOptions {
  if (!isJks(file)) return isPem(file) ? { key: file, cert: file, passphrase } : { pfx: file, passphrase };
  const entry = readJks(file, passphrase).find(({ protectedKey }) => protectedKey);
  if (!entry?.protectedKey) throw new Error('it holds no private key');
  const key = pem('PRIVATE KEY', unprotectKey(entry.protectedKey, passphrase ?? ''));
  return { key, cert: entry.certificates.map((der) => pem('CERTIFICATE', der)).join('') };
}

async function load(
  setting: 'trustStore' | 'keyStore',
  path: string | undefined,
  parse: (file: Buffer) => SecureContextOptions | Promise<SecureContextOptions>,
): Promise<SecureContextOptions> {
  if (path === undefined) return {};
  try {
    const options = await parse(await readFile(path));
    createSecureContext(options);
    return options;
  } catch (error) {
    const cause = codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error).replace(/[.?]$/, '');
    throw new LadingError('Invalid', `Cannot use ${path}: ${cause}. Check ${setting} and ${setting}Password.`, {
      cause: error,
    });
  }
}

/** Options for `node:tls` and `node:https`. The certificate and its host name are verified unless the settings say not to. */
export async function tlsOptions(settings: TlsSettings): Promise<ConnectionOptions> {
  return {
    rejectUnauthorized: settings.verifyCertificate !== false,
    ...(await load('trustStore', settings.trustStore, (file) => trusted(file, settings.trustStorePassword))),
    ...(await load('keyStore', settings.keyStore, (file) => identity(file, settings.keyStorePassword))),
  };
}
