import { createHash } from 'node:crypto';
import { access, constants } from 'node:fs/promises';
import { threadId } from 'node:worker_threads';
import { LadingError } from '../core/errors.ts';
import { type GssBuffer, type GssLibrary, gssLibrary, type Handle, type Out } from './gss-library.ts';
import type { KerberosSettings } from './settings.ts';

export interface ContextOptions {
  readonly service: string;
  readonly host: string;
  readonly realm?: string | undefined;
  readonly kerberos?: KerberosSettings | undefined;
  readonly mechanism: 'kerberos' | 'spnego';
}

const oid = (hex: string): object => ({ length: hex.length / 2, elements: Buffer.from(hex, 'hex') });
const MECHANISMS = { kerberos: oid('2a864886f712010202'), spnego: oid('2b0601050502') };
const PRINCIPAL_NAME = oid('2a864886f71201020201');
const SERVICE_NAME = oid('2a864886f71201020104');

const CONTINUE_NEEDED = 1;
const INITIATE = 1;
const STATUS_TYPE = { major: 1, minor: 2 } as const;
/** Mutual authentication, replay and sequence detection, confidentiality and integrity. */
const FLAGS = 2 | 4 | 8 | 16 | 32;

const FIXES: readonly (readonly [RegExp, string])[] = [
  [
    /Cannot contact|Cannot find KDC|default realm|resolve/i,
    'Check the realm and KDC in krb5.conf, or set KRB5_CONFIG.',
  ],
  [/Server .*not found/i, "Check the server's principal and host name."],
  [/skew/i, "Set this machine's clock."],
  [/Preauthentication|integrity check|Client .*not found|key ?ta/i, 'Check kerberos.principal and kerberos.keytab.'],
  [/credential|expired|cache/i, 'Run kinit, or set kerberos.keytab.'],
];

function given(bytes: Uint8Array): GssBuffer {
  return { length: bytes.length, value: bytes };
}

/** One signed-in conversation with one server. */
export class SecurityContext {
  established = false;
  readonly #gss: GssLibrary;
  readonly #options: ContextOptions;
  readonly #target: Out<Handle> = [null];
  readonly #credential: Out<Handle> = [null];
  readonly #context: Out<Handle> = [null];
  #busy = false;
  #disposed = false;

  constructor(gss: GssLibrary, options: ContextOptions) {
    this.#gss = gss;
    this.#options = options;
  }

  /** Takes the server's token, if there is one yet, and gives the next one to send. */
  async step(token?: Uint8Array): Promise<Uint8Array> {
    this.#busy = true;
    try {
      if (!this.#target[0]) await this.#signIn();
      const [minor, output]: [Out<number>, GssBuffer] = [[0], {}];
      const mechanism = MECHANISMS[this.#options.mechanism];
      const input = token ? given(token) : null;
      // biome-ignore format: the arguments follow the C signature
      const major = await this.#gss.initContext(minor, this.#credential[0], this.#context, this.#target[0], mechanism, FLAGS, 0, null, input, null, output, null, null);
      const next = this.#gss.take(output);
      if (major !== CONTINUE_NEEDED) this.#check(major, minor);
      this.established = major === 0;
      return next;
    } finally {
      this.#busy = false;
      if (this.#disposed) this.dispose();
    }
  }

  wrap(message: Uint8Array, encrypt: boolean): Uint8Array {
    const [minor, encrypted, output]: [Out<number>, Out<number>, GssBuffer] = [[0], [0], {}];
    this.#check(this.#gss.wrap(minor, this.#context[0], Number(encrypt), 0, given(message), encrypted, output), minor);
    return this.#protected(output, encrypt, encrypted);
  }

  /** A token that was changed, replayed or sent out of order is an error. */
  unwrap(token: Uint8Array, mustBeEncrypted: boolean): Uint8Array {
    const [minor, encrypted, output]: [Out<number>, Out<number>, GssBuffer] = [[0], [0], {}];
    this.#check(this.#gss.unwrap(minor, this.#context[0], given(token), output, encrypted, null), minor);
    return this.#protected(output, mustBeEncrypted, encrypted);
  }

  dispose(): void {
    this.#disposed = true;
    // A call on another thread is using the handles, and frees them when it returns.
    if (this.#busy) return;
    if (this.#context[0]) this.#gss.deleteContext([0], this.#context, null);
    if (this.#credential[0]) this.#gss.releaseCredential([0], this.#credential);
    if (this.#target[0]) this.#gss.releaseName([0], this.#target);
  }

  #protected(output: GssBuffer, wanted: boolean, [encrypted]: Out<number>): Uint8Array {
    const bytes = this.#gss.take(output);
    if (wanted && !encrypted) throw new LadingError('Permanent', 'A Kerberos message was not encrypted as agreed.');
    return bytes;
  }

  /** Credentials are taken anew for each context, so the library renews a keytab's ticket and sees a new `kinit`. */
  async #signIn(): Promise<void> {
    const { service, host, realm, kerberos = {} } = this.#options;
    if (realm) this.#importName(`${service}/${host}@${realm}`, PRINCIPAL_NAME, this.#target);
    else this.#importName(`${service}@${host}`, SERVICE_NAME, this.#target);
    const [minor, name]: [Out<number>, Out<Handle>] = [[0], [null]];
    if (kerberos.principal) this.#importName(kerberos.principal, PRINCIPAL_NAME, name);
    try {
      const store = this.#gss.store(await credentialStore(kerberos));
      const major = await this.#gss.acquireCredential(
        minor,
        name[0],
        0,
        null,
        INITIATE,
        store,
        this.#credential,
        null,
        null,
      );
      this.#check(major, minor);
    } finally {
      if (name[0]) this.#gss.releaseName([0], name);
    }
  }

  #importName(text: string, type: object, name: Out<Handle>): void {
    const minor: Out<number> = [0];
    this.#check(this.#gss.importName(minor, given(Buffer.from(text)), type, name), minor);
  }

  #check(major: number, [minor]: Out<number>): void {
    if (major === 0) return;
    const cause = (minor !== 0 && this.#describe(minor, 'minor')) || this.#describe(major, 'major');
    const fix = FIXES.find(([pattern]) => pattern.test(cause))?.[1] ?? '';
    const kind = this.established ? 'UnknownOutcome' : /Cannot contact/i.test(cause) ? 'Transient' : 'Permanent';
    const { service, host } = this.#options;
    throw new LadingError(kind, `Kerberos failed for ${service}/${host}: ${cause}. ${fix}`.trim());
  }

  #describe(status: number, type: keyof typeof STATUS_TYPE): string {
    const text: GssBuffer = {};
    this.#gss.displayStatus([0], status, STATUS_TYPE[type], null, [0], text);
    return this.#gss
      .take(text)
      .toString()
      .replace(/[.\s\0]+$/, '')
      .replace(/^(Success|Unknown error)$/, '');
  }
}

async function credentialStore({ principal, keytab, ticketCache }: KerberosSettings): Promise<Record<string, string>> {
  if (keytab === undefined) return ticketCache === undefined ? {} : { ccache: ticketCache };
  await access(keytab, constants.R_OK).catch((error) => {
    throw new LadingError('Invalid', `Cannot read the keytab ${keytab}. Check kerberos.keytab.`, { cause: error });
  });
  // A cache of its own keeps this identity apart from the user's and from other connections'.
  const identity = createHash('sha256').update(`${principal}\0${keytab}`).digest('hex').slice(0, 16);
  return { client_keytab: keytab, ccache: ticketCache ?? `MEMORY:lading-${threadId}-${identity}` };
}

export async function startContext(options: ContextOptions): Promise<SecurityContext> {
  return new SecurityContext(await gssLibrary(), options);
}

/** An `Authorization` header for one HTTP request. Servers refuse a token that they have seen, so never reuse it. */
export async function negotiateHeader(
  host: string,
  kerberos?: KerberosSettings,
  principal: { readonly service?: string; readonly realm?: string | undefined } = {},
): Promise<string> {
  const context = await startContext({ service: 'HTTP', ...principal, host, kerberos, mechanism: 'spnego' });
  try {
    return `Negotiate ${Buffer.from(await context.step()).toString('base64')}`;
  } finally {
    context.dispose();
  }
}
