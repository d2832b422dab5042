import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls } from 'node:tls';
import { codeOf, LadingError } from '../core/errors.ts';
import type { Address } from './address.ts';
import { connectFailure } from './failure.ts';

export interface Limits {
  readonly signal?: AbortSignal | undefined;
  readonly timeoutMs: number;
}

export interface WireOptions extends Address {
  /** Names the server in errors, such as `Hive at host:10000`. */
  readonly server: string;
  readonly tls?: ConnectionOptions | undefined;
}

/** The `code` of the errors for a connection that ended, and for one that stayed silent. */
export const CLOSED = 'ConnectionClosed';
export const TIMED_OUT = 'TimedOut';

/** A TCP or TLS connection for protocols in which the server only answers. It keeps the process alive only in `within`. */
export class Wire {
  readonly #socket: Socket;
  readonly #server: string;
  readonly #chunks: Buffer[] = [];
  #connected = false;
  #failure: { readonly error: unknown } | undefined;
  #wake: (() => void) | undefined;

  private constructor({ host, port, tls, server }: WireOptions) {
    this.#server = server;
    this.#socket = tls
      ? connectTls({ ...tls, host, port, ...(isIP(host) === 0 && { servername: host }) })
      : connectTcp({ host, port });
    this.#socket
      .setNoDelay(true)
      .setKeepAlive(true, 30_000)
      .unref()
      .once(tls ? 'secureConnect' : 'connect', () => {
        this.#connected = true;
        this.#wake?.();
      })
      .on('data', (chunk: Buffer) => {
        this.#chunks.push(chunk);
        this.#wake?.();
      })
      .on('error', (error) => {
        const refused = !this.#connected || String(codeOf(error)).startsWith('ERR_SSL_');
        this.#fail(refused ? connectFailure(error, server) : this.#lost(error));
      })
      .on('close', () => this.#fail(this.#lost()));
  }

  static async connect(options: WireOptions, limits: Limits): Promise<Wire> {
    limits.signal?.throwIfAborted();
    const wire = new Wire(options);
    await wire.within(limits, () => wire.#until(() => wire.#connected));
    return wire;
  }

  get closed(): boolean {
    return this.#failure !== undefined;
  }

  /** Runs one exchange. If it fails, is late or is aborted, the connection is closed, since its state is unknown. */
  async within<T>({ signal, timeoutMs }: Limits, exchange: () => Promise<T>): Promise<T> {
    signal?.throwIfAborted();
    const abort = (): void => this.#fail(signal?.reason);
    const timer = setTimeout(() => this.#fail(timedOut(this.#server, timeoutMs, this.#connected)), timeoutMs);
    signal?.addEventListener('abort', abort);
    try {
      return await exchange();
    } catch (error) {
      this.#fail(error);
      throw error;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  }

  write(...parts: Uint8Array[]): void {
    if (this.#failure) throw this.#failure.error;
    this.#socket.write(parts.length === 1 ? parts[0] : Buffer.concat(parts));
  }

  /** The bytes that come next: at least one, and at most `limit`. */
  async readSome(limit = Number.POSITIVE_INFINITY): Promise<Buffer> {
    await this.#until(() => this.#chunks.length > 0);
    const chunk = this.#chunks[0];
    if (chunk.length <= limit) this.#chunks.shift();
    else this.#chunks[0] = chunk.subarray(limit);
    return chunk.length <= limit ? chunk : chunk.subarray(0, limit);
  }

  /** Exactly `length` bytes. Memory grows only as they arrive, so a false length costs nothing. */
  async read(length: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    for (let missing = length; missing > 0; missing -= parts[parts.length - 1].length) {
      parts.push(await this.readSome(missing));
    }
    return parts.length === 1 ? parts[0] : Buffer.concat(parts, length);
  }

  close(): void {
    this.#fail(this.#lost());
  }

  async #until(ready: () => boolean): Promise<void> {
    while (!ready()) {
      if (this.#failure) throw this.#failure.error;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
  }

  #lost(cause?: unknown): LadingError {
    const kind = this.#connected ? 'UnknownOutcome' : 'Transient';
    return new LadingError(kind, `The connection to ${this.#server} was lost.`, { cause, code: CLOSED });
  }

  #fail(error: unknown): void {
    this.#failure ??= { error };
    this.#socket.destroy();
    this.#wake?.();
  }
}

/** The error for a server that stayed silent. Once a request was `sent`, it may still take effect. */
export function timedOut(server: string, timeoutMs: number, sent: boolean): LadingError {
  const message = `${server} did not answer within ${timeoutMs / 1000} s.`;
  return sent
    ? new LadingError('UnknownOutcome', message, { code: TIMED_OUT })
    : new LadingError('Transient', `${message} Check the address and any firewall.`, { code: TIMED_OUT });
}

export function int32(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeInt32BE(value);
  return bytes;
}
