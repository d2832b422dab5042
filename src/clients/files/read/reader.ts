import type { Predicate } from '../../../data/predicate/tree.ts';
import type { DataType, Schema } from '../../../data/types/types.ts';
import type { Batch } from '../../../data/vectors/vector.ts';
import type { Guess } from '../../../formats/text/guess.ts';
import type { StepContext } from '../../kit/contract.ts';
import type { Format, ReadOptions } from '../options.ts';
import type { Located } from './open.ts';

/** A column of one file: with the type that the file declares, or else with a guess from its values. */
export type FileColumn = { readonly name: string; readonly doubt?: string | undefined } & (
  | { readonly type: DataType }
  | { readonly guess: Guess }
);

/** Some rows of a file. `detail` is plain JSON, and means something only to the format's reader. */
export interface Part<Detail> {
  readonly bytes: number;
  readonly detail: Detail;
}

export interface Inspected<Detail> {
  readonly columns: readonly FileColumn[];
  readonly parts: readonly Part<Detail>[];
  readonly warnings: readonly string[];
}

export interface Reading {
  readonly options: ReadOptions;
  readonly context: StepContext;
}

/** What `file.read` needs of a format. Errors name the file. */
export interface FormatReader<Detail = unknown> {
  inspect(file: Located, reading: Reading): Promise<Inspected<Detail>>;
  /**
   * Batches with the names and types of `schema`, which may be empty. The names in it and in `predicate` are the
   * file's own. Rows that cannot match may be left out.
   */
  read(file: Located, detail: Detail, schema: Schema, predicate: Predicate, reading: Reading): AsyncIterable<Batch>;
}

export async function loadReader(format: Format): Promise<FormatReader> {
  if (format === 'csv' || format === 'jsonl') return (await import('./text-readers.ts'))[`${format}Reader`];
  return (await import('./columnar-readers.ts'))[`${format}Reader`];
}
