import protobuf from 'protobufjs';
import { bufferOf } from '../../../../data/vectors/views.ts';
import type { SecurityLayer } from '../../../../net/sasl.ts';
import type { Wire } from '../../../../net/wire.ts';
import { malformed } from '../../errors.ts';
import { EMPTY } from '../keys.ts';

type Input = Pick<Wire, 'read'>;

/** Above any reply that HBase sends with its default limits. */
const MAX_FRAME_BYTES = 512 << 20;

/** A message with its length before it as a varint. */
export function delimited(message: Buffer): Buffer[] {
  return [bufferOf(protobuf.Writer.create().uint32(message.length).finish()), message];
}

/** The reverse of `delimited`: the message, and what follows it. */
export function takeDelimited(bytes: Buffer): [Buffer, Buffer] {
  const reader = protobuf.Reader.create(bytes);
  try {
    return [bufferOf(reader.bytes()), bytes.subarray(reader.pos)];
  } catch {
    throw malformed('a message is longer than its frame');
  }
}

/** The bytes that follow an int32 length. */
export async function readFrame(input: Input): Promise<Buffer> {
  const length = (await input.read(4)).readUInt32BE();
  if (length > MAX_FRAME_BYTES) throw malformed(`a frame claims ${length} bytes`);
  return input.read(length);
}

/** What a protected connection carries. Each of its frames is a token, which need not end where a reply does. */
export function unwrapped(wire: Input, layer: SecurityLayer): Input {
  let held = EMPTY;
  return {
    async read(length): Promise<Buffer> {
      while (held.length < length) held = Buffer.concat([held, layer.unwrap(await readFrame(wire))]);
      const bytes = held.subarray(0, length);
      held = held.subarray(length);
      return bytes;
    },
  };
}
