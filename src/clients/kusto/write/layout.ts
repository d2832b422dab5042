/** Decides which input column fills which column of the table, before any row moves. */

import { LadingError, located } from '../../../core/errors.ts';
import { suggest } from '../../../core/nearest.ts';
import { checkCast, matchColumns } from '../../../data/cast/index.ts';
import { requireField, type Schema } from '../../../data/types/types.ts';
import type { KustoClient } from '../client/client.ts';
import { checkName, quoteName, quoteString } from '../kql/quote.ts';
import type { WriteOptions } from '../options.ts';
import { carrierType, fromKustoType, type KustoColumn, toKustoType } from '../type-map.ts';

/** A column of the table. With no `source`, `constant` or `transform`, it stays empty. */
export interface LaidColumn extends KustoColumn {
  /** Its position in the input. */
  readonly source?: number;
  readonly constant?: string;
  readonly transform?: string;
}

/** One field of the CSV for each column of the table, in the table's order. */
export type Layout = readonly LaidColumn[];

type Mapping = WriteOptions['mapping'];
type Filling = Omit<LaidColumn, keyof KustoColumn>;

/** A column of a stored mapping, in either of the forms that the service gives. */
interface StoredColumn {
  readonly column?: string;
  readonly Column?: string;
  readonly Name?: string;
  readonly Properties?: StoredColumn;
  readonly Ordinal?: string | number | null;
  readonly ConstValue?: string | null;
  readonly Transform?: string | null;
}

/** A queue message holds 64 KB of base64. */
const MAX_MAPPING_BYTES = 36_000;

function listed(fields: readonly { readonly name: string }[]): string {
  return fields.map(({ name }) => `"${name}"`).join(', ');
}

/** Lading applies a stored mapping itself, so that every value is still checked against its column's type. */
export async function storedMapping(client: KustoClient, table: string, name: string, input: Schema): Promise<Mapping> {
  const [row] = await client.command(`.show table ${quoteName(table)} ingestion csv mapping ${quoteString(name)}`);
  const refuse = (why: string): LadingError => new LadingError('Invalid', `The mapping "${name}" of ${table} ${why}.`);
  if (row === undefined) throw refuse('does not exist. Create it, or use `mapping`');
  const entries = (JSON.parse(String(row.Mapping)) as StoredColumn[]).map((stored): [string, Mapping[string]] => {
    const column = String(stored.column ?? stored.Column ?? stored.Name);
    const { Ordinal, ConstValue, Transform: transform } = stored.Properties ?? stored;
    if (transform === 'SourceLocation' || transform === 'SourceLineNumber') return [column, { transform }];
    if (transform && transform !== 'None') throw refuse(`uses ${transform}. Convert "${column}" in a sql step instead`);
    if (typeof ConstValue === 'string') return [column, { constant: ConstValue }];
    const field = input[Number(Ordinal ?? Number.NaN)];
    if (field === undefined) throw refuse(`wants ordinal ${Ordinal}, but the input has ${input.length} columns`);
    return [column, field.name];
  });
  return Object.fromEntries(entries);
}

function fillingsOf(mapping: Mapping, input: Schema): Map<string, Filling> {
  const entries = Object.entries(mapping);
  return new Map(
    entries.map(([name, how]) => [name, typeof how === 'string' ? { source: requireField(input, how) } : how]),
  );
}

function newColumn(name: string, filling: Filling, input: Schema): LaidColumn {
  checkName('column', name);
  if (filling.source !== undefined) return { name, type: toKustoType(input[filling.source].type), ...filling };
  return { name, type: filling.transform === 'SourceLineNumber' ? 'long' : 'string', ...filling };
}

/** `existing` is undefined for a table that is yet to be made. Its columns come first, and any new ones after them. */
export function planLayout(input: Schema, existing: readonly KustoColumn[] | undefined, options: WriteOptions): Layout {
  const { table, mappingReference } = options;
  const fillings = fillingsOf(options.mapping, input);
  const mapped = new Set([...fillings.values()].map(({ source }) => source));
  const free = mappingReference === undefined ? input.filter((_, i) => !mapped.has(i)) : [];
  const open = (existing ?? []).filter(({ name }) => !fillings.has(name));
  const { sources, missing, extra } = matchColumns(
    free,
    open.map(({ name, type }) => ({ name, type: fromKustoType(type) })),
  );
  for (const [i, { name }] of open.entries()) {
    if (sources[i] >= 0) fillings.set(name, { source: input.indexOf(free[sources[i]]) });
  }
  const known = new Set(existing?.map(({ name }) => name));
  const added = [
    ...extra.map((field) => newColumn(field.name, { source: input.indexOf(field) }, input)),
    ...[...fillings].filter(([name]) => !known.has(name)).map(([name, filling]) => newColumn(name, filling, input)),
  ];
  const twice = added.find(({ name }) => known.size === known.add(name).size);
  if (twice !== undefined) {
    throw new LadingError(
      'Invalid',
      `Two columns would fill "${twice.name}" of ${table}. Rename one, or change the mapping.`,
    );
  }
  if (existing !== undefined && added.length > 0 && options.schemaDrift === 'fail') {
    const hint = suggest(
      added[0].name,
      existing.map(({ name }) => name),
    );
    const advice = 'Leave it out, map it, or set schemaDrift: addColumns.';
    throw new LadingError('BadData', `Table ${table} has no column ${listed(added)}. ${hint} ${advice}`);
  }
  // A stored mapping decides for itself which columns it fills.
  if (options.missingColumns === 'fail' && mappingReference === undefined && missing.length > 0) {
    throw new LadingError(
      'BadData',
      `The input lacks ${listed(missing)} of table ${table}. Add it, or set missingColumns: allow.`,
    );
  }
  const layout: Layout = [...(existing ?? []).map((column) => ({ ...column, ...fillings.get(column.name) })), ...added];
  for (const { name, type, source } of layout) {
    try {
      if (source !== undefined) checkCast(input[source].type, carrierType(input[source].type, type), name);
    } catch (error) {
      throw located(`Table ${table}`, error);
    }
  }
  return layout;
}

/**
 * The ingestion mapping of a blob. It goes by name, so a change of the table cannot shift values between columns.
 * A very wide table's does not fit in a queue message; its blobs have none, and go by position.
 */
export function csvMapping(layout: Layout): string | undefined {
  const mapping = JSON.stringify(
    layout.map(({ name, transform }, ordinal) => ({
      Column: name,
      Properties: transform === undefined ? { Ordinal: String(ordinal) } : { Transform: transform },
    })),
  );
  if (Buffer.byteLength(JSON.stringify(mapping)) <= MAX_MAPPING_BYTES) return mapping;
  if (layout.every(({ transform }) => transform === undefined)) return undefined;
  throw new LadingError(
    'Invalid',
    'The table has too many columns for a mapping with a transform. Remove the transform.',
  );
}
