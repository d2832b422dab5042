import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { LadingError } from '../../../core/errors.ts';
import { connectFailure } from '../../../net/failure.ts';
import type { ReadOptions } from '../options.ts';

const NEWLINE = 10;
const MOST_LINE_BYTES = 64 << 20;
const KEEP_ALIVE_MS = 30_000;

export async function openSocket({ host, port }: ReadOptions, signal: AbortSignal): Promise<Socket> {
  const socket = connect({ host, port, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS });
  await once(socket, 'connect', { signal }).catch((error) => {
    socket.destroy();
    throw signal.aborted ? error : connectFailure(error, `the socket at ${host}:${port}`);
  });
  return socket;
}

/**
 * Whole lines as they arrive, several at a time. An abort ends it after those already received. A last line with no
 * line end counts if the sender closed the connection, and is dropped with a warning if the connection was cut.
 */
export async function* wholeLines(
  socket: Socket,
  signal: AbortSignal,
  warn: (message: string) => void,
): AsyncIterable<Buffer> {
  let partial: Buffer[] = [];
  const cut = (chunk: Buffer): Buffer | undefined => {
    const end = chunk.lastIndexOf(NEWLINE) + 1;
    const lines = end > 0 ? Buffer.concat([...partial, chunk.subarray(0, end)]) : undefined;
    partial = end > 0 ? [chunk.subarray(end)] : [...partial, chunk];
    if (partial.reduce((sum, piece) => sum + piece.length, 0) > MOST_LINE_BYTES) {
      throw new LadingError('BadData', 'The socket sent a line of over 64 MB. End each line with a line feed.');
    }
    return lines;
  };
  socket.on('error', () => undefined);
  try {
    for (;;) {
      const chunk: Buffer | null = socket.read();
      const lines = chunk && cut(chunk);
      if (lines) yield lines;
      if (signal.aborted && (!chunk || socket.readableLength === 0)) break;
      if (chunk) continue;
      if (socket.readableEnded || socket.destroyed) break;
      await activity(socket, signal);
    }
  } finally {
    socket.destroy();
  }
  const rest = Buffer.concat(partial);
  if (rest.length === 0) return;
  if (socket.readableEnded) yield Buffer.concat([rest, Buffer.of(NEWLINE)]);
  else warn(`The connection ended in the middle of a line, whose ${rest.length} bytes were dropped.`);
}

/** Waits until there is something to read, or the socket or the signal has ended. */
function activity(socket: Socket, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      socket.off('readable', wake).off('end', wake).off('close', wake);
      signal.removeEventListener('abort', wake);
      resolve();
    };
    socket.on('readable', wake).on('end', wake).on('close', wake);
    signal.addEventListener('abort', wake);
  });
}
