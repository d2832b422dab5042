import { LadingError } from '../../core/errors.ts';
import type { Schema } from '../types/types.ts';

export interface ColumnMatch {
  /** For each column of the target, its position in the source, or -1. */
  readonly sources: readonly number[];
  /** The target's columns that the source lacks. */
  readonly missing: Schema;
  /** The source's columns that the target lacks. */
  readonly extra: Schema;
}

function positionsByName(schema: Schema): Map<string, number[]> {
  const positions = new Map<string, number[]>();
  schema.forEach(({ name }, i) => {
    positions.set(name.toLowerCase(), [...(positions.get(name.toLowerCase()) ?? []), i]);
  });
  return positions;
}

/**
 * Pairs columns by name, in any case. Names that differ only in case pair up if both sides spell them alike, and are
 * otherwise an error, since a guess could put values in the wrong column.
 */
export function matchColumns(source: Schema, target: Schema): ColumnMatch {
  const [inSource, inTarget] = [positionsByName(source), positionsByName(target)];
  const sources = target.map(({ name }) => {
    const candidates = inSource.get(name.toLowerCase()) ?? [];
    const rivals = inTarget.get(name.toLowerCase()) ?? [];
    if (candidates.length === 0) return -1;
    if (candidates.length === 1 && rivals.length === 1) return candidates[0];
    const exact = candidates.filter((i) => source[i].name === name);
    const allSpelled = candidates.every((i) => rivals.some((rival) => target[rival].name === source[i].name));
    if (allSpelled && exact.length <= 1) return exact[0] ?? -1;
    const names = candidates.length > 1 ? candidates.map((i) => source[i].name) : rivals.map((i) => target[i].name);
    const listed = names.map((name) => `"${name}"`).join(' and ');
    throw new LadingError('BadData', `The columns ${listed} cannot be told apart by name. Rename one in a sql step.`);
  });
  const used = new Set(sources);
  return { sources, missing: target.filter((_, i) => sources[i] < 0), extra: source.filter((_, i) => !used.has(i)) };
}
