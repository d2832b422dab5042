import { type DataType, findField, type Schema } from '../types/types.ts';
import { parseValue } from '../values/value-text.ts';
import type { Value } from '../values/values.ts';
import { compareValues, OUTCOMES, toBytes } from './order.ts';
import type { Comparison, Leaf, Predicate } from './tree.ts';

/** What is known of one column in some rows. Whatever is left out is unknown. */
export interface ColumnStats {
  /** No value is below it, NULL and NaN aside. It need not occur. Text may be given as UTF-8 bytes. */
  readonly min?: Value | undefined;
  /** No value is above it, NULL and NaN aside. */
  readonly max?: Value | undefined;
  readonly hasNull?: boolean | undefined;
  readonly allNull?: boolean | undefined;
  /** Unless this is false, a float column may hold NaN, which is above every number. */
  readonly hasNaN?: boolean | undefined;
}

/** False only if no row with these statistics can match. For a partition, give its value as both `min` and `max`. */
export function mayMatch(
  predicate: Predicate,
  schema: Schema,
  stats: (column: string) => ColumnStats | undefined,
): boolean {
  switch (predicate.kind) {
    case 'and':
      return predicate.terms.every((term) => mayMatch(term, schema, stats));
    case 'or':
      return predicate.terms.some((term) => mayMatch(term, schema, stats));
    case 'constant':
      return predicate.value;
    case 'opaque':
      return true;
    default: {
      const field = schema[findField(schema, predicate.column)];
      const known = field && stats(predicate.column);
      return known === undefined || leafMayMatch(predicate, field.type, known);
    }
  }
}

function leafMayMatch(leaf: Leaf, type: DataType, stats: ColumnStats): boolean {
  if (leaf.kind === 'null') return leaf.negated ? stats.allNull !== true : stats.hasNull !== false;
  if (stats.allNull) return false;
  switch (leaf.kind) {
    case 'compare':
      return mayCompare(leaf.op, leaf.value, type, stats);
    case 'in':
      return leaf.negated
        ? leaf.values.every((value) => mayCompare('<>', value, type, stats))
        : leaf.values.some((value) => mayCompare('=', value, type, stats));
    case 'text':
      return mayHoldText(leaf, stats);
  }
}

function isBound(value: Value | undefined): value is Exclude<Value, null> {
  return value !== undefined && value !== null && !Number.isNaN(value);
}

function mayCompare(op: Comparison, text: string, type: DataType, { min, max, hasNaN }: ColumnStats): boolean {
  const value = parseValue(type, text);
  if (value === undefined) return true;
  const [below, equal, above] = OUTCOMES[op];
  const isFloat = type.kind === 'float32' || type.kind === 'float64';
  if (isFloat && hasNaN !== false && (Number.isNaN(value) ? equal : above)) return true;
  const low = isBound(min) ? compareValues(min, value) : -1;
  const high = isBound(max) ? compareValues(max, value) : 1;
  return (below && low < 0) || (equal && low <= 0 && high >= 0) || (above && high > 0);
}

function mayHoldText(leaf: Extract<Leaf, { kind: 'text' }>, { min, max }: ColumnStats): boolean {
  const part = Buffer.from(leaf.value);
  const [low, high] = [min, max].map((bound) => (isBound(bound) ? Buffer.from(toBytes(bound as string)) : undefined));
  if (leaf.test === 'startsWith') {
    const lowOrder = low ? low.subarray(0, part.length).compare(part) : -1;
    const highOrder = high ? high.subarray(0, part.length).compare(part) : 1;
    return leaf.negated ? lowOrder !== 0 || highOrder !== 0 : lowOrder <= 0 && highOrder >= 0;
  }
  if (!low || !high || !low.equals(high)) return true;
  const searched = leaf.test === 'contains' ? low : low.subarray(Math.max(0, low.length - part.length));
  return searched.includes(part) !== leaf.negated;
}
