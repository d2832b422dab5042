/** ORC stores nothing for a NULL, where Arrow keeps a slot. This makes the slots. */

import { wordsOf } from '../../../data/cast/words.ts';
import { type NumberArray, newBits, type Vector } from '../../../data/vectors/vector.ts';
import { setRows } from '../bitmaps.ts';

function spreadBits(bits: Uint8Array, rows: Int32Array, length: number): Uint8Array {
  const spread = newBits(length);
  for (let i = 0; i < rows.length; i++) spread[rows[i] >>> 3] |= ((bits[i >>> 3] >>> (i & 7)) & 1) << (rows[i] & 7);
  return spread;
}

function spreadWords(words: Int32Array, width: number, rows: Int32Array, length: number): Int32Array {
  const spread = new Int32Array(length * width);
  if (width === 1) for (let i = 0; i < rows.length; i++) spread[rows[i]] = words[i];
  for (let word = 0; word + 1 < width; word += 2) {
    for (let i = 0; i < rows.length; i++) {
      spread[rows[i] * width + word] = words[i * width + word];
      spread[rows[i] * width + word + 1] = words[i * width + word + 1];
    }
  }
  return spread;
}

function spreadNumbers<T extends NumberArray | Uint16Array>(values: T, rows: Int32Array, length: number): T {
  const ArrayType = values.constructor as new (from: number | ArrayBufferLike) => T;
  const width = values.BYTES_PER_ELEMENT >>> 2;
  if (width > 0) return new ArrayType(spreadWords(wordsOf(values), width, rows, length).buffer);
  const spread = new ArrayType(length);
  for (let i = 0; i < rows.length; i++) spread[rows[i]] = values[i];
  return spread;
}

function spreadLongs(values: BigInt64Array, rows: Int32Array, length: number): BigInt64Array {
  return new BigInt64Array(spreadWords(wordsOf(values), 2, rows, length).buffer);
}

function spreadOffsets(offsets: Int32Array, present: Uint8Array, length: number): Int32Array {
  const spread = new Int32Array(length + 1);
  for (let row = 0, from = 0; row < length; row++) {
    from += (present[row >>> 3] >>> (row & 7)) & 1;
    spread[row + 1] = offsets[from];
  }
  return spread;
}

/** Puts the rows of `vector`, whose offsets start at 0, where `present` has a bit set, with NULLs between. */
export function spread(
  vector: Vector,
  present: Uint8Array,
  length: number,
  rows = setRows(present, vector.length),
): Vector {
  const validity = vector.validity ? spreadBits(vector.validity, rows, length) : present;
  switch (vector.layout) {
    case 'bits':
      return { layout: 'bits', length, validity, bits: spreadBits(vector.bits, rows, length) };
    case 'number':
      return { layout: 'number', length, validity, values: spreadNumbers(vector.values, rows, length) };
    case 'long':
      return { layout: 'long', length, validity, values: spreadLongs(vector.values, rows, length) };
    case 'decimal': {
      const words = new Uint32Array(spreadWords(wordsOf(vector.words), 4, rows, length).buffer);
      return { layout: 'decimal', length, validity, words };
    }
    case 'bytes':
    case 'list':
      return { ...vector, length, validity, offsets: spreadOffsets(vector.offsets, present, length) };
    case 'dictionary':
      return { ...vector, length, validity, indices: spreadWords(vector.indices, 1, rows, length) };
    case 'time': {
      const nanos = vector.nanos && spreadNumbers(vector.nanos, rows, length);
      return { layout: 'time', length, validity, micros: spreadLongs(vector.micros, rows, length), nanos };
    }
    case 'struct': {
      const fields = vector.fields.map((field) => spread(field, present, length, rows));
      return { layout: 'struct', length, validity, fields };
    }
  }
}
