/** Calls on any Thrift service, over any transport. */
import { LadingError } from '../../core/errors.ts';
import type { Limits } from '../wire.ts';
import { damaged, MESSAGE, ThriftReader, ThriftWriter, TYPE } from './protocol.ts';

/** Carries one message at a time. A failure after the request was sent is an `UnknownOutcome`. */
export interface Channel {
  /** Names the server in errors, such as `Hive at host:10000`. */
  readonly server: string;
  readonly closed: boolean;
  exchange(request: Buffer, limits: Limits): Promise<Buffer>;
  close(): void;
}

/** The `code` of the error for a method that the server lacks. */
export const UNKNOWN_METHOD = 'UnknownMethod';

function applicationError(reply: ThriftReader, server: string, method: string): LadingError {
  let [message, unknownMethod] = ['', false];
  reply.readFields((id, type) => {
    if (id === 1 && type === TYPE.string) message = reply.readString();
    else if (id === 2 && type === TYPE.i32) unknownMethod = reply.readI32() === 1;
    else return false;
    return true;
  });
  return unknownMethod
    ? new LadingError('Permanent', `${server} has no call ${method}. Check the port.`, { code: UNKNOWN_METHOD })
    : new LadingError('UnknownOutcome', `${server} failed in ${method}: ${message.split('\n')[0]}`);
}

/** Makes calls on a channel, in the order in which they are asked for. */
export class ThriftClient {
  readonly channel: Channel;
  #sequence = 0;
  #last: Promise<unknown> = Promise.resolve();

  constructor(channel: Channel) {
    this.channel = channel;
  }

  /**
   * `writeArguments` writes a field for each argument. The reader is left at the result struct, in which field 0 is
   * the return value and the others are the method's exceptions.
   */
  async call(method: string, writeArguments: (out: ThriftWriter) => void, limits: Limits): Promise<ThriftReader> {
    const sequence = ++this.#sequence;
    const out = new ThriftWriter();
    out.writeMessageBegin(method, MESSAGE.call, sequence);
    writeArguments(out);
    out.writeFieldStop();
    const send = (): Promise<Buffer> => {
      if (!this.channel.closed) return this.channel.exchange(out.finish(), limits);
      limits.signal?.throwIfAborted();
      throw new LadingError('Transient', `The connection to ${this.channel.server} was lost.`);
    };
    const exchange = this.#last.then(send);
    this.#last = exchange.then(
      () => {},
      () => {},
    );
    const reply = new ThriftReader(await exchange);
    const header = reply.readMessageBegin();
    if (header.type === MESSAGE.exception) throw applicationError(reply, this.channel.server, method);
    if (header.sequence === sequence && header.name === method) return reply;
    this.channel.close();
    throw damaged('it answers another call');
  }
}
