/** Works out how a dataset's columns go into a table, and refuses what cannot, before any row moves. */

import { LadingError, located } from '../../../core/errors.ts';
import { suggest } from '../../../core/nearest.ts';
import { castVector, checkCast, matchColumns } from '../../../data/cast/index.ts';
import { formatType } from '../../../data/types/type-text.ts';
import { type DataType, type Field, findField, requireField, type Schema } from '../../../data/types/types.ts';
import { formatValue } from '../../../data/values/value-text.ts';
import { valueAt, vectorOf } from '../../../data/values/values.ts';
import type { TableInfo } from '../client/session.ts';
import { quoteName } from '../hiveql/quote.ts';
import { hasZone, isNested, storedType } from '../type-map.ts';
import type { AnyWriteOptions } from './options.ts';
import { formatOf, type TableFormat } from './table-format.ts';
import { partitionRule } from './value-rules.ts';

/** Plain JSON, with the table's names and types. */
export interface Layout {
  /** The table's own columns in its order, and after them those to add. */
  readonly columns: Schema;
  readonly partitionColumns: Schema;
  /** For each partition column, the text of its value if all rows share one, and else null. */
  readonly staticValues: readonly (string | null)[];
  /** The columns to add to an existing table. */
  readonly added: Schema;
  /** The names of the columns that the rows lack. */
  readonly missing: readonly string[];
  /** For each of `columns`: HiveQL to write in its place, or null. */
  readonly defaults?: readonly (string | null)[] | undefined;
  /** Hive may send the rows from one task to another as it loads them. */
  readonly mayShuffle?: boolean | undefined;
  readonly format: TableFormat;
  /** For a merge, the names of the key columns. */
  readonly keys?: readonly string[] | undefined;
  /** For a merge, the column of the rows that marks deletes. */
  readonly deleteFlag?: string | undefined;
}

const TEXT: DataType = { kind: 'string' };

function invalid(message: string): LadingError {
  return new LadingError('Invalid', message);
}

export function listed(fields: readonly { readonly name: string }[]): string {
  return fields.map((field) => `"${field.name}"`).join(', ');
}

function newColumn({ name, type }: Field): Field {
  quoteName(name);
  if (/[.:]/.test(name) || name !== name.trim()) {
    throw invalid(`A Hive column cannot be named "${name}", with ".", ":" or outer spaces. Rename it in a sql step.`);
  }
  return { name: name.toLowerCase(), type: storedType(type, name) };
}

function newTableShape(schema: Schema, options: AnyWriteOptions): Pick<TableInfo, 'columns' | 'partitionColumns'> {
  const dynamic = (options.partitionBy ?? []).map((name) => name.toLowerCase());
  const fixed = Object.keys(options.partition ?? {}).map((name) => name.toLowerCase());
  const partitionColumns = [...fixed.filter((name) => !dynamic.includes(name)), ...new Set(dynamic)].map((name) =>
    newColumn(
      fixed.includes(name) && findField(schema, name) < 0 ? { name, type: TEXT } : schema[requireField(schema, name)],
    ),
  );
  const columns = matchColumns(schema, partitionColumns).extra.map(newColumn);
  if (columns.length === 0) throw invalid('A table needs a column that is not a partition column.');
  return { columns, partitionColumns };
}

function checkPartitioning(partitionColumns: Schema, { partition = {}, partitionBy }: AnyWriteOptions): void {
  const names = partitionColumns.map((column) => column.name);
  const named = [...Object.keys(partition), ...(partitionBy ?? [])];
  for (const name of named) {
    if (findField(partitionColumns, name) < 0)
      throw invalid(`"${name}" is not a partition column. ${suggest(name, names)}`);
  }
  if (partitionBy && new Set(named.map((name) => name.toLowerCase())).size < names.length) {
    throw invalid(
      `The table is partitioned by ${listed(partitionColumns)}. Name them all in partitionBy, or leave it out.`,
    );
  }
  const unfit = partitionColumns.find(({ type }) => isNested(type) || type.kind === 'binary');
  if (unfit) throw invalid(`Column "${unfit.name}" is ${formatType(unfit.type)}, which Hive cannot partition by.`);
}

function staticValue({ name, type }: Field, partition: Readonly<Record<string, string>> = {}): string | null {
  const given = Object.entries(partition).filter(([key]) => key.toLowerCase() === name);
  if (given.length === 0) return null;
  if (given.length > 1) throw invalid(`partition names "${name}" twice.`);
  try {
    const vector = castVector(vectorOf(TEXT, [given[0][1]]), TEXT, type, { column: name });
    const problem = partitionRule(vector, type)?.(0);
    if (problem) throw new LadingError('BadData', `${problem}.`);
    return formatValue(type, valueAt(vector, type, 0) ?? '');
  } catch (error) {
    throw located(`partition "${name}"`, error);
  }
}

function checkMergeKeys(all: Schema, rows: Schema, on: readonly string[]): string[] {
  const keys = on.map((key) => {
    const { name, type } = all[requireField(all, rows[requireField(rows, key)].name)];
    if (isNested(type) || type.kind === 'float32' || type.kind === 'float64') {
      throw invalid(`Column "${name}" is ${formatType(type)}, which Hive cannot match exactly. Choose another key.`);
    }
    return name;
  });
  return [...new Set(keys)];
}

function withoutFlag(schema: Schema, deleteFlag: string | undefined): Schema {
  if (deleteFlag === undefined) return schema;
  const flag = schema[requireField(schema, deleteFlag)];
  checkCast(flag.type, { kind: 'boolean' }, flag.name);
  return schema.filter((field) => field !== flag);
}

/** `table` is undefined for one that is yet to be created. */
export function planLayout(schema: Schema, options: AnyWriteOptions, table: TableInfo | undefined): Layout {
  const format = formatOf(table);
  const rows = withoutFlag(schema, options.deleteFlag);
  const { columns, partitionColumns } = table ?? newTableShape(rows, options);
  checkPartitioning(partitionColumns, options);
  const staticValues = partitionColumns.map((column) => staticValue(column, options.partition));

  const { extra } = matchColumns(rows, [...columns, ...partitionColumns]);
  if (extra.length > 0 && options.schemaDrift === 'fail') {
    const hint = suggest(
      extra[0].name,
      [...columns, ...partitionColumns].map((column) => column.name),
    );
    const fix = 'Rename or leave out such columns, or set schemaDrift: addColumns.';
    throw new LadingError('BadData', `The table has no column ${listed(extra)}. ${hint} ${fix}`);
  }
  const added = extra.map(newColumn);
  const all = [...columns, ...added, ...partitionColumns];
  const { sources, missing } = matchColumns(rows, all);
  all.forEach(({ name, type }, i) => {
    if (hasZone(type)) {
      throw invalid(`Column "${name}" holds timestamps with a local time zone. Write to a plain timestamp, as UTC.`);
    }
    if (sources[i] >= 0) checkCast(rows[sources[i]].type, type, rows[sources[i]].name);
  });

  const unset = partitionColumns.filter((column, i) => staticValues[i] === null && missing.includes(column));
  if (unset.length > 0) {
    const fix = options.on ? 'Add it to the rows.' : 'Add it to the rows, or give its value under partition.';
    throw new LadingError('BadData', `The rows lack the partition column ${listed(unset)}. ${fix}`);
  }
  const absent = missing.filter((column) => !partitionColumns.includes(column));
  if (absent.length > 0 && options.missingColumns === 'fail') {
    throw new LadingError(
      'BadData',
      `The rows lack the column ${listed(absent)}. Add it, or set missingColumns: allow.`,
    );
  }
  return {
    columns: [...columns, ...added],
    partitionColumns,
    staticValues,
    added,
    missing: absent.map((column) => column.name),
    format,
    keys: options.on && checkMergeKeys(all, rows, options.on),
    deleteFlag: options.deleteFlag,
  };
}

/** The columns of a batch that is ready to load: the table's, the partition columns, and a merge's delete flag. */
export function loadSchema({ columns, partitionColumns, deleteFlag }: Layout): Schema {
  const flag: Schema = deleteFlag === undefined ? [] : [{ name: deleteFlag, type: { kind: 'boolean' } }];
  return [...columns, ...partitionColumns, ...flag];
}

/** Whether rows that were made ready for one layout are ready for the other. */
export function sameLayout(a: Layout, b: Layout): boolean {
  const describe = (layout: Layout): string => {
    const columns = loadSchema(layout).map(({ name, type }) => `${name} ${formatType(type)}`.toLowerCase());
    return JSON.stringify([columns, layout.staticValues, layout.format]);
  };
  return describe(a) === describe(b);
}
