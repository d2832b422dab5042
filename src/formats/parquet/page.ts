/**
 * Decodes a data page a slab at a time. Runs, dictionaries and shared prefixes let a page of a few bytes hold gigabytes of
 * values, so its size in the file says nothing of the memory that it takes.
 */
import { slice, take } from '../../data/vectors/select.ts';
import { BATCH_BYTES, type Vector } from '../../data/vectors/vector.ts';
import { ByteReader, damaged, unsupported } from './bytes.ts';
import { openValues, type ValueReader } from './decode.ts';
import { Encoding } from './format.ts';
import { bitWidth, HybridReader } from './hybrid.ts';
import type { LeafColumn } from './read-schema.ts';

/** Some entries of a leaf column. A missing level stream is all at its highest. `values` has no slot for NULL. */
export interface Entries {
  readonly count: number;
  readonly repetitions: Uint8Array | undefined;
  readonly definitions: Uint8Array | undefined;
  readonly values: Vector;
}

/** Opens a stream of levels at its start. What it gives reads the next so many. */
export type LevelStream = () => (count: number) => Uint8Array;

export interface Page {
  readonly count: number;
  readonly repetitions: LevelStream | undefined;
  readonly definitions: LevelStream | undefined;
  readonly values: ByteReader;
  readonly encoding: number | undefined;
}

const SLAB_ENTRIES = 1 << 20;

function countOf(levels: Uint8Array, level: number): number {
  let count = 0;
  for (let i = 0; i < levels.length; i++) count += levels[i] === level ? 1 : 0;
  return count;
}

export function runLevels(bytes: Uint8Array, max: number): LevelStream {
  return () => {
    const runs = new HybridReader(new ByteReader(bytes), bitWidth(max));
    return (count) => runs.read(new Uint8Array(count));
  };
}

/** The oldest form of levels: packed with the highest bit first. */
export function packedLevels(bytes: Uint8Array, max: number): LevelStream {
  const width = bitWidth(max);
  return () => {
    let bit = 0;
    return (count) => {
      const levels = new Uint8Array(count);
      for (let i = 0; i < count; i++)
        for (const end = bit + width; bit < end; bit++)
          levels[i] = (levels[i] << 1) | ((bytes[bit >>> 3] >>> (7 - (bit & 7))) & 1);
      return levels;
    };
  };
}

function lookUp(input: ByteReader, dictionary: Vector | undefined): ValueReader {
  if (!dictionary) throw damaged('a dictionary page is missing');
  const runs = new HybridReader(input, input.byte());
  const read = (length: number): Vector => {
    const indices = runs.read(new Int32Array(length));
    const entries = dictionary.length;
    for (let i = 0; i < length; i++)
      if (indices[i] >>> 0 >= entries) throw damaged('an index is outside its dictionary');
    if (dictionary.layout !== 'bytes') return take(dictionary, indices);
    return { layout: 'dictionary', length, validity: undefined, indices, dictionary };
  };
  return { read };
}

function valuesOf(page: Page, leaf: LeafColumn, dictionary: Vector | undefined, present: number): ValueReader {
  const { values: input, encoding = -1 } = page;
  if (encoding === Encoding.bitPacked) throw unsupported('BIT_PACKED values');
  if (present > 0 && (encoding === Encoding.dictionary || encoding === Encoding.plainDictionary))
    return lookUp(input, dictionary);
  const stored = openValues(input, encoding, leaf.element, present);
  return { ...stored, read: (count) => leaf.convert(stored.read(count)) };
}

/** The entries from `from` up to `to`. */
export function sliceEntries(entries: Entries, leaf: LeafColumn, from: number, to: number): Entries {
  const { repetitions, definitions, values, count } = entries;
  const present = (end: number): number => {
    if (end === count) return values.length;
    return definitions ? countOf(definitions.subarray(0, end), leaf.defined) : end;
  };
  return {
    count: to - from,
    repetitions: repetitions?.subarray(from, to),
    definitions: definitions?.subarray(from, to),
    values: slice(values, present(from), present(to)),
  };
}

export function* slabsOf(page: Page, leaf: LeafColumn, dictionary: Vector | undefined): Generator<Entries> {
  const { count } = page;
  const counted = page.definitions?.();
  let first: Uint8Array | undefined;
  let present = counted ? 0 : count;
  for (let at = 0; counted && at < count; at += SLAB_ENTRIES) {
    first = counted(Math.min(SLAB_ENTRIES, count - at));
    present += countOf(first, leaf.defined);
  }
  const values = valuesOf(page, leaf, dictionary, present);
  const step = Math.max(1, Math.min(SLAB_ENTRIES, Math.floor(BATCH_BYTES / (values.longest || 1))));
  const repetitions = page.repetitions?.();
  if (count <= step) {
    const definitions = present === count ? undefined : first;
    return yield { count, repetitions: repetitions?.(count), definitions, values: values.read(present) };
  }
  const levels = present === count ? undefined : page.definitions?.();
  for (let at = 0; at < count; at += step) {
    const size = Math.min(step, count - at);
    const definitions = levels?.(size);
    const own = values.read(definitions ? countOf(definitions, leaf.defined) : size);
    yield { count: size, repetitions: repetitions?.(size), definitions, values: own };
  }
}
