/** Makes a dataset readable by DuckDB: its own parts where they will do, or else a copy of the columns in use. */
import type { Loss } from '../core/fields.ts';
import { type TimeUnits, unitOf } from '../data/time/time-units.ts';
import type { Field, Schema } from '../data/types/types.ts';
import { repeat } from '../data/vectors/select.ts';
import type { Batch } from '../data/vectors/vector.ts';
import { fitIn, type Manifest, timeUnitsOf } from '../formats/dataset/manifest.ts';
import { readParts, verifyPart } from '../formats/dataset/read-parts.ts';
import { encodeParquet } from '../formats/parquet/writer.ts';
import type { LocalStore } from '../storage/local-store.ts';
import type { Store } from '../storage/store.ts';
import type { Traps } from './errors.ts';
import { checkNamesDiffer, parquetTable, sqlUnit, storedColumn, tooWide, trappedColumn } from './input-types.ts';

export interface QueryInput {
  readonly store: Store;
  readonly manifest: Manifest;
}

export interface InputRequest extends QueryInput {
  readonly name: string;
  /** A superset of the names of the columns in use. Undefined for all. */
  readonly used: readonly string[] | undefined;
  /** A file for this input alone. */
  readonly copy: LocalStore;
  readonly allowLoss: readonly Loss[];
  readonly traps: Traps;
  readonly signal: AbortSignal | undefined;
}

interface Files {
  readonly files: string[];
  /** Their columns. */
  readonly stored: Schema;
}

/** Holds the row count where no column is in use. */
const FILLER: Field = { name: 'lading_row', type: { kind: 'null' } };
const ROW_GROUP_ROWS = 131_072;

async function inPlace({ store, manifest, signal }: InputRequest, units: TimeUnits): Promise<Files | undefined> {
  const files: string[] = [];
  for (const part of manifest.parts) {
    const file = store.localPath(part.path);
    const hasUnits = Object.entries(units).every(([name, unit]) => unitOf(fitIn(part, name)) === unit);
    // DuckDB reads these characters as a pattern.
    if (file === undefined || /[*?[]/.test(file) || part.format !== 'parquet' || !hasUnits) return undefined;
    files.push(file);
  }
  for (const part of manifest.parts) await verifyPart(store, part, { signal });
  return files.length > 0 ? { files, stored: manifest.schema } : undefined;
}

async function copied(request: InputRequest, columns: Schema, timeUnits: TimeUnits): Promise<Files> {
  const { store, manifest, copy, allowLoss, signal } = request;
  const stored = columns.length > 0 ? columns : [FILLER];
  async function* batches(): AsyncIterable<Batch> {
    for await (const batch of readParts(store, manifest.parts, manifest.schema, { columns, signal })) {
      const { length } = batch;
      yield columns.length > 0 ? batch : { schema: stored, length, columns: [repeat(FILLER.type, null, length)] };
    }
  }
  const options = { timeUnits, allowLoss, compression: 'none', rowGroupRows: ROW_GROUP_ROWS, staging: true } as const;
  await copy.write('', encodeParquet(stored, batches(), options), { signal });
  return { files: [copy.localPath()], stored };
}

/** The files to allow, and a SELECT of the table from them. */
export async function prepareInput(request: InputRequest): Promise<{ files: string[]; select: string }> {
  const { name, manifest, used, allowLoss, traps } = request;
  const wanted = used && new Set(used.map((column) => column.toLowerCase()));
  const columns = manifest.schema.filter((field) => wanted?.has(field.name.toLowerCase()) ?? true);
  checkNamesDiffer(columns);
  const fitting = timeUnitsOf({ schema: columns, parts: manifest.parts });
  const timed = columns.filter((field) => Object.hasOwn(fitting, field.name));
  const units = timed.map((field) => [field.name, sqlUnit(field.type, fitting[field.name], allowLoss)] as const);
  const trapped = new Set(units.flatMap(([column, unit]) => (unit === 'none' ? [column] : [])));
  const timeUnits = Object.fromEntries(units.filter(([column]) => !trapped.has(column)));
  const usable = columns.filter((field) => !trapped.has(field.name));
  const { files, stored } = (await inPlace(request, timeUnits)) ?? (await copied(request, usable, timeUnits));
  const places = new Map(stored.map((field, i) => [field, i]));
  const items = columns.map((field) =>
    trapped.has(field.name)
      ? trappedColumn(field, tooWide(`Column "${field.name}" of "${name}"`), traps)
      : storedColumn(field, places.get(field) as number),
  );
  return {
    files,
    select: `SELECT ${items.join(', ') || `NULL AS ${FILLER.name}`} FROM ${parquetTable(files, stored.length)}`,
  };
}
