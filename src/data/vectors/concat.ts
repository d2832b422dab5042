import type { Schema } from '../types/types.ts';
import { batchOf } from '../values/values.ts';
import { MAX_BYTES, tooManyBytes } from './bytes-builder.ts';
import { plainBytes, slice, sliceRows } from './select.ts';
import { trim, trimBatch } from './trim.ts';
import {
  BATCH_BYTES,
  BATCH_ROWS,
  type Batch,
  type Batches,
  type BytesVector,
  batchBytes,
  type DictionaryVector,
  getBit,
  type ListVector,
  type NumberArray,
  newBits,
  setBit,
  type Vector,
} from './vector.ts';

type Fixed = NumberArray | BigInt64Array | Uint32Array | Uint16Array | Uint8Array;

function lengthOf(pieces: readonly { readonly length: number }[]): number {
  return pieces.reduce((sum, piece) => sum + piece.length, 0);
}

function join<T extends Fixed>(arrays: readonly T[]): T {
  const kind = arrays[0] instanceof Uint8Array ? Uint8Array : arrays[0].constructor;
  const joined = new (kind as new (length: number) => T)(lengthOf(arrays));
  let at = 0;
  for (const array of arrays) {
    joined.set(array as never, at);
    at += array.length;
  }
  return joined;
}

/** A missing bitmap counts as all set. */
function joinBits<V extends Vector>(vectors: readonly V[], bitsOf: (vector: V) => Uint8Array | undefined): Uint8Array {
  const joined = newBits(lengthOf(vectors));
  let at = 0;
  for (const vector of vectors) {
    const bits = bitsOf(vector);
    const whole = (at & 7) === 0 ? vector.length >>> 3 : 0;
    if (bits) joined.set(bits.subarray(0, whole), at >>> 3);
    else joined.fill(0xff, at >>> 3, (at >>> 3) + whole);
    for (let row = whole * 8; row < vector.length; row++) if (!bits || getBit(bits, row)) setBit(joined, at + row);
    at += vector.length;
  }
  return joined;
}

function joinOffsets(vectors: readonly (BytesVector | ListVector)[]): Int32Array {
  const joined = new Int32Array(lengthOf(vectors) + 1);
  let at = 0;
  for (const { offsets, length } of vectors) {
    const shift = joined[at] - offsets[0];
    if (offsets[length] + shift > MAX_BYTES) throw tooManyBytes();
    for (let row = 1; row <= length; row++) joined[++at] = offsets[row] + shift;
  }
  return joined;
}

function joinBytes(vectors: readonly BytesVector[], validity: Uint8Array | undefined): BytesVector {
  const offsets = joinOffsets(vectors);
  const bytes = join(vectors.map((vector) => vector.bytes.subarray(vector.offsets[0], vector.offsets[vector.length])));
  return { layout: 'bytes', length: offsets.length - 1, validity, offsets, bytes };
}

/** Keeps a dictionary that all pieces share, or several that together have no more entries than there are rows. */
function joinText(vectors: readonly (BytesVector | DictionaryVector)[], validity: Uint8Array | undefined): Vector {
  const coded = vectors.filter((vector) => vector.layout === 'dictionary');
  const dictionaries = [...new Set(coded.map((vector) => vector.dictionary))];
  const length = lengthOf(vectors);
  if (coded.length < vectors.length || (dictionaries.length > 1 && lengthOf(dictionaries) > length)) {
    return joinBytes(vectors.map(plainBytes), validity);
  }
  const starts = new Map<BytesVector, number>();
  let entries = 0;
  for (const dictionary of dictionaries) {
    starts.set(dictionary, entries);
    entries += dictionary.length;
  }
  const indices = new Int32Array(length);
  let at = 0;
  for (const vector of coded) {
    const start = starts.get(vector.dictionary) ?? 0;
    for (let row = 0; row < vector.length; row++) indices[at++] = vector.indices[row] + start;
  }
  const dictionary = dictionaries.length === 1 ? dictionaries[0] : joinBytes(dictionaries, undefined);
  return { layout: 'dictionary', length, validity, indices, dictionary };
}

/** Joins one or more vectors of one type. */
export function concatVectors(vectors: readonly Vector[]): Vector {
  const [first] = vectors;
  if (vectors.length === 1) return first;
  const length = lengthOf(vectors);
  const validity = vectors.some((v) => v.validity) ? joinBits(vectors, (v) => v.validity) : undefined;
  const like = <V extends Vector>(_first: V): readonly V[] => vectors as readonly V[];
  switch (first.layout) {
    case 'bits':
      return { layout: 'bits', length, validity, bits: joinBits(like(first), (v) => v.bits) };
    case 'number':
      return { ...first, length, validity, values: join(like(first).map((v) => v.values.subarray(0, v.length))) };
    case 'long':
      return { ...first, length, validity, values: join(like(first).map((v) => v.values.subarray(0, v.length))) };
    case 'decimal':
      return { ...first, length, validity, words: join(like(first).map((v) => v.words.subarray(0, v.length * 4))) };
    case 'bytes':
    case 'dictionary':
      return joinText(like(first), validity);
    case 'time': {
      const micros = join(like(first).map((v) => v.micros.subarray(0, v.length)));
      const nanos = like(first).some((v) => v.nanos)
        ? join(like(first).map((v) => v.nanos?.subarray(0, v.length) ?? new Uint16Array(v.length)))
        : undefined;
      return { layout: 'time', length, validity, micros, nanos };
    }
    case 'list': {
      const items = concatVectors(like(first).map((v) => slice(v.items, v.offsets[0], v.offsets[v.length])));
      return { layout: 'list', length, validity, offsets: joinOffsets(like(first)), items };
    }
    case 'struct': {
      const fields = first.fields.map((_, i) => concatVectors(like(first).map((v) => slice(v.fields[i], 0, v.length))));
      return { layout: 'struct', length, validity, fields };
    }
  }
}

/** All the rows as one batch. */
export function concatBatches(schema: Schema, batches: readonly Batch[]): Batch {
  if (batches.length === 0) return batchOf(schema, []);
  const columns = schema.map((_, i) => concatVectors(batches.map((batch) => batch.columns[i])));
  return { schema, length: lengthOf(batches), columns };
}

export interface BatchLimits {
  readonly rows?: number | undefined;
  readonly bytes?: number | undefined;
}

/** Cuts a batch into trimmed pieces of at most `rows` rows and about `bytes` bytes. */
function* split(batch: Batch, rows: number, bytes: number): Iterable<Batch> {
  if (batch.length > rows) {
    for (let start = 0; start < batch.length; start += rows) {
      yield* split(sliceRows(batch, start, Math.min(batch.length, start + rows)), rows, bytes);
    }
    return;
  }
  const trimmed = trimBatch(batch);
  if (batch.length === 1 || batchBytes(trimmed) <= bytes * 1.5) yield trimmed;
  else yield* split(batch, Math.ceil(batch.length / 2), bytes);
}

/** A few rows of a large batch keep all its buffers alive, so only so many wait to be joined. */
const MOST_WAITING = 16;

/**
 * The same rows in order, in trimmed batches of at most `rows` rows and about `bytes` bytes. Small batches are joined,
 * those of half that size or more pass without a copy, and none is empty.
 */
export async function* rebatch(batches: Batches, limits: BatchLimits = {}): AsyncIterable<Batch> {
  const { rows = BATCH_ROWS, bytes = BATCH_BYTES } = limits;
  let joined: Batch[] = [];
  let waiting: Batch[] = [];
  let [heldRows, heldBytes] = [0, 0];
  const flush = (): Batch => {
    const held = [...joined, ...waiting];
    [joined, waiting, heldRows, heldBytes] = [[], [], 0, 0];
    const { schema, length, columns } = concatBatches(held[0].schema, held);
    return { schema, length, columns: columns.map(trim) };
  };
  for await (const batch of batches) {
    if (batch.length === 0) continue;
    for (const piece of split(batch, rows, bytes)) {
      const size = batchBytes(piece);
      if (heldRows > 0 && (heldRows + piece.length > rows || heldBytes + size > bytes)) yield flush();
      waiting.push(piece);
      heldRows += piece.length;
      heldBytes += size;
      if (heldRows * 2 >= rows || heldBytes * 2 >= bytes) yield flush();
      else if (waiting.length === MOST_WAITING) joined.push(concatBatches(piece.schema, waiting.splice(0)));
    }
  }
  if (heldRows > 0) yield flush();
}
