/**
 * Finds two rows of one write with the same key, of which HBase would keep one. Each piece sorts hashes of its keys,
 * leaves them in the step's scratch folder, and then compares them with those that other pieces have left. Of any two
 * pieces, at least one sees the other. Equal hashes are settled by the keys themselves.
 */

import { LadingError } from '../../../core/errors.ts';
import { type BytesVector, bytesAt } from '../../../data/vectors/vector.ts';
import { bufferOf, viewOf } from '../../../data/vectors/views.ts';
import type { Store } from '../../../storage/store.ts';
import type { WriteSplit } from '../../kit/contract.ts';
import { showKey } from '../client/keys.ts';

type Keys = AsyncIterable<BytesVector> | Iterable<BytesVector>;

/** Named for the version of its files' layout. */
const FOLDER = 'hbase-keys-v1';
/** Bounds the memory that a write full of duplicates takes to find one. */
const SUSPECTS_AT_ONCE = 10_000;

/** 53 bits, so that a double holds it. */
function hashAt({ bytes, offsets }: BytesVector, row: number): number {
  let [a, b] = [0x811c_9dc5, 0x2545_f491];
  for (let at = offsets[row]; at < offsets[row + 1]; at++) {
    a = Math.imul(a ^ bytes[at], 0x9e37_79b1);
    b = Math.imul(b ^ bytes[at], 0x85eb_ca6b);
    a ^= a >>> 15;
    b ^= b >>> 13;
  }
  return (b >>> 11) * 2 ** 32 + (a >>> 0);
}

/** The values that occur twice in `ours`, or with `theirs` in both. Both are sorted. */
function sharedHashes(ours: Float64Array, theirs?: Float64Array): number[] {
  const shared: number[] = [];
  for (let i = 0, j = 0; i < ours.length; i++) {
    while (theirs && j < theirs.length && theirs[j] < ours[i]) j++;
    const isShared = theirs ? j < theirs.length && theirs[j] === ours[i] : i > 0 && ours[i - 1] === ours[i];
    if (isShared && shared.at(-1) !== ours[i]) shared.push(ours[i]);
  }
  return shared;
}

/** `pieces` gives each piece's first row and keys. */
async function settle(hashes: readonly number[], pieces: readonly (readonly [number, () => Keys])[]): Promise<void> {
  for (let at = 0; at < hashes.length; at += SUSPECTS_AT_ONCE) {
    const suspects = new Set(hashes.slice(at, at + SUSPECTS_AT_ONCE));
    const seen = new Map<string, number>();
    for (const [firstRow, read] of pieces) {
      let number = firstRow;
      for await (const keys of read()) {
        for (let row = 0; row < keys.length; row++) {
          number++;
          if (!suspects.has(hashAt(keys, row))) continue;
          const key = bufferOf(bytesAt(keys, row));
          const earlier = seen.get(key.toString('latin1'));
          if (earlier !== undefined) throw duplicate(key, earlier, number);
          seen.set(key.toString('latin1'), number);
        }
      }
    }
  }
}

function duplicate(key: Buffer, a: number, b: number): LadingError {
  const rows = `Rows ${Math.min(a, b)} and ${Math.max(a, b)}`;
  const fix = 'Keep one in a sql step, add a part to the key, or set checkKeys: false.';
  return new LadingError(
    'BadData',
    `${rows} have the same key, ${showKey(key)}, and HBase would keep only one. ${fix}`,
  );
}

/** A file of keys is, for each batch, its row count, its offsets from 0, and its bytes. */
async function* packKeys(all: Keys): AsyncGenerator<Uint8Array> {
  for await (const { offsets, bytes, length } of all) {
    const head = Int32Array.from({ length: length + 2 }, (_, i) => (i === 0 ? length : offsets[i - 1] - offsets[0]));
    yield new Uint8Array(head.buffer);
    yield bytes.subarray(offsets[0], offsets[length]);
  }
}

function* unpackKeys(file: Uint8Array): Generator<BytesVector> {
  for (let at = 0; at < file.length; ) {
    const length = viewOf(file).getInt32(at, true);
    const bytesStart = at + (length + 2) * 4;
    const offsets = new Int32Array(Uint8Array.from(file.subarray(at + 4, bytesStart)).buffer);
    at = bytesStart + offsets[length];
    yield { layout: 'bytes', length, validity: undefined, offsets, bytes: file.subarray(bytesStart, at) };
  }
}

/** `read` gives the piece's keys. It is called once, and again only if two hashes are equal. */
export async function checkUniqueKeys(
  split: WriteSplit,
  read: () => Keys,
  scratch: Store,
  signal: AbortSignal,
): Promise<void> {
  const hashes = new Float64Array(split.rows);
  let count = 0;
  async function* hashing(): AsyncGenerator<BytesVector> {
    for await (const keys of read()) {
      for (let row = 0; row < keys.length; row++) hashes[count++] = hashAt(keys, row);
      yield keys;
    }
  }
  const folder = scratch.at(FOLDER);
  if (split.count > 1) await folder.write(`keys/${split.firstRow}`, packKeys(hashing()), { signal });
  else for await (const _ of hashing()) signal.throwIfAborted();
  const ours = [split.firstRow, read] as const;
  await settle(sharedHashes(hashes.sort()), [ours]);
  if (split.count === 1) return;

  await folder.write(`hashes/${split.firstRow}`, new Uint8Array(hashes.buffer), { signal });
  for (const { path } of await folder.list('hashes', { signal })) {
    const name = path.slice('hashes/'.length);
    if (!/^\d+$/.test(name) || Number(name) === split.firstRow) continue;
    const shared = sharedHashes(hashes, new Float64Array(new Uint8Array(await folder.read(path, { signal })).buffer));
    if (shared.length === 0) continue;
    const theirs = await folder.read(`keys/${name}`, { signal });
    await settle(shared, [ours, [Number(name), () => unpackKeys(theirs)]]);
  }
}
