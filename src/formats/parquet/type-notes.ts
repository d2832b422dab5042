/** Key-value metadata that restores the types which Parquet lacks, such as `varchar(n)`, `duration` and unions. */
import { LadingError } from '../../core/errors.ts';
import { formatType, parseType } from '../../data/types/type-text.ts';
import type { DataType } from '../../data/types/types.ts';
import { damaged } from './bytes.ts';

export const TYPE_NOTES_KEY = 'lading.types';
const VERSION = 1;

export interface TypeNote {
  readonly type: DataType;
  /** Whether the column's durations count nanoseconds, not microseconds. */
  readonly nanos: boolean;
}

/** One note for each column, in order. */
export function formatTypeNotes(notes: readonly TypeNote[]): string {
  const columns = notes.map(({ type, nanos }) => ({ type: formatType(type), ...(nanos && { nanos }) }));
  return JSON.stringify({ version: VERSION, columns });
}

export function parseTypeNotes(text: string): TypeNote[] {
  let version: unknown;
  try {
    const notes: { version: unknown; columns: { type: string; nanos?: boolean }[] } = JSON.parse(text);
    version = notes.version;
    if (version === VERSION) return notes.columns.map(({ type, nanos }) => ({ type: parseType(type), nanos: !!nanos }));
  } catch {
    throw damaged(`its ${TYPE_NOTES_KEY} metadata cannot be read`);
  }
  throw new LadingError('BadData', 'A newer version of Lading wrote this Parquet file. Upgrade Lading.');
}
