/** Page compression. */

import { promisify } from 'node:util';
import { brotliCompress, brotliDecompressSync, constants, gunzipSync, gzip } from 'node:zlib';
import { bufferOf } from '../../data/vectors/views.ts';
import { type Compress, type Decompress, loadCompress, loadDecompress } from '../compression/codecs.ts';
import { damaged, unsupported } from './bytes.ts';

export const CODECS = { none: 0, snappy: 1, gzip: 2, lzo: 3, brotli: 4, hadoopLz4: 5, zstd: 6, lz4: 7 } as const;

export type Compression = 'none' | 'snappy' | 'gzip' | 'brotli' | 'zstd';

const GZIP_LEVEL = 4;
const BROTLI_QUALITY = 4;

const compressors = new Map<Compression, Promise<Compress | undefined>>();
const decompressors = new Map<number, Promise<Decompress>>();

async function compressorOf(compression: Compression): Promise<Compress | undefined> {
  if (compression === 'gzip') return (page) => promisify(gzip)(page, { level: GZIP_LEVEL });
  if (compression !== 'brotli') return loadCompress(compression);
  return (page) => promisify(brotliCompress)(page, { params: { [constants.BROTLI_PARAM_QUALITY]: BROTLI_QUALITY } });
}

export async function compress(compression: Compression, page: Uint8Array): Promise<Uint8Array> {
  if (!compressors.has(compression)) compressors.set(compression, compressorOf(compression));
  return (await compressors.get(compression))?.(page) ?? page;
}

/** Hadoop's framing: each block gives its size, then one or more compressed pieces, each after its own size. */
function hadoopFramed(decompressPiece: Decompress): Decompress {
  return (page, size) => {
    const input = bufferOf(page);
    const pieces: Uint8Array[] = [];
    for (let at = 0, total = 0; total < size; ) {
      const end = total + input.readUInt32BE(at);
      if (end > size) throw new RangeError('The block is too large');
      for (at += 4; total < end; at += 4 + input.readUInt32BE(at)) {
        const piece = decompressPiece(input.subarray(at + 4, at + 4 + input.readUInt32BE(at)), end - total);
        pieces.push(piece);
        total += piece.length;
      }
    }
    return Buffer.concat(pieces);
  };
}

async function decompressorOf(codec: number): Promise<Decompress> {
  const block = async (name: 'snappy' | 'lzo' | 'lz4' | 'zstd'): Promise<Decompress> =>
    (await loadDecompress(name)) as Decompress;
  switch (codec) {
    case CODECS.snappy:
      return block('snappy');
    case CODECS.gzip:
      return (page, size) => gunzipSync(page, { maxOutputLength: size });
    case CODECS.brotli:
      return (page, size) => brotliDecompressSync(page, { maxOutputLength: size });
    case CODECS.zstd:
      return block('zstd');
    case CODECS.lz4:
      return block('lz4');
    case CODECS.lzo:
      return hadoopFramed(await block('lzo'));
    case CODECS.hadoopLz4: {
      const raw = await block('lz4');
      // Older C++ writers used this code for bare blocks.
      return (page, size) => {
        try {
          return hadoopFramed(raw)(page, size);
        } catch {
          return raw(page, size);
        }
      };
    }
    default:
      throw unsupported(`compression ${codec}`);
  }
}

export async function decompress(codec: number, page: Uint8Array, size: number): Promise<Uint8Array> {
  if (codec === CODECS.none) return page;
  if (size === 0) return new Uint8Array(0);
  const loading = decompressors.get(codec) ?? decompressorOf(codec);
  decompressors.set(codec, loading);
  const run = await loading;
  try {
    const raw = run(page, size);
    if (raw.length === size) return new Uint8Array(raw.buffer, raw.byteOffset, size);
  } catch {
    // Each library has its own error for this.
  }
  throw damaged('a page cannot be decompressed');
}
