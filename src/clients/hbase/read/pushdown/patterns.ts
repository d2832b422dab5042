/** Java patterns over bytes. They test a later key part on every version of HBase, where its own comparators cannot. */
import type { KeyPart } from '../../catalog/catalog.ts';
import type { Interval } from '../../coders/coder.ts';
import { isTerminated } from '../../coders/row-key.ts';
import { withinPart } from './intervals.ts';

/** A longer bound is compared by this many bytes, which lets more through but never less. */
const COMPARED_BYTES = 32;

function byte(value: number): string {
  return `\\x${value.toString(16).padStart(2, '0')}`;
}

/** Matches exactly these bytes, whatever they mean in a pattern. */
export function literal(bytes: Buffer): string {
  return Array.from(bytes, byte).join('');
}

function atLeast(bound: Buffer): string {
  return bound.reduceRight((rest, b) => `(?:${b < 0xff ? `[${byte(b + 1)}-\\xff]|` : ''}${byte(b)}${rest})`, '');
}

/** Also matches whatever starts with the bound, since the next key part follows it. */
function atMost(bound: Buffer): string {
  return bound.reduceRight((rest, b) => `(?:\\z|${b > 0 ? `[\\x00-${byte(b - 1)}]|` : ''}${byte(b)}${rest})`, '');
}

/** Matches at least every key whose part `index` lies in one of the intervals. */
export function keyPattern(key: readonly KeyPart[], index: number, intervals: readonly Interval[]): string {
  const before = key.slice(0, index).map(({ width }) => (width === undefined ? '[^\\x00]*+\\x00' : `.{${width}}`));
  const choices = intervals.map((interval) => {
    const { low, high } = withinPart(interval, key[index].width, isTerminated(key, index));
    return `(?=${atLeast(low.subarray(0, COMPARED_BYTES))})${high ? atMost(high.subarray(0, COMPARED_BYTES)) : ''}`;
  });
  return `\\A${before.join('')}(?:${choices.join('|') || '(?!)'})`;
}
