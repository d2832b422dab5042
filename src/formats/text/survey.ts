/** What the CSV and JSON readers share. Each surveys a whole file first, then reads ranges of it as the survey says. */
import { LadingError } from '../../core/errors.ts';
import { Misfit } from '../../data/cast/parts.ts';
import { formatType } from '../../data/types/type-text.ts';
import type { Field } from '../../data/types/types.ts';
import type { Guess } from './guess.ts';
import type { TextRange } from './pieces.ts';

export interface SurveyedColumn {
  readonly name: string;
  readonly guess: Guess;
  /** Why it is text though it looks typed. It follows "is kept as text, since". */
  readonly doubt?: string | undefined;
}

export interface Survey<Layout> {
  /** All that reading needs to know, as plain JSON. */
  readonly layout: Layout;
  readonly columns: readonly SurveyedColumn[];
  readonly ranges: readonly TextRange[];
  readonly warnings: readonly string[];
}

/** Names that differ in more than case, as SQL needs: an empty one is `column3`, and a second `a` is `a_2`. */
export function uniqueNames(written: readonly string[], warnings: string[]): string[] {
  const reserved = new Set(written.map((name) => name.toLowerCase()));
  const suffixes = new Map<string, number>();
  const renamed: string[] = [];
  const names = written.map((given, index) => {
    const base = given === '' ? `column${index + 1}` : given;
    const key = base.toLowerCase();
    const clashes = suffixes.has(key) || (given === '' && reserved.has(key));
    let suffix = suffixes.get(key) ?? 1;
    if (clashes)
      do suffix++;
      while (reserved.has(`${key}_${suffix}`));
    suffixes.set(key, suffix);
    if (clashes) renamed.push(`column ${index + 1}`);
    return clashes ? `${base}_${suffix}` : base;
  });
  if (renamed.length > 0) {
    warnings.push(`Column names repeat, so a suffix such as _2 was added to ${renamed.slice(0, 10).join(', ')}.`);
  }
  return names;
}

/** Gives a `Misfit` its line and column. Other errors pass through. */
export function cellError(error: unknown, { name, type }: Field, lineOf: (row: number) => number): unknown {
  if (!(error instanceof Misfit)) return error;
  const cause = `the value does not fit ${formatType(type)}: ${error.message}`;
  const fix = error.loss
    ? `Give a wider type in schema, or accept the loss with allowLoss: [${error.loss}].`
    : 'Correct it, give another type in schema, or set nullValue, decimal or dateFormat.';
  return new LadingError('BadData', `Line ${lineOf(error.row)}, column "${name}": ${cause}. ${fix}`);
}
