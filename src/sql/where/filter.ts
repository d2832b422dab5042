import type { Predicate } from '../../data/predicate/tree.ts';

/** The SQL of an opaque part of a predicate, and the columns that it reads. */
export interface Condition {
  readonly sql: string;
  readonly columns: readonly string[];
}

/** A parsed `where`, as plain JSON. */
export interface Filter {
  readonly predicate: Predicate;
  /** The columns that it reads, spelled and ordered as in the schema. */
  readonly columns: readonly string[];
  /** One for each opaque part of `predicate`, from left to right. */
  readonly conditions: readonly Condition[];
}

/** The opaque parts of a predicate, from left to right. */
export function opaqueParts(predicate: Predicate): Predicate[] {
  if (predicate.kind === 'and' || predicate.kind === 'or') return predicate.terms.flatMap(opaqueParts);
  return predicate.kind === 'opaque' ? [predicate] : [];
}
