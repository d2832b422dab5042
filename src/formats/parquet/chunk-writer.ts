import { crc32 } from 'node:zlib';
import { copyBytes } from '../../data/vectors/bytes-builder.ts';
import { plainBytes, slice } from '../../data/vectors/select.ts';
import type { BytesVector, DictionaryVector, Vector } from '../../data/vectors/vector.ts';
import { bytesOf } from '../../data/vectors/views.ts';
import { ByteWriter } from '../byte-io.ts';
import { uint32Bytes } from './bytes.ts';
import { CODECS, type Compression, compress } from './codecs.ts';
import { ChunkDictionary } from './dictionary.ts';
import { type Chunk, Encoding, PAGE_HEADER, type PageHeader, PageType, Physical } from './format.ts';
import { bitWidth, writeHybrid, writeRun } from './hybrid.ts';
import type { Entries } from './page.ts';
import { Bounds } from './statistics.ts';
import { writeStruct } from './thrift.ts';
import type { Leaf } from './write-schema.ts';

/** Later pages of a chunk are plain once its dictionary is this large. */
const MOST_DICTIONARY_BYTES = 2 << 20;
/** A chunk has no dictionary if nearly all of this many first values differ. */
const SAMPLE_ROWS = 4096;

function plainByteArrays({ bytes, offsets, length }: BytesVector): Uint8Array {
  const out = new Uint8Array(length * 4 + offsets[length] - offsets[0]);
  for (let row = 0, at = 0; row < length; row++) {
    const size = offsets[row + 1] - offsets[row];
    out[at] = size;
    out[at + 1] = size >>> 8;
    out[at + 2] = size >>> 16;
    out[at + 3] = size >>> 24;
    copyBytes(bytes, offsets[row], offsets[row + 1], out, at + 4);
    at += 4 + size;
  }
  return out;
}

function encodePlain(values: Vector, physical: number | undefined): Uint8Array {
  if (values.layout === 'bits') return values.bits.subarray(0, (values.length + 7) >>> 3);
  if (values.layout === 'number' || values.layout === 'long') return bytesOf(values.values.subarray(0, values.length));
  return physical === Physical.fixed ? (values as BytesVector).bytes : plainByteArrays(values as BytesVector);
}

function encodeLevels(levels: Uint8Array | undefined, max: number, count: number): Uint8Array[] {
  if (max === 0) return [];
  const run = new ByteWriter();
  if (!levels) writeRun(run, max, count, bitWidth(max));
  const bytes = levels ? writeHybrid(levels, bitWidth(max)) : run.finish();
  return [uint32Bytes(bytes.length), bytes];
}

function repeats(values: BytesVector | DictionaryVector): boolean {
  if (values.layout === 'dictionary') return true;
  const sample = new ChunkDictionary();
  const { length } = sample.encode(slice(values, 0, Math.min(values.length, SAMPLE_ROWS)) as BytesVector);
  return sample.values.length < length * 0.9;
}

function sizeOf(pieces: readonly Uint8Array[]): number {
  return pieces.reduce((sum, piece) => sum + piece.length, 0);
}

/** Encodes the chunk of one leaf column in one row group, a page for each batch. */
export class ChunkWriter {
  readonly #leaf: Leaf;
  readonly #compression: Compression;
  readonly #bounds: Bounds | undefined;
  readonly #pages: Uint8Array[] = [];
  #dictionary: ChunkDictionary | undefined;
  #sampled = false;
  #entries = 0;
  #nulls = 0;
  #rawBytes = 0;

  /** With `lean`, it writes no bounds and no page checksums. */
  constructor(leaf: Leaf, compression: Compression, lean: boolean) {
    this.#leaf = leaf;
    this.#compression = compression;
    this.#bounds = lean ? undefined : new Bounds(leaf.element);
  }

  /** `values` are in the leaf's physical type. */
  async add({ count, repetitions, definitions, values }: Entries): Promise<void> {
    this.#entries += count;
    this.#nulls += count - values.length;
    const coded = this.#encodeByDictionary(values);
    const body = [
      ...encodeLevels(repetitions, this.#leaf.repetition, count),
      ...encodeLevels(definitions, this.#leaf.defined, count),
      ...(coded ?? [this.#encodePlain(values)]),
    ];
    const encoding = coded ? Encoding.dictionary : Encoding.plain;
    const data = { values: count, encoding, definitions: Encoding.rle, repetitions: Encoding.rle };
    this.#pages.push(...(await this.#page({ type: PageType.data, data }, body)));
  }

  /** The chunk's bytes, and its metadata for a chunk that starts at `offset`. */
  async finish(offset: number): Promise<{ pieces: Uint8Array[]; chunk: Chunk }> {
    const entries = this.#dictionary?.values;
    const first: Uint8Array[] = [];
    if (entries) {
      const dictionary = { values: entries.length, encoding: Encoding.plain };
      first.push(...(await this.#page({ type: PageType.dictionary, dictionary }, [this.#encodePlain(entries)])));
    }
    const pieces = [...first, ...this.#pages];
    const chunk: Chunk = {
      physical: this.#leaf.element.physical,
      encodings: [Encoding.plain, Encoding.rle, ...(entries ? [Encoding.dictionary] : [])],
      path: [...this.#leaf.path],
      codec: CODECS[this.#compression],
      values: this.#entries,
      rawBytes: this.#rawBytes,
      bytes: sizeOf(pieces),
      dataOffset: offset + sizeOf(first),
      dictionaryOffset: entries && offset,
      statistics: { nulls: this.#nulls, ...this.#bounds?.finish() },
    };
    return { pieces, chunk };
  }

  #encodePlain(values: Vector): Uint8Array {
    const plain = values.layout === 'dictionary' ? plainBytes(values) : values;
    this.#bounds?.add(plain);
    return encodePlain(plain, this.#leaf.element.physical);
  }

  #encodeByDictionary(values: Vector): Uint8Array[] | undefined {
    if (values.layout !== 'bytes' && values.layout !== 'dictionary') return undefined;
    if (this.#leaf.element.physical !== Physical.bytes) return undefined;
    // Some readers look for a dictionary only if the first page uses one.
    if (!this.#sampled && (values.length === 0 || repeats(values))) this.#dictionary = new ChunkDictionary();
    this.#sampled = true;
    const dictionary = this.#dictionary;
    if (!dictionary || dictionary.values.bytes.length > MOST_DICTIONARY_BYTES || values.length >= 1 << 23)
      return undefined;
    const numbers = dictionary.encode(values);
    const width = bitWidth(Math.max(1, dictionary.values.length - 1));
    return [Uint8Array.of(width), writeHybrid(numbers, width)];
  }

  async #page(header: PageHeader, body: Uint8Array[]): Promise<Uint8Array[]> {
    const rawBytes = sizeOf(body);
    const stored = this.#compression === 'none' ? body : [await compress(this.#compression, Buffer.concat(body))];
    const crc = this.#bounds && stored.reduce((sum, piece) => (piece.length > 0 ? crc32(piece, sum) : sum), 0) | 0;
    const head = writeStruct(PAGE_HEADER, { ...header, rawBytes, bytes: sizeOf(stored), crc });
    this.#rawBytes += head.length + rawBytes;
    return [head, ...stored];
  }
}
