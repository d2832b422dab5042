import { copyBytes } from '../../data/vectors/bytes-builder.ts';
import type { BytesVector, DictionaryVector } from '../../data/vectors/vector.ts';
import { ByteWriter } from '../byte-io.ts';

/** Gives each distinct value of a column chunk a number. An incoming dictionary is looked up once for each entry used. */
export class ChunkDictionary {
  readonly #bytes = new ByteWriter(1024);
  #offsets = new Int32Array(257);
  #hashes = new Int32Array(256);
  /** Open addressing: an entry's number plus one, or 0 for a free place. */
  #table = new Int32Array(512);
  #length = 0;
  #known: { readonly source: BytesVector; readonly numbers: Int32Array } | undefined;

  get values(): BytesVector {
    const bytes = this.#bytes.finish();
    return { layout: 'bytes', length: this.#length, validity: undefined, offsets: this.#offsets, bytes };
  }

  /** The number of each row of a vector with no NULL. */
  encode(vector: BytesVector | DictionaryVector): Int32Array {
    const out = new Int32Array(vector.length);
    if (vector.layout === 'bytes') {
      for (let row = 0; row < out.length; row++) out[row] = this.#numberOf(vector, row);
      return out;
    }
    const { dictionary: source, indices } = vector;
    if (this.#known?.source !== source) this.#known = { source, numbers: new Int32Array(source.length).fill(-1) };
    const { numbers } = this.#known;
    for (let row = 0; row < out.length; row++) {
      const index = indices[row];
      if (numbers[index] < 0) numbers[index] = this.#numberOf(source, index);
      out[row] = numbers[index];
    }
    return out;
  }

  #numberOf({ bytes, offsets }: BytesVector, row: number): number {
    const start = offsets[row];
    const size = offsets[row + 1] - start;
    let hash = 0x811c9dc5 | 0;
    for (let i = 0; i < size; i++) hash = Math.imul(hash ^ bytes[start + i], 0x01000193);
    hash ^= hash >>> 15;
    const table = this.#table;
    const stored = this.#bytes.bytes;
    let place = hash & (table.length - 1);
    for (; table[place] !== 0; place = (place + 1) & (table.length - 1)) {
      const entry = table[place] - 1;
      const at = this.#offsets[entry];
      if (this.#hashes[entry] !== hash || this.#offsets[entry + 1] - at !== size) continue;
      let same = 0;
      while (same < size && stored[at + same] === bytes[start + same]) same++;
      if (same === size) return entry;
    }
    const entry = this.#length++;
    this.#bytes.reserve(size);
    copyBytes(bytes, start, start + size, this.#bytes.bytes, this.#bytes.at);
    this.#bytes.at += size;
    this.#offsets[entry + 1] = this.#bytes.at;
    this.#hashes[entry] = hash;
    table[place] = entry + 1;
    if (this.#length === this.#hashes.length) this.#grow();
    return entry;
  }

  #grow(): void {
    const capacity = this.#hashes.length * 2;
    const [offsets, hashes, table] = [capacity + 1, capacity, capacity * 2].map((size) => new Int32Array(size));
    offsets.set(this.#offsets);
    hashes.set(this.#hashes);
    for (let entry = 0; entry < this.#length; entry++) {
      let place = hashes[entry] & (table.length - 1);
      while (table[place] !== 0) place = (place + 1) & (table.length - 1);
      table[place] = entry + 1;
    }
    [this.#offsets, this.#hashes, this.#table] = [offsets, hashes, table];
  }
}
