/** Cuts streams into blocks and compresses them, several at a time, on Node's thread pool. */
import type { Compress } from '../../compression/codecs.ts';

export const BLOCK_BYTES = 256 << 10;
const HEADER_BYTES = 3;
const LANES = 4;
/** No codec makes less of so little, and asking one takes longer than writing it. */
const MIN_COMPRESSED_BYTES = 32;
const RUN_BLOCKS = 4;
/** As far as zlib looks back. */
const SAMPLE_BYTES = 32 << 10;
const LEAST_TRIED_BYTES = 8 * SAMPLE_BYTES;
const QUICK_TOLERANCE = 1.01;

export interface StoredStream {
  readonly chunks: readonly Uint8Array[];
  readonly length: number;
  /** How the row index spells an offset in the uncompressed stream. */
  position(offset: number): number[];
}

async function storeBlock(block: Uint8Array, compress: Compress): Promise<Uint8Array> {
  const compressed = block.length < MIN_COMPRESSED_BYTES ? block : await compress(block);
  const original = compressed.length >= block.length;
  const body = original ? block : compressed;
  const chunk = Buffer.allocUnsafeSlow(HEADER_BYTES + body.length);
  chunk.writeUIntLE(body.length * 2 + Number(original), 0, HEADER_BYTES);
  chunk.set(body, HEADER_BYTES);
  return chunk;
}

function cut(bytes: Uint8Array, size: number): Uint8Array[] {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) => bytes.subarray(i * size, (i + 1) * size));
}

/** The quick way is used for all of a run if it does about as well on the run's start, as on ids, hashes and measurements. */
async function storeRun(run: Uint8Array, compress: Compress): Promise<Uint8Array[]> {
  let chosen = compress;
  if (compress.quick && run.length >= LEAST_TRIED_BYTES) {
    const sample = run.subarray(0, SAMPLE_BYTES);
    const [quick, thorough] = await Promise.all([compress.quick(sample), compress(sample)]);
    if (quick.length <= thorough.length * QUICK_TOLERANCE) chosen = compress.quick;
  }
  const chunks: Uint8Array[] = [];
  for (const block of cut(run, BLOCK_BYTES)) chunks.push(await storeBlock(block, chosen));
  return chunks;
}

export async function storeStreams(streams: Uint8Array[], compress: Compress | undefined): Promise<StoredStream[]> {
  if (!compress) return streams.map((bytes) => ({ chunks: [bytes], length: bytes.length, position: (at) => [at] }));
  const stored = streams.map((): Uint8Array[] => []);
  const jobs = streams
    .flatMap((bytes, stream) => cut(bytes, RUN_BLOCKS * BLOCK_BYTES).map((run, index) => ({ stream, run, index })))
    .values();
  const lane = async (): Promise<void> => {
    for (const { stream, run, index } of jobs) {
      for (const [i, chunk] of (await storeRun(run, compress)).entries())
        stored[stream][index * RUN_BLOCKS + i] = chunk;
    }
  };
  await Promise.all(Array.from({ length: LANES }, lane));
  return stored.map((chunks) => {
    const starts = [0];
    for (const [i, chunk] of chunks.entries()) starts.push(starts[i] + chunk.length);
    const position = (at: number): number[] => [starts[Math.floor(at / BLOCK_BYTES)], at % BLOCK_BYTES];
    return { chunks, length: starts[chunks.length], position };
  });
}
