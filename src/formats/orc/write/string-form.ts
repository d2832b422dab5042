/** Brings a column's values into the text that ORC stores for its type. */

import { formatClock } from '../../../data/time/calendar.ts';
import { nanosAt } from '../../../data/values/values.ts';
import { BytesBuilder } from '../../../data/vectors/bytes-builder.ts';
import type { BytesVector, DictionaryVector, TimeVector } from '../../../data/vectors/vector.ts';
import type { Column } from '../columns.ts';
import { UnfitValue } from './column-writer.ts';

export type Strings = BytesVector | DictionaryVector;

const SPACE = 0x20;

function countCharacters(bytes: Uint8Array, start: number, end: number): number {
  let count = 0;
  for (let i = start; i < end; i++) if ((bytes[i] & 0xc0) !== 0x80) count++;
  return count;
}

function clockText(vector: TimeVector): BytesVector {
  const builder = new BytesBuilder(vector.length);
  for (let row = 0; row < vector.length; row++) builder.appendText(formatClock(nanosAt(vector, row)));
  return builder.finish();
}

/** Refuses what readers would cut short, and pads `char(n)`, as Hive pads the values that it compares them with. */
function fitLength(column: Column, vector: Strings, length: number, fixed: boolean): Strings {
  const { bytes, offsets } = vector.layout === 'bytes' ? vector : vector.dictionary;
  const padded = fixed ? new BytesBuilder(vector.length) : undefined;
  const cell = new Uint8Array(fixed ? length * 4 : 0);
  for (let row = 0; row < vector.length; row++) {
    const index = vector.layout === 'bytes' ? row : vector.indices[row];
    const start = offsets[index];
    const size = offsets[index + 1] - start;
    if (!padded && size <= length) continue;
    const missing = length - countCharacters(bytes, start, start + size);
    if (missing < 0) throw new UnfitValue(column, row, `The value has over ${length} characters. Use a longer type.`);
    if (!padded) continue;
    for (let i = 0; i < size + missing; i++) cell[i] = i < size ? bytes[start + i] : SPACE;
    padded.append(cell, 0, size + missing);
  }
  return padded?.finish() ?? vector;
}

export function storedStrings(column: Column, vector: Strings | TimeVector): Strings {
  const { type } = column;
  if (vector.layout === 'time') return clockText(vector);
  if (type.kind !== 'string' || type.length === undefined) return vector;
  return fitLength(column, vector, type.length, type.fixed === true);
}
