import { randomInt } from 'node:crypto';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { KustoClient } from '../client/client.ts';
import { containerHandle, inContainer, uploadContainers } from '../client/storage.ts';
import type { CsvChunk } from './csv.ts';

export interface UploadedBlob {
  /** A handle, as `containerHandle` gives it. */
  readonly container: string;
  readonly name: string;
  readonly rows: number;
  /** Before compression. The service sizes its work by it. */
  readonly bytes: number;
}

/** The blob lives for minutes, so speed counts for more than size. */
export const GZIP_OPTIONS = { level: 1, chunkSize: 256 << 10 };

async function upload(
  client: KustoClient,
  url: string,
  name: string,
  content: AsyncIterable<Uint8Array>,
): Promise<void> {
  const gzip = createGzip(GZIP_OPTIONS);
  // A failure of the content destroys the stream, and so comes from the write, as itself.
  const filled = pipeline(Readable.from(content, { highWaterMark: 2 }), gzip).catch(() => undefined);
  try {
    await inContainer(url, (container) => container.write(name, gzip, { signal: client.signal }));
  } finally {
    gzip.destroy();
    await filled;
  }
}

/** Streams the chunks into gzipped blobs of about `blobBytes` each, and yields each blob when it is whole. */
export async function* uploadChunks(
  client: KustoClient,
  chunks: AsyncIterable<CsvChunk>,
  prefix: string,
  blobBytes: number,
): AsyncGenerator<UploadedBlob> {
  const iterator = chunks[Symbol.asyncIterator]();
  try {
    let next = await iterator.next();
    for (let number = 0; !next.done; number++) {
      const containers = await uploadContainers(client);
      const url = containers[randomInt(containers.length)];
      const blob = {
        container: containerHandle(client.connection, url),
        name: `${prefix}-${number}.csv.gz`,
        rows: 0,
        bytes: 0,
      };
      const content = async function* (): AsyncGenerator<Uint8Array> {
        for (; !next.done && blob.bytes < blobBytes; next = await iterator.next()) {
          blob.rows += next.value.rows;
          blob.bytes += next.value.bytes.length;
          yield next.value.bytes;
        }
      };
      await upload(client, url, blob.name, content());
      yield blob;
    }
  } finally {
    await iterator.return?.();
  }
}
