/** The columns whose value is the same for a whole file: its partition folders, its path and its time. */

import { LadingError } from '../../../core/errors.ts';
import { suggest } from '../../../core/nearest.ts';
import { checkJson } from '../../../data/cast/json.ts';
import { Misfit, type Present } from '../../../data/cast/parts.ts';
import { textReader } from '../../../data/cast/text.ts';
import { type ColumnStats, mayMatch } from '../../../data/predicate/may-match.ts';
import type { Predicate } from '../../../data/predicate/tree.ts';
import { formatTimestamp } from '../../../data/time/calendar.ts';
import { formatType } from '../../../data/types/type-text.ts';
import { type DataType, type Field, findField, type Schema } from '../../../data/types/types.ts';
import { formatValue } from '../../../data/values/value-text.ts';
import type { Value } from '../../../data/values/values.ts';
import { parsePartitionPath } from '../../../data/vectors/partitions.ts';
import { ColumnGuesser } from '../../../formats/text/column-guesser.ts';
import { typeOfGuess } from '../../../formats/text/guess.ts';
import { parentOf } from '../client/formats.ts';
import type { ReadOptions } from '../options.ts';
import type { FileEntry } from './list.ts';

/** Value texts by lower-case column name. */
export type Constants = ReadonlyMap<string, string | null>;

function partitionsOf({ path }: FileEntry, { partitionBy }: ReadOptions): ReturnType<typeof parsePartitionPath> {
  const wanted = partitionBy?.map((name) => name.toLowerCase());
  return parsePartitionPath(parentOf(path)).filter(({ column }) => wanted?.includes(column.toLowerCase()) ?? true);
}

export function constantsOf(file: FileEntry, address: string, options: ReadOptions): Constants {
  const constants = new Map(partitionsOf(file, options).map(({ column, value }) => [column.toLowerCase(), value]));
  if (options.fileColumn) constants.set(options.fileColumn.toLowerCase(), address);
  if (options.modifiedColumn) {
    constants.set(
      options.modifiedColumn.toLowerCase(),
      formatTimestamp(BigInt(Math.round(file.modifiedMs * 1000)) * 1000n),
    );
  }
  return constants;
}

/** Undefined unless the type holds it exactly. */
function exactValue(type: DataType, text: string): Present | undefined {
  try {
    if (type.kind === 'json') checkJson(text);
    return textReader(type, [])(text);
  } catch (error) {
    if (error instanceof Misfit) return undefined;
    throw error;
  }
}

export function constantValue(constants: Constants, { name, type }: Field, address: string): Value {
  const text = constants.get(name.toLowerCase()) ?? null;
  const value = text === null ? null : exactValue(type, text);
  if (value !== undefined) return value;
  throw new LadingError(
    'BadData',
    `${address}: the folder's value for "${name}" does not fit ${formatType(type)}. Give another type in schema.`,
  );
}

/** The type that Lading wrote the column with, or else an inferred one, if it gives every folder's text back. */
function partitionType(texts: ReadonlySet<string>, written: DataType | undefined): DataType {
  const guesser = new ColumnGuesser({ decimal: '.' });
  for (const text of texts) guesser.add(Buffer.from(text), 0, Buffer.byteLength(text), true, 1);
  const keepsAll = (type: DataType): boolean =>
    [...texts].every((text) => {
      const value = exactValue(type, text);
      return value !== undefined && formatValue(type, value) === text;
    });
  return [written ?? [], typeOfGuess(guesser.verdict().guess)].flat().find(keepsAll) ?? { kind: 'string' };
}

/** `written` is the schema that Lading last wrote to the folder, if it did. */
export function partitionFields(
  files: readonly FileEntry[],
  options: ReadOptions,
  declared: Schema,
  written: Schema,
): Schema {
  const columns = new Map<string, { name: string; texts: Set<string> }>();
  for (const { column, value } of files.flatMap((file) => partitionsOf(file, options))) {
    const known = columns.get(column.toLowerCase()) ?? { name: column, texts: new Set() };
    if (value !== null) known.texts.add(value);
    columns.set(column.toLowerCase(), known);
  }
  const missing = options.partitionBy?.find((name) => !columns.has(name.toLowerCase()));
  if (missing !== undefined && files.length > 0) {
    const found = new Set(files.flatMap(({ path }) => parsePartitionPath(parentOf(path)).map(({ column }) => column)));
    throw new LadingError(
      'Invalid',
      `partitionBy names "${missing}", but no folder is named ${missing}=... ${suggest(missing, found)}`,
    );
  }
  return [...columns.values()].map(({ name, texts }) => ({
    name,
    type: declared[findField(declared, name)]?.type ?? partitionType(texts, written[findField(written, name)]?.type),
  }));
}

export function fileFields({ fileColumn, modifiedColumn }: ReadOptions): Schema {
  const fields: Field[] = [];
  if (fileColumn) fields.push({ name: fileColumn, type: { kind: 'string' } });
  if (modifiedColumn) fields.push({ name: modifiedColumn, type: { kind: 'timestamp', zoned: true } });
  return fields;
}

/** False only if no row can match, going by those of `fields` that the file has constants for. */
export function mayHoldMatch(predicate: Predicate, fields: Schema, constants: Constants, address: string): boolean {
  return mayMatch(predicate, fields, (column): ColumnStats | undefined => {
    if (!constants.has(column.toLowerCase())) return undefined;
    const value = constantValue(constants, fields[findField(fields, column)], address);
    return value === null ? { allNull: true } : { min: value, max: value, hasNull: false, hasNaN: Number.isNaN(value) };
  });
}
