import { codeOf, LadingError } from '../../core/errors.ts';
import type { SaslMechanism } from '../sasl.ts';
import { CLOSED, int32, type Limits, TIMED_OUT, Wire, type WireOptions } from '../wire.ts';
import type { Channel } from './channel.ts';
import { MessageBuffer } from './message-buffer.ts';
import { damaged } from './protocol.ts';

export interface SocketOptions extends WireOptions {
  /** Without it there is no handshake, and messages have no frames. The channel disposes of it. */
  readonly sasl?: SaslMechanism | undefined;
}

/** The `code` of the errors for a server that does not answer in SASL, and for one that refuses the sign-in. */
export const NO_SASL = 'NoSasl';
export const SIGN_IN_REFUSED = 'SignInRefused';

const STATUS = { start: 1, ok: 2, bad: 3, error: 4, complete: 5 } as const;
const MAX_HANDSHAKE_MESSAGE = 1 << 20;
const MAX_HANDSHAKE_STEPS = 10;

/**
 * A server with no SASL reads the first four bytes as the length of a method name, 16 MB, and waits for the rest.
 * One with SASL answers at once, so after this much silence the client says what is likely wrong.
 */
const FIRST_ANSWER_MS = 8000;

async function negotiate(wire: Wire, sasl: SaslMechanism, server: string, limits: Limits): Promise<void> {
  const send = (status: number, payload: Uint8Array): void =>
    wire.write(Buffer.of(status), int32(payload.length), payload);
  const receive = async (): Promise<{ status: number; payload: Buffer }> => {
    const header = await wire.read(5);
    const [status, length] = [header[0], header.readUInt32BE(1)];
    if (status < STATUS.ok || status > STATUS.complete || length > MAX_HANDSHAKE_MESSAGE) {
      throw new LadingError('Permanent', `${server} does not answer in SASL.`, { code: NO_SASL });
    }
    const payload = await wire.read(length);
    if (status === STATUS.ok || status === STATUS.complete) return { status, payload };
    const reason = payload.toString().split('\n')[0].slice(0, 300);
    throw new LadingError('Permanent', `${server} refused the sign-in: ${reason}.`, { code: SIGN_IN_REFUSED });
  };
  const first = await sasl.start();
  send(STATUS.start, Buffer.from(sasl.name));
  send(sasl.complete ? STATUS.complete : STATUS.ok, first);
  for (let step = 0; step < MAX_HANDSHAKE_STEPS; step++) {
    const timeoutMs = step === 0 ? Math.min(limits.timeoutMs, FIRST_ANSWER_MS) : limits.timeoutMs;
    const { status, payload } = await wire.within({ ...limits, timeoutMs }, receive);
    const response = sasl.complete ? undefined : await sasl.step(payload);
    if (status === STATUS.complete && sasl.complete) return;
    if (status === STATUS.complete || !response) break;
    send(sasl.complete ? STATUS.complete : STATUS.ok, response);
  }
  throw new LadingError('Permanent', `${server} did not finish the ${sasl.name} sign-in.`, { code: SIGN_IN_REFUSED });
}

class SocketChannel implements Channel {
  readonly server: string;
  readonly #wire: Wire;
  readonly #sasl: SaslMechanism | undefined;

  constructor(wire: Wire, { server, sasl }: SocketOptions) {
    this.server = server;
    this.#wire = wire;
    this.#sasl = sasl;
  }

  get closed(): boolean {
    return this.#wire.closed;
  }

  exchange(request: Buffer, limits: Limits): Promise<Buffer> {
    return this.#wire.within(limits, async () => {
      this.#send(request);
      const reply = new MessageBuffer();
      for (;;) {
        const message = reply.push(await this.#receive());
        if (message) return message;
      }
    });
  }

  close(): void {
    this.#wire.close();
    this.#sasl?.dispose();
  }

  #send(message: Buffer): void {
    const layer = this.#sasl?.layer;
    if (!this.#sasl) this.#wire.write(message);
    else if (!layer) this.#wire.write(int32(message.length), message);
    else {
      for (let at = 0; at < message.length; at += layer.maxSend) {
        const token = layer.wrap(message.subarray(at, at + layer.maxSend));
        this.#wire.write(int32(token.length), token);
      }
    }
  }

  async #receive(): Promise<Buffer> {
    if (!this.#sasl) return this.#wire.readSome();
    const length = (await this.#wire.read(4)).readInt32BE();
    if (length < 0) throw damaged('a frame has no length');
    const frame = await this.#wire.read(length);
    const plain = this.#sasl.layer?.unwrap(frame) ?? frame;
    return Buffer.from(plain.buffer, plain.byteOffset, plain.byteLength);
  }
}

/** Connects with the binary transport, and signs in. */
export async function openSocketChannel(options: SocketOptions, limits: Limits): Promise<Channel> {
  const { sasl, server } = options;
  const wire = await Wire.connect(options, limits);
  const channel = new SocketChannel(wire, options);
  try {
    if (sasl) await wire.within(limits, () => negotiate(wire, sasl, server, limits));
    return channel;
  } catch (error) {
    channel.close();
    if (codeOf(error) !== CLOSED && codeOf(error) !== TIMED_OUT) throw error;
    throw new LadingError('Transient', `${server} did not answer the SASL sign-in.`, { cause: error, code: NO_SASL });
  }
}
