/** Makes one table's columns out of those of its files. */

import { LadingError } from '../../../core/errors.ts';
import { formatType } from '../../../data/types/type-text.ts';
import { type DataType, findField, type Schema } from '../../../data/types/types.ts';
import { mergeGuesses, typeOfGuess } from '../../../formats/text/guess.ts';
import { widerType } from '../type-map.ts';
import type { FileColumn } from './reader.ts';

export interface NamedColumns {
  readonly file: string;
  readonly columns: readonly FileColumn[];
}

export interface TableColumn {
  readonly name: string;
  readonly type: DataType;
  /** Why it is text, as a whole warning. */
  readonly doubt: string | undefined;
}

interface Gathered {
  column: FileColumn;
  /** The last file to change its type. */
  file: string;
  doubt: string | undefined;
}

function merge(into: Gathered, column: FileColumn, file: string): void {
  const { name } = into.column;
  if ('guess' in column && 'guess' in into.column) {
    const kinds = [into.column.guess.kind, column.guess.kind];
    const guess = mergeGuesses(into.column.guess, column.guess);
    if (guess.kind === 'string' && !kinds.includes('string')) {
      into.doubt ??= `Column "${name}" is kept as text, since ${into.file} and ${file} disagree on its type. Give its type in schema.`;
    }
    if (guess.kind !== kinds[0]) into.file = file;
    into.column = { name, guess };
  } else if ('type' in column && 'type' in into.column) {
    const type = widerType(into.column.type, column.type);
    if (!type) {
      const types = `${formatType(into.column.type)} in ${into.file} and ${formatType(column.type)} in ${file}`;
      throw new LadingError(
        'BadData',
        `Column "${name}" is ${types}, and no type holds both exactly. Give its type in schema.`,
      );
    }
    if (type !== into.column.type) into.file = file;
    into.column = { name, type };
  }
}

/** In the order in which they first appear. Names match in any case, unless one file has both spellings. */
export function mergeColumns(files: readonly NamedColumns[], declared: Schema): TableColumn[] {
  const byName = new Map<string, Gathered>();
  const byLowerName = new Map<string, Gathered>();
  const declaredTypes = new Map(declared.map(({ name, type }) => [name.toLowerCase(), type]));
  for (const { file, columns } of files) {
    const own = new Set(columns.map(({ name }) => name));
    for (const column of columns) {
      const lower = column.name.toLowerCase();
      const similar = byLowerName.get(lower);
      const known = byName.get(column.name) ?? (similar && !own.has(similar.column.name) ? similar : undefined);
      const gathered = known ?? { column, file, doubt: undefined };
      if (column.doubt) gathered.doubt ??= `${file}: Column "${column.name}" is kept as text, since ${column.doubt}`;
      if (known && !declaredTypes.has(lower)) merge(known, column, file);
      if (!known) byName.set(column.name, gathered);
      if (!similar) byLowerName.set(lower, gathered);
    }
  }
  return [...byName.values()].map(({ column, doubt }) => {
    const { name } = column;
    if (declaredTypes.has(name.toLowerCase()))
      return { name, type: declared[findField(declared, name)].type, doubt: undefined };
    return { name, type: 'type' in column ? column.type : typeOfGuess(column.guess), doubt };
  });
}

/** For each of the table's columns, the name that it has in a file, if it is there. */
export function namesInFile(wanted: Schema, table: Schema, columns: readonly FileColumn[]): (string | null)[] {
  const exact = new Set(columns.map(({ name }) => name));
  if (wanted.every(({ name }) => exact.has(name))) return wanted.map(({ name }) => name);
  const taken = new Set(table.map(({ name }) => name));
  const similar = new Map(columns.filter(({ name }) => !taken.has(name)).map(({ name }) => [name.toLowerCase(), name]));
  return wanted.map(({ name }) => (exact.has(name) ? name : (similar.get(name.toLowerCase()) ?? null)));
}
