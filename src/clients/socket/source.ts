import { isUtf8 } from 'node:buffer';
import { LadingError } from '../../core/errors.ts';
import type { Schema } from '../../data/types/types.ts';
import { BytesBuilder } from '../../data/vectors/bytes-builder.ts';
import { project, repeat } from '../../data/vectors/select.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import { pause } from '../../net/backoff.ts';
import type { ReadPlan, Request, Source } from '../kit/contract.ts';
import { openSocket, wholeLines } from './client/socket.ts';
import type { ReadOptions } from './options.ts';
import { newChunks, type Position, readChunk, spoolWriter } from './read/spool.ts';

const SCHEMA: Schema = [
  { name: 'value', type: { kind: 'string' } },
  { name: 'timestamp', type: { kind: 'timestamp' } },
];
const RECONNECT_MS = 500;

/** A line that is not UTF-8 is NULL, with a warning: it cannot be sent again, and an error would block the stream for good. */
function batchOfLines(lines: Uint8Array, arrivedMs: number, warn: (message: string) => void): Batch {
  const values = new BytesBuilder(64, lines.length);
  const allText = isUtf8(lines);
  for (let start = 0; start < lines.length; ) {
    const feed = lines.indexOf(10, start);
    const end = feed > start && lines[feed - 1] === 13 ? feed - 1 : feed;
    if (allText || isUtf8(lines.subarray(start, end))) values.append(lines, start, end);
    else {
      warn('A line from the socket is not UTF-8, so its value is NULL. Send UTF-8.');
      values.appendNull();
    }
    start = feed + 1;
  }
  const { length } = values;
  return {
    schema: SCHEMA,
    length,
    columns: [values.finish(), repeat(SCHEMA[1].type, BigInt(arrivedMs) * 1_000_000n, length)],
  };
}

/** Outside a stream, a read takes all that the sender sends until it closes the connection. */
async function* readUntilClosed({ options, context }: Request<ReadOptions, undefined>): AsyncIterable<Batch> {
  const { signal, scratch, warn } = context;
  const lost = 'A socket cannot send its lines again. Add "stream" to the pipeline, which keeps them as they arrive.';
  if (await scratch.stat('connected'))
    throw new LadingError('Permanent', `An earlier attempt read from the socket and did not finish. ${lost}`);
  const socket = await openSocket(options, signal);
  await scratch.write('connected', '');
  for await (const lines of wholeLines(socket, signal, warn)) yield batchOfLines(lines, Date.now(), warn);
  signal.throwIfAborted();
  if (!socket.readableEnded)
    throw new LadingError('Permanent', `The connection was cut before the sender closed it. ${lost}`);
}

export const socketSource: Source<ReadOptions, undefined, null, null> = {
  async begin({ options, context }, select): Promise<ReadPlan<null, null>> {
    await select(options.includeTimestamp ? SCHEMA : SCHEMA.slice(0, 1));
    const summary = `Lines from ${options.host}:${options.port}${context.dryRun ? ', which a dry run does not take' : ''}.`;
    return { state: null, splits: context.dryRun ? [] : [null], summary };
  },

  async *read(request, { schema }): AsyncIterable<Batch> {
    const { options, context } = request;
    if (!options.chunks || !context.spool) {
      for await (const batch of readUntilClosed(request)) yield project(batch, schema);
      return;
    }
    for (let number = options.chunks[0]; number < options.chunks[1]; number++) {
      const { lines, arrivedMs } = await readChunk(context.spool, number, context.signal);
      yield project(batchOfLines(lines, arrivedMs, context.warn), schema);
    }
  },

  async follow(
    { options, context },
    following,
  ): Promise<{ options: ReadOptions; position: Position | null } | undefined> {
    if (context.dryRun) return { options, position: null };
    const found = await newChunks(following);
    return found && { options: { ...options, chunks: found.chunks }, position: found.position };
  },

  async receive({ options, context: { signal, warn } }, spool): Promise<void> {
    const append = await spoolWriter(spool);
    for (let socket = await openSocket(options, signal); ; socket = await openSocket(options, signal)) {
      for await (const lines of wholeLines(socket, signal, warn)) await append(lines);
      await pause(RECONNECT_MS, signal);
    }
  },
};
