import { pipeline, Readable, type Transform } from 'node:stream';
import { createGunzip, createGzip } from 'node:zlib';
import { codeOf, LadingError } from '../../../core/errors.ts';

const CHUNK = { chunkSize: 256 << 10 };

/** A failure at either end shows when the result is iterated. */
function through(chunks: AsyncIterable<Uint8Array>, transform: Transform): AsyncIterable<Uint8Array> {
  return pipeline(Readable.from(chunks, { highWaterMark: 1 }), transform, () => undefined);
}

export function isGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

export async function* gzip(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  yield* through(chunks, createGzip(CHUNK));
}

export async function* gunzip(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  try {
    yield* through(chunks, createGunzip(CHUNK));
  } catch (cause) {
    if (!String(codeOf(cause)).startsWith('Z_')) throw cause;
    throw new LadingError('BadData', 'Its gzip data is cut short or damaged. Copy the file again.', { cause });
  }
}
