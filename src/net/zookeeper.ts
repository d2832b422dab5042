/** The part of ZooKeeper's protocol that finding a server needs: reads, in a short session, with no watches. */
import type { ConnectionOptions } from 'node:tls';
import { LadingError } from '../core/errors.ts';
import { type Address, formatAddress, parseAddress, shuffled } from './address.ts';
import { int32, type Limits, Wire } from './wire.ts';

export interface ZooKeeperOptions {
  /** `host:port,host:port`, and then a root path if there is one. */
  readonly hosts: string;
  readonly signal?: AbortSignal | undefined;
  /** For each server and call. Default: 15,000. */
  readonly timeoutMs?: number | undefined;
  readonly tls?: ConnectionOptions | undefined;
}

/** Each call gives undefined if the node does not exist. */
export interface ZooKeeper {
  getData(path: string): Promise<Buffer | undefined>;
  getChildren(path: string): Promise<string[] | undefined>;
}

const OPERATION = { getData: 4, getChildren: 8, closeSession: -11 } as const;
const NO_NODE = -101;
const NO_AUTH = -102;
const SESSION_MS = 30_000;
const MAX_PACKET = 16 << 20;
/** A reply starts with the call's number, a transaction id and an error code. */
const REPLY_HEADER = 16;

function sized(bytes: Buffer): Buffer {
  return Buffer.concat([int32(bytes.length), bytes]);
}

class Session implements ZooKeeper {
  readonly #wire: Wire;
  readonly #server: string;
  readonly #root: string;
  readonly #limits: Limits;
  #calls = 0;
  #last: Promise<unknown> = Promise.resolve();

  constructor(wire: Wire, server: string, root: string, limits: Limits) {
    this.#wire = wire;
    this.#server = server;
    this.#root = root;
    this.#limits = limits;
  }

  get lost(): boolean {
    return this.#wire.closed;
  }

  async start(): Promise<void> {
    const [versionAndLastSeen, newSession, acceptReadOnly] = [Buffer.alloc(12), Buffer.alloc(8), Buffer.of(1)];
    await this.#exchange([versionAndLastSeen, int32(SESSION_MS), newSession, sized(Buffer.alloc(16)), acceptReadOnly]);
  }

  async getData(path: string): Promise<Buffer | undefined> {
    const body = await this.#read(OPERATION.getData, path);
    return body?.subarray(4, 4 + Math.max(body.readInt32BE(0), 0));
  }

  async getChildren(path: string): Promise<string[] | undefined> {
    const body = await this.#read(OPERATION.getChildren, path);
    if (!body) return undefined;
    const names: string[] = [];
    for (let left = body.readInt32BE(0), at = 4; left > 0; left--) {
      const end = at + 4 + body.readUInt32BE(at);
      names.push(body.toString('utf8', at + 4, end));
      at = end;
    }
    return names;
  }

  async end(): Promise<void> {
    // A session that is not closed expires by itself.
    await this.#exchange([int32(++this.#calls), int32(OPERATION.closeSession)]).catch(() => {});
    this.#wire.close();
  }

  async #read(operation: number, path: string): Promise<Buffer | undefined> {
    const node = `${this.#root}/${path}`.replace(/\/+/g, '/').replace(/(?<=.)\/$/, '');
    const noWatch = Buffer.of(0);
    const reply = await this.#exchange([int32(++this.#calls), int32(operation), sized(Buffer.from(node)), noWatch]);
    const code = reply.readInt32BE(REPLY_HEADER - 4);
    if (code === 0) return reply.subarray(REPLY_HEADER);
    if (code === NO_NODE) return undefined;
    if (code !== NO_AUTH) throw new LadingError('Transient', `${this.#server} failed to read ${node} (error ${code}).`);
    const fix = 'Lading does not sign in to ZooKeeper: let anyone read the node, or name the server itself.';
    throw new LadingError('Permanent', `${this.#server} does not let this client read ${node}. ${fix}`);
  }

  #exchange(parts: Buffer[]): Promise<Buffer> {
    const send = (): Promise<Buffer> =>
      this.#wire.within(this.#limits, async () => {
        this.#wire.write(sized(Buffer.concat(parts)));
        const length = (await this.#wire.read(4)).readUInt32BE();
        if (length >= REPLY_HEADER && length <= MAX_PACKET) return this.#wire.read(length);
        throw new LadingError('Permanent', `${this.#server} does not speak ZooKeeper's protocol. Check the port.`);
      });
    const reply = this.#last.then(send, send);
    this.#last = reply;
    return reply;
  }
}

/** Runs `work` on one server of the ensemble. If that server fails, `work` runs again on the next. */
export async function withZooKeeper<T>(options: ZooKeeperOptions, work: (zk: ZooKeeper) => Promise<T>): Promise<T> {
  const { hosts, signal, timeoutMs = 15_000, tls } = options;
  const slash = hosts.includes('/') ? hosts.indexOf('/') : hosts.length;
  const addresses: Address[] = hosts
    .slice(0, slash)
    .split(',')
    .map((host) => parseAddress(host, 2181));
  const failures: LadingError[] = [];
  for (const address of shuffled(addresses)) {
    const server = `ZooKeeper at ${formatAddress(address)}`;
    let session: Session | undefined;
    try {
      const wire = await Wire.connect({ ...address, server, tls }, { signal, timeoutMs });
      session = new Session(wire, server, hosts.slice(slash), { signal, timeoutMs });
      await session.start();
      return await work(session);
    } catch (error) {
      signal?.throwIfAborted();
      if (!(error instanceof LadingError) || session?.lost === false) throw error;
      failures.push(error);
    } finally {
      await session?.end();
    }
  }
  const kind = failures.every((failure) => failure.kind === 'Permanent') ? 'Permanent' : 'Transient';
  throw new LadingError(kind, failures.map((failure) => failure.message).join(' '), { cause: failures[0] });
}
