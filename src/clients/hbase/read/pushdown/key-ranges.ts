/** The key ranges outside which no row can match a predicate. */
import type { Predicate } from '../../../../data/predicate/tree.ts';
import type { KeyPart } from '../../catalog/catalog.ts';
import { EMPTY, type KeyRange, keyAfter, MAX_KEY_BYTES, mergeRanges, prefixEnd, ZERO } from '../../client/keys.ts';
import type { Interval } from '../../coders/coder.ts';
import { isTerminated } from '../../coders/row-key.ts';
import { intersect, intervalsOf, isPoint, withinPart } from './intervals.ts';

/** For each key part, the intervals that it must lie in; undefined if it is free. */
type Box = readonly (readonly Interval[] | undefined)[];

/** Past these, a condition is left out, which reads more rows but never fewer. */
const MOST_BOXES = 4096;
const MOST_RANGES = 100_000;
const MOST_PAIRS = 1_000_000;

function meet(a: Box, b: Box): Box[] {
  const box = a.map((ours, i) => {
    const theirs = b[i];
    return ours && theirs ? (intersect(ours, theirs, MOST_PAIRS) ?? ours) : (ours ?? theirs);
  });
  return box.some((intervals) => intervals?.length === 0) ? [] : [box];
}

/** A row can match only if its key lies in one of the boxes. */
function boxesOf(predicate: Predicate, key: readonly KeyPart[]): Box[] {
  const free: Box = key.map(() => undefined);
  switch (predicate.kind) {
    case 'constant':
      return predicate.value ? [free] : [];
    case 'opaque':
      return [free];
    case 'or':
      return predicate.terms.flatMap((term) => boxesOf(term, key));
    case 'and':
      return predicate.terms.reduce(
        (boxes, term) => {
          const more = boxesOf(term, key);
          const tooMany = boxes.length * more.length > Math.max(MOST_BOXES, boxes.length, more.length);
          return tooMany ? boxes : boxes.flatMap((box) => more.flatMap((other) => meet(box, other)));
        },
        [free],
      );
    default:
      return [key.map(({ name, coder }) => (name === predicate.column ? intervalsOf(predicate, coder) : undefined))];
  }
}

/** The keys that start with `prefix` and then have part `index` and those after it inside the box. */
function rangesOf(box: Box, key: readonly KeyPart[], index: number, prefix: Buffer, budget: number): KeyRange[] {
  const intervals = box[index];
  if (!intervals || (index > 0 && intervals.length > budget)) return [{ start: prefix, end: prefixEnd(prefix) }];
  const { width } = key[index];
  const terminated = isTerminated(key, index);
  return intervals.flatMap((given) => {
    const interval = withinPart(given, width, terminated);
    const start = Buffer.concat([prefix, interval.low]);
    if (!interval.high) return [{ start, end: prefixEnd(prefix) }];
    const last = Buffer.concat([prefix, interval.high, terminated ? ZERO : EMPTY]);
    if (index === key.length - 1) return [{ start, end: keyAfter(last) }];
    if (isPoint(interval) && (terminated || interval.low.length === width)) {
      return rangesOf(box, key, index + 1, last, budget / intervals.length);
    }
    return [{ start, end: prefixEnd(last) }];
  });
}

/** HBase refuses a longer bound than a key can be. */
function shortened({ start, end }: KeyRange): KeyRange {
  return {
    start: start.subarray(0, MAX_KEY_BYTES - 1),
    end: end.length >= MAX_KEY_BYTES ? prefixEnd(end.subarray(0, MAX_KEY_BYTES - 1)) : end,
  };
}

/** Sorted and apart. */
export function keyRanges(predicate: Predicate, key: readonly KeyPart[]): KeyRange[] {
  const boxes = boxesOf(predicate, key);
  const ranges = boxes.flatMap((box) => rangesOf(box, key, 0, EMPTY, MOST_RANGES / boxes.length));
  // No row has the empty key, and HBase refuses a get of it.
  return mergeRanges(ranges.map(shortened)).filter(({ end }) => !end.equals(ZERO));
}
