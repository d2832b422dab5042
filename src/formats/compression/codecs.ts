/** Block compression, for ORC and Parquet. Each native library is loaded when a file first needs it. */

import { promisify } from 'node:util';
import { constants, deflateRaw, inflateRawSync } from 'node:zlib';
import { bufferOf } from '../../data/vectors/views.ts';
import { decompressLzo } from './lzo.ts';

/** In the order of their codes in an ORC file. */
export const COMPRESSIONS = ['none', 'zlib', 'snappy', 'lzo', 'lz4', 'zstd'] as const;
export const WRITE_COMPRESSIONS = ['none', 'zlib', 'snappy', 'zstd'] as const;

export type Compression = (typeof COMPRESSIONS)[number];
export type WriteCompression = (typeof WRITE_COMPRESSIONS)[number];

/** Runs on Node's thread pool. */
export interface Compress {
  (block: Uint8Array): Promise<Uint8Array>;
  /** The same format with no search for repeats, which is most of the work where there are none. */
  readonly quick?: Compress;
}
/** Throws on a damaged block. Whatever the block claims, the memory taken stays in proportion to `limit`. */
export type Decompress = (block: Uint8Array, limit: number) => Uint8Array;

/** Higher levels gain little on encoded columns. The most memory is a few hundred KB, and saves time. */
const ZLIB_SETTINGS = { level: 2, memLevel: 9 };
const ZSTD_LEVEL = 3;
const DEFLATE_MAX_RATIO = 1032;
const LZ4_MAX_RATIO = 255;
/** A zstd block gives at most 128 KB, and an encoder cuts that much into at most about 200 of them. */
const ZSTD_BLOCK_BYTES = 128 << 10;
const ZSTD_MAX_CUTS = 200;
const ZSTD_MAX_BLOCKS = 2048;
const ZSTD_RUN_BLOCK = 1;
const ZSTD_PACKED_BLOCK = 2;

function deflater(strategy: number): Compress {
  const deflate = promisify(deflateRaw);
  return (block) => deflate(block, { ...ZLIB_SETTINGS, strategy, chunkSize: block.length + 1024 });
}

export async function loadCompress(compression: WriteCompression): Promise<Compress | undefined> {
  switch (compression) {
    case 'none':
      return undefined;
    case 'zlib':
      return Object.assign(deflater(constants.Z_DEFAULT_STRATEGY), { quick: deflater(constants.Z_HUFFMAN_ONLY) });
    case 'snappy': {
      const { compress } = await import('snappy');
      return (block) => compress(block);
    }
    case 'zstd': {
      const { Encoder } = await import('@toondepauw/node-zstd');
      return (block) => new Encoder(ZSTD_LEVEL).encode(bufferOf(block));
    }
  }
}

export async function loadDecompress(compression: Compression): Promise<Decompress | undefined> {
  switch (compression) {
    case 'none':
      return undefined;
    case 'zlib':
      return (block, limit) => {
        const chunkSize = Math.min(limit, block.length * DEFLATE_MAX_RATIO) + 64;
        return inflateRawSync(block, { chunkSize, maxOutputLength: limit });
      };
    case 'snappy': {
      const { uncompressSync } = await import('snappy');
      return (block, limit) => {
        if (snappySize(block) > limit) throw new RangeError('The block is too large');
        return uncompressSync(block, { asBuffer: true }) as Buffer;
      };
    }
    case 'lzo':
      return decompressLzo;
    case 'lz4': {
      const { uncompressSync } = await import('lz4-napi');
      return (block, limit) => {
        // The library wants room for the output stated in front of the block.
        const sized = Buffer.allocUnsafe(4 + block.length);
        sized.writeUInt32LE(Math.min(limit, block.length * LZ4_MAX_RATIO));
        sized.set(block, 4);
        return uncompressSync(sized);
      };
    }
    case 'zstd': {
      const { Decoder } = await import('@toondepauw/node-zstd');
      const decoder = new Decoder();
      return (block, limit) => {
        checkZstdFrame(bufferOf(block), limit);
        return decoder.decodeSync(bufferOf(block));
      };
    }
  }
}

function snappySize(block: Uint8Array): number {
  let size = 0;
  for (let i = 0; i < 5; i++) {
    size += (block[i] & 0x7f) * 2 ** (7 * i);
    if (block[i] < 0x80) break;
  }
  return size;
}

/** The zstd library takes no limit, so the frame's own headers must show that it is one whole frame of modest size. */
function checkZstdFrame(frame: Buffer, limit: number): void {
  const flags = frame.readUInt8(4);
  const oneSegment = (flags >>> 5) & 1;
  const sizeBytes = [oneSegment, 2, 4, 8][flags >>> 6];
  let at = 6 - oneSegment + [0, 1, 2, 4][flags & 3];
  let size = 0;
  for (let i = 0; i < sizeBytes; i++) size += frame.readUInt8(at++) * 256 ** i;
  let blocks = Math.min(Math.ceil(limit / ZSTD_BLOCK_BYTES) * ZSTD_MAX_CUTS, ZSTD_MAX_BLOCKS);
  let statedBytes = 0;
  for (let last = false; !last; blocks--) {
    const header = frame.readUIntLE(at, 3);
    const kind = (header >>> 1) & 3;
    if (kind !== ZSTD_PACKED_BLOCK) statedBytes += header >>> 3;
    last = (header & 1) === 1;
    at += 3 + (kind === ZSTD_RUN_BLOCK ? 1 : header >>> 3);
  }
  const checksumBytes = flags & 4;
  if (Math.max(size, statedBytes) > limit || blocks < 0 || at + checksumBytes !== frame.length)
    throw new RangeError('The frame is malformed');
}
