/** Joins key parts into row keys, and takes them apart. Both ways throw `BadValue`. */
import { copyBytes } from '../../../data/vectors/bytes-builder.ts';
import { type BytesVector, isValid } from '../../../data/vectors/vector.ts';
import { describeColumn, type KeyPart } from '../catalog/catalog.ts';
import { MAX_KEY_BYTES } from '../client/keys.ts';
import { BadValue, newSpans, type Spans } from './coder.ts';

/** Whether a zero byte follows part `index`. */
export function isTerminated(key: readonly KeyPart[], index: number): boolean {
  return key[index].width === undefined && index < key.length - 1;
}

/** Where each part lies in each of the row keys. */
export function splitKeys(key: readonly KeyPart[], keys: Spans): Spans[] {
  if (key.length === 1) return [keys];
  const { bytes, length } = keys;
  const parts = key.map(() => newSpans(bytes, length));
  const misfit = (row: number, reason: string): BadValue =>
    new BadValue(row, `${reason}. Check the types and lengths of the catalog's key parts.`);
  for (let row = 0; row < length; row++) {
    const end = keys.ends[row];
    let at = keys.starts[row];
    for (let index = 0; index < key.length; index++) {
      const { width } = key[index];
      const terminator = isTerminated(key, index) ? 1 : 0;
      parts[index].starts[row] = at;
      if (terminator) while (at < end && bytes[at] !== 0) at++;
      else at = width === undefined ? end : at + width;
      parts[index].ends[row] = at;
      at += terminator;
      if (at > end) throw misfit(row, `the key ends inside ${describeColumn(key[index])}`);
    }
    if (at < end) throw misfit(row, `the key has ${end - at} bytes after its last part`);
  }
  return parts;
}

function checkPart(part: KeyPart, terminated: boolean, vector: BytesVector): void {
  const { offsets, bytes } = vector;
  const refuse = (row: number, reason: string): BadValue => new BadValue(row, `${describeColumn(part)} ${reason}`);
  for (let row = 0; row < vector.length; row++) {
    if (!isValid(vector, row)) throw refuse(row, 'is NULL. Every row needs its whole key.');
    const size = offsets[row + 1] - offsets[row];
    if (part.width !== undefined && size !== part.width) {
      throw refuse(
        row,
        `has ${size} bytes, but its length is ${part.width}. Pad it, or the key would read back wrong.`,
      );
    }
    for (let at = offsets[row]; terminated && at < offsets[row + 1]; at++) {
      if (bytes[at] === 0)
        throw refuse(row, 'holds a zero byte, which ends a part of a Phoenix key. Give it a length.');
    }
  }
}

function concatenate(key: readonly KeyPart[], parts: readonly BytesVector[]): BytesVector {
  const { length } = parts[0];
  const room = parts.reduce((sum, { offsets }) => sum + offsets[length] - offsets[0] + length, 0);
  const bytes = new Uint8Array(room);
  const offsets = new Int32Array(length + 1);
  for (let row = 0, at = 0; row < length; row++) {
    for (let index = 0; index < parts.length; index++) {
      const part = parts[index];
      copyBytes(part.bytes, part.offsets[row], part.offsets[row + 1], bytes, at);
      at += part.offsets[row + 1] - part.offsets[row] + (isTerminated(key, index) ? 1 : 0);
    }
    offsets[row + 1] = at;
  }
  return { layout: 'bytes', length, validity: undefined, offsets, bytes };
}

/** `parts` are encoded, in the key's order. Refuses any key that would not read back as the same parts. */
export function joinKeys(key: readonly KeyPart[], parts: readonly BytesVector[]): BytesVector {
  for (const [index, part] of key.entries()) checkPart(part, isTerminated(key, index), parts[index]);
  const keys = parts.length === 1 ? parts[0] : concatenate(key, parts);
  for (let row = 0; row < keys.length; row++) {
    const size = keys.offsets[row + 1] - keys.offsets[row];
    if (size === 0 || size > MAX_KEY_BYTES) {
      throw new BadValue(row, `its key has ${size} bytes, but HBase takes 1 to ${MAX_KEY_BYTES}.`);
    }
  }
  return keys;
}
