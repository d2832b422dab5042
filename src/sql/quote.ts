/** Names and text in DuckDB's SQL. */
import { LadingError } from '../core/errors.ts';

/** DuckDB would take a NUL for the end of the statement. */
export function withoutNul(text: string): string {
  if (text.includes('\0'))
    throw new LadingError('Invalid', 'SQL and its names cannot hold a NUL character. Use chr(0).');
  return text;
}

export function quoteName(name: string): string {
  if (name === '') throw new LadingError('Invalid', 'SQL cannot use a column or field with an empty name. Name it.');
  return `"${withoutNul(name).replaceAll('"', '""')}"`;
}

export function quoteText(text: string): string {
  return `'${withoutNul(text).replaceAll("'", "''")}'`;
}

export function quoteList(texts: readonly string[]): string {
  return `[${texts.map(quoteText).join(', ')}]`;
}
