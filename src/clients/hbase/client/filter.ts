export type Operator = 'LESS_OR_EQUAL' | 'EQUAL' | 'NOT_EQUAL' | 'GREATER_OR_EQUAL';

/** A test that region servers run. Patterns are Java's, with one character for each byte. */
export type Filter =
  | { readonly kind: 'all' | 'any'; readonly filters: readonly Filter[] }
  /** Keeps a row whose newest cell in the column passes. A row with no such cell is dropped. */
  | {
      readonly kind: 'value';
      readonly family: string;
      readonly qualifier: string;
      readonly op: Operator;
      readonly operand: Buffer | { readonly pattern: string };
    }
  /** Keeps a row whose key matches. */
  | { readonly kind: 'key'; readonly pattern: string }
  /** Keeps the cells with this qualifier. */
  | { readonly kind: 'qualifier'; readonly qualifier: string }
  /** Keeps the first cell of each row. */
  | { readonly kind: 'firstCell' }
  /** Empties every value. */
  | { readonly kind: 'noValues' }
  /** Puts each value's length in its place, as an int32. The REST gateway only empties it. */
  | { readonly kind: 'lengths' };

/** In both joins, undefined is the filter that keeps everything. */
export function allOf(filters: readonly (Filter | undefined)[]): Filter | undefined {
  const kept = filters.filter((filter) => filter !== undefined);
  return kept.length > 1 ? { kind: 'all', filters: kept } : kept[0];
}

export function anyOf(filters: readonly (Filter | undefined)[]): Filter | undefined {
  const kept = filters.filter((filter) => filter !== undefined);
  if (kept.length < filters.length) return undefined;
  return kept.length > 1 ? { kind: 'any', filters: kept } : kept[0];
}
