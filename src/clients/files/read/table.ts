/** The whole schema of a read: the files' columns, then the partition columns, then those about the file. */

import { LadingError } from '../../../core/errors.ts';
import { suggest } from '../../../core/nearest.ts';
import { findField, type Schema } from '../../../data/types/types.ts';
import { TEXT } from '../../../formats/text/guess.ts';
import type { ReadOptions } from '../options.ts';
import { mergeColumns, type NamedColumns } from './columns.ts';
import { fileFields, partitionFields } from './constants.ts';
import type { FileEntry, Listing } from './list.ts';

export interface Table {
  readonly schema: Schema;
  /** The columns that no file holds, by which files can be pruned. */
  readonly constant: Schema;
  /** Warnings by column name. */
  readonly doubts: ReadonlyMap<string, string>;
}

function without(schema: Schema, others: Schema): Schema {
  return schema.filter(({ name }) => findField(others, name) < 0);
}

/** `inspected` is undefined if the columns are just the declared ones. */
export function describeTable(
  listing: Listing,
  files: readonly FileEntry[],
  inspected: readonly NamedColumns[] | undefined,
  declared: Schema,
  options: ReadOptions,
): Table {
  const written = listing.layout?.schema ?? [];
  const partitions = partitionFields(files, options, declared, written);
  const about = fileFields(options);
  const asText = (columns: NamedColumns): NamedColumns => ({
    file: columns.file,
    columns: columns.columns.map((column) => ('guess' in column ? { name: column.name, guess: TEXT } : column)),
  });
  const merged = mergeColumns((options.inferSchema ? inspected : inspected?.map(asText)) ?? [], declared);
  const found: Schema = merged.map(({ name, type }) => ({ name, type }));
  const unknown = without(declared, [...found, ...partitions]);
  if (found.length > 0 && unknown.length > 0) {
    const { name } = unknown[0];
    const hint = suggest(
      name,
      [...found, ...partitions].map((field) => field.name),
    );
    throw new LadingError(
      'Invalid',
      `schema names "${name}", but the files have no such column. ${hint} To add it as NULL, set inferSchema: false.`,
    );
  }
  const data = found.length > 0 ? found : without(declared.length > 0 ? declared : written, partitions);
  const clash = about.find(({ name }, i) => findField([...data, ...partitions, ...about.slice(0, i)], name) >= 0);
  if (clash)
    throw new LadingError(
      'Invalid',
      `There is a column "${clash.name}" already. Give fileColumn or modifiedColumn another name.`,
    );
  const constant = [...without(partitions, data), ...about];
  const doubts = new Map(merged.flatMap(({ name, doubt }) => (doubt ? [[name, doubt] as const] : [])));
  return { schema: [...data, ...constant], constant, doubts };
}
