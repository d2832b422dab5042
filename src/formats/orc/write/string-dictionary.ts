import type { BytesVector, DictionaryVector } from '../../../data/vectors/vector.ts';
import { bytesOf } from '../../../data/vectors/views.ts';
import { OutStream } from './out-stream.ts';

/** A table from another dictionary's indices pays once this share of its size has come by in rows. */
const ROWS_PER_ENTRY = 1 / 32;

export function grown(values: Int32Array, length: number): Int32Array {
  if (length <= values.length) return values;
  const larger = new Int32Array(Math.max(length, values.length * 2));
  larger.set(values);
  return larger;
}

/** The distinct strings of a column in a stripe, numbered in the order in which they came. */
export class StringDictionary {
  readonly data = new OutStream();
  offsets: Int32Array = new Int32Array(16);
  length = 0;
  /** Open addressing. Each slot is a hash and an id plus one, side by side. */
  #slots = new Int32Array(32);
  #source: BytesVector | undefined;
  #sourceRows = 0;
  /** For each entry of `#source`, its id here plus one, or 0 until it is first used. */
  #sourceIds: Int32Array | undefined;

  get size(): number {
    return this.data.size + this.offsets.byteLength + this.#slots.byteLength;
  }

  /** Puts the id of each row in `ids`. A vector's own dictionary is hashed once for each entry, not for each row. */
  encode(vector: BytesVector | DictionaryVector, ids: Int32Array): void {
    const { offsets, bytes: buffer } = vector.layout === 'bytes' ? vector : vector.dictionary;
    const bytes = bytesOf(buffer);
    if (vector.layout === 'bytes') {
      for (let row = 0; row < ids.length; row++) ids[row] = this.#idOf(bytes, offsets[row], offsets[row + 1]);
      return;
    }
    const { indices } = vector;
    const known = this.#idsOf(vector);
    for (let row = 0; row < ids.length; row++) {
      const index = indices[row];
      let id = known ? known[index] - 1 : -1;
      if (id < 0) {
        id = this.#idOf(bytes, offsets[index], offsets[index + 1]);
        if (known) known[index] = id + 1;
      }
      ids[row] = id;
    }
  }

  #idsOf({ dictionary, length }: DictionaryVector): Int32Array | undefined {
    if (dictionary !== this.#source) {
      this.#source = dictionary;
      this.#sourceRows = 0;
      this.#sourceIds = undefined;
    }
    this.#sourceRows += length;
    if (this.#sourceRows >= dictionary.length * ROWS_PER_ENTRY) this.#sourceIds ??= new Int32Array(dictionary.length);
    return this.#sourceIds;
  }

  #idOf(bytes: Uint8Array, start: number, end: number): number {
    let hash = end - start;
    for (let i = start; i < end; i++) hash = Math.imul(hash ^ bytes[i], 0x9e3779b1);
    hash ^= hash >>> 15;
    const slots = this.#slots;
    const mask = slots.length - 2;
    let slot = (hash << 1) & mask;
    for (; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      if (slots[slot] === hash && this.#holds(slots[slot + 1] - 1, bytes, start, end)) return slots[slot + 1] - 1;
    }
    this.data.append(bytes, start, end);
    this.offsets = grown(this.offsets, this.length + 2);
    this.offsets[++this.length] = this.data.size;
    slots[slot] = hash;
    slots[slot + 1] = this.length;
    if (this.length * 4 > slots.length) this.#growSlots();
    return this.length - 1;
  }

  #holds(id: number, bytes: Uint8Array, start: number, end: number): boolean {
    const own = this.data.bytes;
    let at = this.offsets[id];
    if (this.offsets[id + 1] - at !== end - start) return false;
    for (let i = start; i < end; i++) if (own[at++] !== bytes[i]) return false;
    return true;
  }

  #growSlots(): void {
    const old = this.#slots;
    const slots = new Int32Array(old.length * 2);
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = (old[from] << 1) & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
    this.#slots = slots;
  }
}
