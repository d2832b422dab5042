/** The client's side of SASL mechanisms, apart from how a protocol frames their messages. */
import { LadingError } from '../core/errors.ts';
import { type SecurityContext, startContext } from './kerberos.ts';
import type { KerberosSettings } from './settings.ts';

/** How messages are protected after signing in: not at all, signed, or encrypted. */
export type Qop = 'auth' | 'auth-int' | 'auth-conf';

export interface SecurityLayer {
  /** The most bytes that one call of `wrap` takes. */
  readonly maxSend: number;
  wrap(message: Uint8Array): Uint8Array;
  unwrap(token: Uint8Array): Uint8Array;
}

export interface SaslMechanism {
  readonly name: string;
  /** Whether the client has given its last response. */
  readonly complete: boolean;
  /** Set on completion, if messages must be wrapped from then on. */
  readonly layer?: SecurityLayer | undefined;
  start(): Promise<Uint8Array>;
  step(challenge: Uint8Array): Promise<Uint8Array>;
  /** Call it when the connection closes. */
  dispose(): void;
}

export function plain(user: string, password: string): SaslMechanism {
  if (`${user}${password}`.includes('\0'))
    throw new LadingError('Invalid', 'A user or password cannot hold a NUL character.');
  return {
    name: 'PLAIN',
    complete: true,
    start: async () => Buffer.from(`\0${user}\0${password}`),
    step: async () => new Uint8Array(),
    dispose: () => {},
  };
}

export interface GssapiOptions {
  /** The server's principal is `service/host`, in `realm` or else in the realm that krb5.conf gives the host. */
  readonly service: string;
  readonly host: string;
  readonly realm?: string | undefined;
  readonly kerberos?: KerberosSettings | undefined;
  /** The protections to accept. The strongest that the server offers is used. Default: all. */
  readonly qop?: readonly Qop[] | undefined;
}

const QOP_BITS: Readonly<Record<Qop, number>> = { 'auth-conf': 4, 'auth-int': 2, auth: 1 };
const STRONGEST_FIRST = Object.keys(QOP_BITS) as Qop[];
const MAX_RECEIVE = 0xff_ffff;
/** More than any Kerberos cipher adds to a message. */
const WRAP_OVERHEAD = 128;

/** Kerberos, as RFC 4752 has it. */
class Gssapi implements SaslMechanism {
  readonly name = 'GSSAPI';
  complete = false;
  layer: SecurityLayer | undefined;
  readonly #options: GssapiOptions;
  #context: SecurityContext | undefined;

  constructor(options: GssapiOptions) {
    this.#options = options;
  }

  async start(): Promise<Uint8Array> {
    this.#context = await startContext({ ...this.#options, mechanism: 'kerberos' });
    return this.#context.step();
  }

  async step(challenge: Uint8Array): Promise<Uint8Array> {
    const context = this.#context;
    if (!context) throw new TypeError('The mechanism was not started');
    if (!context.established) return context.step(challenge);
    return challenge.length === 0
      ? challenge
      : this.#chooseLayer(context, Buffer.from(context.unwrap(challenge, false)));
  }

  dispose(): void {
    this.#context?.dispose();
  }

  #chooseLayer(context: SecurityContext, offer: Buffer): Uint8Array {
    const { service, host, qop: accepted = STRONGEST_FIRST } = this.#options;
    const offered = offer.length === 4 ? STRONGEST_FIRST.filter((qop) => offer[0] & QOP_BITS[qop]) : [];
    const qop = offered.find((each) => accepted.includes(each));
    if (!qop) {
      const mismatch = `offers the protection ${offered.join(', ') || 'none'}, but ${accepted.join(' or ')} was asked for`;
      throw new LadingError('Permanent', `${service}/${host} ${mismatch}. Change the SASL QOP on one side.`);
    }
    const answer = Buffer.of(QOP_BITS[qop], 0, 0, 0);
    if (qop !== 'auth') {
      const encrypt = qop === 'auth-conf';
      answer.writeUIntBE(MAX_RECEIVE, 1, 3);
      this.layer = {
        maxSend: Math.max(offer.readUIntBE(1, 3) - WRAP_OVERHEAD, 1024),
        wrap: (message) => context.wrap(message, encrypt),
        unwrap: (token) => context.unwrap(token, encrypt),
      };
    }
    this.complete = true;
    return context.wrap(answer, false);
  }
}

export function gssapi(options: GssapiOptions): SaslMechanism {
  return new Gssapi(options);
}
