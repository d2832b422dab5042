import { crc32 } from 'node:zlib';
import { concatVectors } from '../../data/vectors/concat.ts';
import { type Vector, vectorBytes } from '../../data/vectors/vector.ts';
import { ByteReader, damaged } from './bytes.ts';
import { decompress } from './codecs.ts';
import { decodePlain } from './decode.ts';
import { Encoding, PAGE_HEADER, type PageHeader, PageType } from './format.ts';
import { bitWidth } from './hybrid.ts';
import { type Entries, type LevelStream, type Page, packedLevels, runLevels, slabsOf, sliceEntries } from './page.ts';
import type { LeafColumn } from './read-schema.ts';
import { readStruct } from './thrift.ts';

/** About what an entry takes in a batch, besides the bytes of a string. */
const ENTRY_BYTES = 8;

/** With each string counted as often as it occurs, since a later step may spell a dictionary out. */
function bytesOf({ count, values }: Entries): number {
  if (values.layout !== 'dictionary') return Math.max(count * ENTRY_BYTES, vectorBytes(values));
  const { indices, dictionary, length } = values;
  const { offsets } = dictionary;
  let bytes = count * ENTRY_BYTES;
  for (let i = 0; i < length; i++) bytes += offsets[indices[i] + 1] - offsets[indices[i]];
  return bytes;
}

function rowsStartedIn({ repetitions }: Entries, end: number): number {
  let rows = repetitions ? 0 : end;
  for (let i = 0; repetitions && i < end; i++) if (repetitions[i] === 0) rows++;
  return rows;
}

/** Decoded entries that are not handed out yet. `bytes` is an estimate. */
interface Held {
  readonly entries: Entries;
  readonly bytes: number;
}

/** Reads the chunk of one leaf column in one row group. */
export class ChunkReader {
  readonly #leaf: LeafColumn;
  readonly #input: ByteReader;
  readonly #codec: number;
  readonly #held: Held[] = [];
  /** Of the pages that are not opened yet, and of the slabs that are not decoded yet. */
  #unopened: number;
  #undecoded: number;
  #dictionary: Vector | undefined;
  #slabs: Iterator<Entries> | undefined;

  constructor(leaf: LeafColumn, bytes: Uint8Array, codec: number, entries: number) {
    this.#leaf = leaf;
    this.#input = new ByteReader(bytes);
    this.#codec = codec;
    this.#unopened = entries;
    this.#undecoded = entries;
  }

  /** Whether every entry has been handed out. */
  get done(): boolean {
    return this.#held.length === 0 && this.#undecoded === 0;
  }

  /** How many of the next `most` rows take about `budget` bytes. It is at least one. */
  async rowsWithin(most: number, budget: number): Promise<number> {
    let [rows, left] = [0, budget];
    for (let i = 0; rows < most; i++) {
      if (i === this.#held.length && this.#undecoded === 0) return most;
      const { entries, bytes } = this.#held[i] ?? (await this.#decodeSlab());
      rows += rowsStartedIn(entries, bytes > left ? Math.floor((entries.count * left) / bytes) : entries.count);
      left -= bytes;
      if (left < 0) break;
    }
    return Math.max(1, Math.min(most, rows));
  }

  /** The entries of the next `rows` rows. A row of a list may span pages. */
  async next(rows: number): Promise<Entries> {
    const pieces: Entries[] = [];
    let wanted = rows;
    while (!this.done && (wanted > 0 || this.#leaf.repetition > 0)) {
      const { entries, bytes } = this.#held[0] ?? (await this.#decodeSlab());
      const { count, repetitions } = entries;
      let end = 0;
      if (repetitions) {
        for (; end < count; end++) {
          if (repetitions[end] !== 0) continue;
          if (wanted === 0) break;
          wanted--;
        }
      } else {
        end = Math.min(wanted, count);
        wanted -= end;
      }
      if (end < count) {
        pieces.push(sliceEntries(entries, this.#leaf, 0, end));
        this.#held[0] = { entries: sliceEntries(entries, this.#leaf, end, count), bytes: bytes * (1 - end / count) };
        break;
      }
      pieces.push(entries);
      this.#held.shift();
    }
    if (wanted > 0) throw damaged('a column has too few rows');
    return pieces.length === 1 ? pieces[0] : this.#join(pieces);
  }

  #join(pieces: readonly Entries[]): Entries {
    const levels = (key: 'repetitions' | 'definitions'): Uint8Array | undefined =>
      pieces.some((piece) => piece[key])
        ? Buffer.concat(pieces.map((piece) => piece[key] ?? new Uint8Array(piece.count).fill(this.#leaf.defined)))
        : undefined;
    const filled = pieces.map((piece) => piece.values).filter((values) => values.length > 0);
    return {
      count: pieces.reduce((sum, piece) => sum + piece.count, 0),
      repetitions: levels('repetitions'),
      definitions: levels('definitions'),
      values: filled.length > 0 ? concatVectors(filled) : pieces[0].values,
    };
  }

  async #decodeSlab(): Promise<Held> {
    for (;;) {
      const entries: Entries | undefined = this.#slabs?.next().value;
      if (entries) {
        this.#undecoded -= entries.count;
        return this.#held[this.#held.push({ entries, bytes: bytesOf(entries) }) - 1];
      }
      const page = await this.#nextDataPage();
      this.#slabs = slabsOf(page, this.#leaf, this.#dictionary);
    }
  }

  async #nextDataPage(): Promise<Page> {
    for (;;) {
      const header = readStruct(this.#input, PAGE_HEADER);
      const body = this.#input.take(header.bytes ?? -1);
      if (header.crc !== undefined && header.crc !== (crc32(body) | 0)) throw damaged('a page fails its checksum');
      if (header.type === PageType.data) return this.#pageV1(header, body);
      if (header.type === PageType.dataV2) return this.#pageV2(header, body);
      if (header.type !== PageType.dictionary) continue;
      const input = new ByteReader(await decompress(this.#codec, body, header.rawBytes ?? 0));
      this.#dictionary = this.#leaf.convert(decodePlain(input, this.#leaf.element, header.dictionary?.values ?? 0));
    }
  }

  #claim(count = -1): number {
    if (count < 0 || count > this.#unopened) throw damaged('a page has more values than its column');
    this.#unopened -= count;
    return count;
  }

  async #pageV1({ data = {}, rawBytes = 0 }: PageHeader, body: Uint8Array): Promise<Page> {
    const count = this.#claim(data.values);
    const input = new ByteReader(await decompress(this.#codec, body, rawBytes));
    const levels = (max: number, encoding: number | undefined): LevelStream | undefined => {
      if (max === 0) return undefined;
      return encoding === Encoding.bitPacked
        ? packedLevels(input.take(Math.ceil((count * bitWidth(max)) / 8)), max)
        : runLevels(input.take(input.uint32()), max);
    };
    const repetitions = levels(this.#leaf.repetition, data.repetitions);
    const definitions = levels(this.#leaf.defined, data.definitions);
    return { count, repetitions, definitions, values: input, encoding: data.encoding };
  }

  async #pageV2({ dataV2 = {}, rawBytes = 0 }: PageHeader, body: Uint8Array): Promise<Page> {
    const count = this.#claim(dataV2.values);
    const input = new ByteReader(body);
    const levels = (max: number, size = 0): LevelStream | undefined => {
      const runs = input.take(size);
      return max === 0 ? undefined : runLevels(runs, max);
    };
    const repetitions = levels(this.#leaf.repetition, dataV2.repetitionBytes);
    const definitions = levels(this.#leaf.defined, dataV2.definitionBytes);
    const size = rawBytes - input.at;
    const stored = input.take(input.remaining);
    const values = dataV2.compressed === false ? stored : await decompress(this.#codec, stored, size);
    return { count, repetitions, definitions, values: new ByteReader(values), encoding: dataV2.encoding };
  }
}
