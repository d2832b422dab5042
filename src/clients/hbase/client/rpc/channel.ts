import { type Address, formatAddress } from '../../../../net/address.ts';
import { repeatable } from '../../../../net/failure.ts';
import type { SaslMechanism } from '../../../../net/sasl.ts';
import { int32, timedOut, Wire } from '../../../../net/wire.ts';
import { malformed, serverError } from '../../errors.ts';
import { delimited, readFrame, takeDelimited, unwrapped } from './frames.ts';
import { preamble, signIn } from './handshake.ts';
import { rpc } from './messages.ts';

export type Service = 'ClientService' | 'MasterService' | 'ClientMetaService' | 'AdminService';

export interface ChannelOptions {
  readonly address: Address;
  readonly service: Service;
  readonly user: string;
  readonly timeoutMs: number;
  readonly mechanism?: (() => Promise<SaslMechanism>) | undefined;
}

export interface Call {
  readonly method: string;
  readonly message: Buffer;
  readonly cells?: readonly Buffer[] | undefined;
}

export interface Reply {
  readonly message: Buffer;
  readonly cells: Buffer;
}

interface ResponseHeader {
  readonly callId: number;
  readonly exception: { className: string; stackTrace: string; doNotRetry: boolean } | null;
  readonly cellBlockMeta: { length: number } | null;
}

/** The call id under which a server refuses the connection itself. */
const REFUSAL = 0xffff_ffff;
const CONNECT_TIMEOUT_MS = 20_000;
/** Below the two minutes after which HBase drops an idle connection. */
const IDLE_MS = 90_000;
/** HBase sends the cells of a batch of gets as a block, and bounds the reply, only to clients of a known version. */
const VERSION = {
  version: '2.0.0',
  url: 'lading',
  revision: '',
  user: '',
  date: '',
  srcChecksum: '',
  major: 2,
  minor: 0,
};

/** One socket to one service of one server, with many calls in flight. It connects at once, and is not reused once closed. */
export class Channel {
  readonly #options: ChannelOptions;
  readonly #server: string;
  readonly #pending = new Map<number, (outcome: Reply | Error) => void>();
  readonly #closing = new AbortController();
  readonly #idle = setTimeout(() => this.#closeIfIdle(), IDLE_MS).unref();
  readonly #ready: Promise<Wire>;
  #mechanism: SaslMechanism | undefined;
  #wire: Wire | undefined;
  #nextId = 0;

  constructor(options: ChannelOptions) {
    this.#options = options;
    this.#server = formatAddress(options.address);
    this.#ready = this.#connect();
    this.#ready.then((wire) => this.#listen(wire)).catch((error) => this.#close(error));
  }

  get closed(): boolean {
    return this.#closing.signal.aborted;
  }

  call(call: Call, signal?: AbortSignal): Promise<Reply> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      this.#closing.signal.throwIfAborted();
      const id = this.#nextId++ & 0x7fff_ffff;
      const { timeoutMs } = this.#options;
      // Closing the socket drops the calls that the server has not begun, and finds a peer that went away in silence.
      const timer = setTimeout(
        () => this.#close(timedOut(`HBase at ${this.#server}`, timeoutMs, !!this.#wire)),
        timeoutMs,
      );
      const abort = (): void => settle(signal?.reason instanceof Error ? signal.reason : new Error('Aborted'));
      const settle = (outcome: Reply | Error): void => {
        this.#pending.delete(id);
        clearTimeout(timer);
        this.#idle.refresh();
        signal?.removeEventListener('abort', abort);
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      };
      this.#pending.set(id, settle);
      signal?.addEventListener('abort', abort);
      this.#ready
        .then((wire) => this.#pending.has(id) && this.#sendCall(wire, id, call))
        .catch((error) => this.#close(error));
    });
  }

  async #connect(): Promise<Wire> {
    const { address, service, user, mechanism } = this.#options;
    const { signal } = this.#closing;
    const { host, port } = address;
    const wire = await Wire.connect(
      { host, port, server: `HBase at ${this.#server}` },
      { signal, timeoutMs: CONNECT_TIMEOUT_MS },
    );
    this.#wire = wire;
    this.#mechanism = await mechanism?.();
    if (this.#mechanism) await signIn(wire, this.#mechanism, this.#server);
    else wire.write(preamble('simple'));
    signal.throwIfAborted();
    const header = {
      userInfo: this.#mechanism ? undefined : { effectiveUser: user },
      serviceName: service,
      cellBlockCodecClass: 'org.apache.hadoop.hbase.codec.KeyValueCodec',
      versionInfo: VERSION,
    };
    this.#sendFrame(wire, [rpc.encode('ConnectionHeader', header)]);
    return wire;
  }

  /** Ends only by a failure, which the end of the connection is too. */
  async #listen(wire: Wire): Promise<never> {
    const layer = this.#mechanism?.layer;
    const input = layer ? unwrapped(wire, layer) : wire;
    for (;;) this.#receive(await readFrame(input));
  }

  #sendCall(wire: Wire, callId: number, { method, message, cells = [] }: Call): void {
    const length = cells.reduce((sum, part) => sum + part.length, 0);
    const cellBlockMeta = length > 0 ? { length } : undefined;
    const header = { callId, methodName: method, requestParam: true, cellBlockMeta, timeout: this.#options.timeoutMs };
    this.#sendFrame(wire, [...delimited(rpc.encode('RequestHeader', header)), ...delimited(message), ...cells]);
  }

  #sendFrame(wire: Wire, parts: readonly Buffer[]): void {
    const frame = [int32(parts.reduce((sum, part) => sum + part.length, 0)), ...parts];
    // HBase takes a whole call as one token, whatever size was negotiated.
    const token = this.#mechanism?.layer?.wrap(Buffer.concat(frame));
    wire.write(...(token ? [int32(token.length), token] : frame));
  }

  #receive(frame: Buffer): void {
    const [headerBytes, body] = takeDelimited(frame);
    const { callId, exception, cellBlockMeta } = rpc.decode<ResponseHeader>('ResponseHeader', headerBytes);
    if (exception) {
      const { className, stackTrace, doNotRetry } = exception;
      const error = serverError(this.#server, className, stackTrace, doNotRetry);
      if (callId === REFUSAL) this.#close(error);
      else this.#pending.get(callId)?.(error);
      return;
    }
    const [message, cells] = takeDelimited(body);
    if (cells.length !== (cellBlockMeta?.length ?? 0))
      throw malformed('a cell block is not as long as its header says');
    this.#pending.get(callId)?.({ message, cells });
  }

  #closeIfIdle(): void {
    if (this.#pending.size === 0) this.#close(new Error('The connection was idle'));
  }

  /** A second call keeps the first failure, and frees what a sign-in has taken since. */
  #close(error: unknown): void {
    // Every call is harmless to repeat.
    this.#closing.abort(repeatable(error));
    this.#wire?.close();
    this.#mechanism?.dispose();
    for (const settle of this.#pending.values()) settle(this.#closing.signal.reason);
    clearTimeout(this.#idle);
  }
}
