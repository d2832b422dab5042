/** Holds strings to the length of a `varchar` or `char`, which counts Unicode code points. */
import type { Loss } from '../../core/fields.ts';
import { BytesBuilder } from '../vectors/bytes-builder.ts';
import { type BytesVector, type DictionaryVector, isValid } from '../vectors/vector.ts';
import { atRow, type Cast, Misfit, unchanged } from './parts.ts';

const SPACE = 0x20;

export interface Limit {
  readonly length?: number | undefined;
  readonly fixed?: boolean | undefined;
}

/** Where the string at `bytes[start..end]` must end. Spaces past the end of a `char` are padding, not a loss. */
export function fittedEnd(
  bytes: Uint8Array,
  start: number,
  end: number,
  { length = Number.POSITIVE_INFINITY, fixed }: Limit,
  losses: readonly Loss[],
): number {
  if (end - start <= length) return end;
  let cut = start;
  for (let characters = 0; cut < end; cut++) if ((bytes[cut] & 0xc0) !== 0x80 && characters++ === length) break;
  if (cut === end || losses.includes('stringLength')) return cut;
  if (fixed && bytes.subarray(cut, end).every((byte) => byte === SPACE)) return cut;
  throw new Misfit(`it is longer than ${length} characters`, 'stringLength');
}

export function planLengthCast(from: Limit, to: Limit, losses: readonly Loss[]): Cast {
  if (to.length === undefined || (from.length !== undefined && from.length <= to.length)) return unchanged;
  return (vector) => {
    const strings = vector as BytesVector | DictionaryVector;
    const { offsets, bytes } = strings.layout === 'bytes' ? strings : strings.dictionary;
    const entry = strings.layout === 'bytes' ? (row: number) => row : (row: number) => strings.indices[row];
    let row = 0;
    const end = (): number => fittedEnd(bytes, offsets[entry(row)], offsets[entry(row) + 1], to, losses);
    try {
      while (row < vector.length && (!isValid(vector, row) || end() === offsets[entry(row) + 1])) row++;
      if (row === vector.length) return vector;
      const builder = new BytesBuilder(vector.length);
      for (row = 0; row < vector.length; row++) {
        if (isValid(vector, row)) builder.append(bytes, offsets[entry(row)], end());
        else builder.appendNull();
      }
      return builder.finish();
    } catch (error) {
      throw atRow(error, row);
    }
  };
}
