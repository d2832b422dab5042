/** Drops what a vector holds beyond its rows, before it is stored, measured or handed to other code. */
import { allRows, plainBytes, slice, take } from './select.ts';
import { type Batch, type BytesVector, getBit, type ListVector, newBits, type Vector } from './vector.ts';

/** The rows that are valid in both. */
export function bothValid(a: Uint8Array | undefined, b: Uint8Array | undefined, rows: number): Uint8Array | undefined {
  if (a === undefined || b === undefined) return a ?? b;
  const both = newBits(rows);
  for (let i = 0; i < both.length; i++) both[i] = a[i] & b[i];
  return both;
}

function fromZero(offsets: Int32Array, length: number): Int32Array {
  const first = offsets[0];
  if (first === 0) return offsets.subarray(0, length + 1);
  const moved = new Int32Array(length + 1);
  for (let row = 1; row <= length; row++) moved[row] = offsets[row] - first;
  return moved;
}

function trimBytes(vector: BytesVector): BytesVector {
  const { offsets, length } = vector;
  return { ...vector, offsets: fromZero(offsets, length), bytes: vector.bytes.subarray(offsets[0], offsets[length]) };
}

function hidesItems({ validity, offsets, length }: ListVector): boolean {
  if (validity === undefined) return false;
  for (let row = 0; row < length; row++) if (offsets[row + 1] > offsets[row] && !getBit(validity, row)) return true;
  return false;
}

/**
 * The same values, where offsets start at 0, a NULL list has no items, the fields of a NULL struct are NULL, and no
 * dictionary has more entries than there are rows. So each valid value at any depth belongs to a row.
 */
export function trim(vector: Vector): Vector {
  const { length } = vector;
  switch (vector.layout) {
    case 'bytes':
      return trimBytes(vector);
    case 'dictionary':
      if (vector.dictionary.length > length || vector.dictionary.length === 0) return plainBytes(vector);
      return vector.dictionary.offsets[0] === 0 ? vector : { ...vector, dictionary: trimBytes(vector.dictionary) };
    case 'list': {
      const list = hidesItems(vector) ? (take(vector, allRows(length)) as ListVector) : vector;
      const items = trim(slice(list.items, list.offsets[0], list.offsets[length]));
      return { ...list, offsets: fromZero(list.offsets, length), items };
    }
    case 'struct': {
      const fields = vector.fields.map((field) =>
        trim({ ...slice(field, 0, length), validity: bothValid(vector.validity, field.validity, length) }),
      );
      return { ...vector, fields };
    }
    default:
      return vector;
  }
}

export function trimBatch(batch: Batch): Batch {
  return { ...batch, columns: batch.columns.map(trim) };
}
