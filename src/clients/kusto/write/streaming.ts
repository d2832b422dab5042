import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { LadingError } from '../../../core/errors.ts';
import type { Context } from '../../kit/contract.ts';
import type { KustoClient } from '../client/client.ts';
import { FORBIDDEN } from '../errors.ts';
import type { CsvChunk } from './csv.ts';
import { GZIP_OPTIONS } from './upload.ts';

const MAX_REQUEST_BYTES = 4_000_000;

const compress = promisify(gzip);

/** Joins chunks up to the size of one request. A single chunk may be larger still. */
async function* requestsOf(chunks: AsyncIterable<CsvChunk>): AsyncGenerator<CsvChunk> {
  let parts: Uint8Array[] = [];
  let [size, rows] = [0, 0];
  for await (const chunk of chunks) {
    if (size > 0 && size + chunk.bytes.length > MAX_REQUEST_BYTES) {
      yield { bytes: Buffer.concat(parts), rows };
      [parts, size, rows] = [[], 0, 0];
    }
    parts.push(chunk.bytes);
    size += chunk.bytes.length;
    rows += chunk.rows;
  }
  if (size > 0) yield { bytes: Buffer.concat(parts), rows };
}

/** Streams what it can, and yields the rest for queued ingestion: what is too large, and all after a failure. */
export async function* streamChunks(
  client: KustoClient,
  table: string,
  chunks: AsyncIterable<CsvChunk>,
  context: Context,
): AsyncGenerator<CsvChunk> {
  let streaming = true;
  for await (const request of requestsOf(chunks)) {
    if (streaming && request.bytes.length <= MAX_REQUEST_BYTES) {
      try {
        await client.stream(table, await compress(request.bytes, GZIP_OPTIONS));
        continue;
      } catch (error) {
        if (!(error instanceof LadingError) || error.code === FORBIDDEN || error.code === 401) throw error;
        const doubt = error.kind === 'UnknownOutcome' ? ` ${request.rows} rows may arrive twice.` : '';
        context.warn(`Streaming into ${table} failed, so the rest is queued.${doubt} ${error.message}`);
        streaming = false;
      }
    }
    yield request;
  }
}
