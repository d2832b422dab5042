/** The keys of deleted rows, at eight bytes each. */
import { getSafe, wordsOf } from '../../../../data/cast/words.ts';
import { ALWAYS, combine, type Predicate } from '../../../../data/predicate/tree.ts';
import type { LongVector, NumberVector, Vector } from '../../../../data/vectors/vector.ts';
import { KEY_FIELDS } from '../acid.ts';

/** The keys of a batch's rows. */
export interface Keys {
  writeId(row: number): number;
  bucket(row: number): number;
  rowId(row: number): number;
}

export function longsOf(vector: Vector): (row: number) => number {
  const words = wordsOf((vector as LongVector).values);
  return (row) => getSafe(words, 2, row);
}

/** From columns in the order of `KEY_FIELDS`. */
export function keysOf([writeIds, buckets, rowIds]: readonly Vector[]): Keys {
  const { values } = buckets as NumberVector;
  return { writeId: longsOf(writeIds), bucket: (row) => values[row], rowId: longsOf(rowIds) };
}

/** The box around some keys, so that a split loads only the deletes that can touch it. */
export class KeyBounds {
  readonly #low = new Float64Array(3).fill(Number.POSITIVE_INFINITY);
  readonly #high = new Float64Array(3).fill(Number.NEGATIVE_INFINITY);

  add(keys: Keys, length: number): void {
    for (const [i, part] of [keys.writeId, keys.bucket, keys.rowId].entries()) {
      let [low, high] = [this.#low[i], this.#high[i]];
      for (let row = 0; row < length; row++) {
        const value = part(row);
        if (value < low) low = value;
        if (value > high) high = value;
      }
      [this.#low[i], this.#high[i]] = [low, high];
    }
  }

  get isEmpty(): boolean {
    return this.#low[0] > this.#high[0];
  }

  get predicate(): Predicate {
    const terms = KEY_FIELDS.flatMap(({ name }, i): Predicate[] => [
      { kind: 'compare', column: name, op: '>=', value: String(this.#low[i]) },
      { kind: 'compare', column: name, op: '<=', value: String(this.#high[i]) },
    ]);
    return this.isEmpty ? ALWAYS : combine('and', terms);
  }
}

class RowIds {
  #ids = new Float64Array(4);
  #count = 0;
  #sorted = true;

  add(id: number): void {
    if (this.#count === this.#ids.length) {
      const grown = new Float64Array(this.#count * 2);
      grown.set(this.#ids);
      this.#ids = grown;
    }
    this.#ids[this.#count++] = id;
    this.#sorted = false;
  }

  has(id: number): boolean {
    if (!this.#sorted) this.#ids = this.#ids.slice(0, this.#count).sort();
    this.#sorted = true;
    let [low, high] = [0, this.#count];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#ids[middle] < id) low = middle + 1;
      else high = middle;
    }
    return this.#ids[low] === id;
  }
}

export class DeletedRows {
  /** By write id and bucket. */
  readonly #groups = new Map<string, RowIds>();
  /** Files are sorted by key, so long runs of rows are in one group. */
  #writeId = Number.NaN;
  #bucket = Number.NaN;
  #group: RowIds | undefined;

  add(keys: Keys, row: number): void {
    this.#find(keys, row);
    if (!this.#group) {
      this.#group = new RowIds();
      this.#groups.set(`${this.#writeId} ${this.#bucket}`, this.#group);
    }
    this.#group.add(keys.rowId(row));
  }

  has(keys: Keys, row: number): boolean {
    this.#find(keys, row);
    return this.#group?.has(keys.rowId(row)) ?? false;
  }

  get isEmpty(): boolean {
    return this.#groups.size === 0;
  }

  #find(keys: Keys, row: number): void {
    const writeId = keys.writeId(row);
    const bucket = keys.bucket(row);
    if (writeId === this.#writeId && bucket === this.#bucket) return;
    [this.#writeId, this.#bucket] = [writeId, bucket];
    this.#group = this.#groups.get(`${writeId} ${bucket}`);
  }
}
