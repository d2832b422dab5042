import type { Leaf } from '../../../../data/predicate/tree.ts';
import { parseValue } from '../../../../data/values/value-text.ts';
import { prefixEnd } from '../../client/keys.ts';
import type { Bound, Coder, Interval } from '../../coders/coder.ts';

export function isPoint({ low, high }: Interval): boolean {
  return high?.equals(low) === true;
}

/** Covers at least the encoding of every value that the leaf accepts. Undefined if that could be any. */
export function intervalsOf(leaf: Leaf, coder: Coder): Interval[] | undefined {
  const { intervals, type } = coder;
  if (!intervals || leaf.kind === 'null') return undefined;
  if (leaf.kind === 'text') {
    if (leaf.test !== 'startsWith' || leaf.negated || leaf.value === '') return undefined;
    const low = Buffer.from(leaf.value);
    return [{ low, high: prefixEnd(low) }];
  }
  const values = (leaf.kind === 'in' ? leaf.values : [leaf.value]).map((text) => parseValue(type, text));
  if (!values.every((value) => value !== undefined)) return undefined;
  const at = (value: Bound['value'], included = true): Bound => ({ value, included });
  if (leaf.kind === 'in') return leaf.negated ? undefined : values.flatMap((value) => intervals(at(value), at(value)));
  const [value] = values;
  switch (leaf.op) {
    case '=':
      return intervals(at(value), at(value));
    case '<>':
      return [...intervals(undefined, at(value, false)), ...intervals(at(value, false), undefined)];
    case '<':
    case '<=':
      return intervals(undefined, at(value, leaf.op === '<='));
    case '>':
    case '>=':
      return intervals(at(value, leaf.op === '>='), undefined);
  }
}

/** Undefined if there are too many pairs to try. */
export function intersect(as: readonly Interval[], bs: readonly Interval[], mostPairs: number): Interval[] | undefined {
  if (as.length * bs.length > mostPairs) return undefined;
  return as.flatMap((a) =>
    bs.flatMap((b) => {
      const low = a.low.compare(b.low) > 0 ? a.low : b.low;
      const high = a.high && (!b.high || a.high.compare(b.high) < 0) ? a.high : b.high;
      return high && low.compare(high) > 0 ? [] : [{ low, high }];
    }),
  );
}

/**
 * The interval as it bears on a part of a composite key. A value there has at most `width` bytes, or if `terminated`
 * no zero byte, so what a bound has beyond that is cut off.
 */
export function withinPart({ low, high }: Interval, width: number | undefined, terminated: boolean): Interval {
  const cut = (bound: Buffer): Buffer => bound.subarray(0, terminated && bound.includes(0) ? bound.indexOf(0) : width);
  return { low: cut(low), high: high && cut(high) };
}
