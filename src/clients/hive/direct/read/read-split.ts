/** Reads a split's files, leaving out rows that were deleted or that the snapshot lacks. */

import { LadingError, located } from '../../../../core/errors.ts';
import type { Predicate } from '../../../../data/predicate/tree.ts';
import { fieldsOf, findField, type Schema } from '../../../../data/types/types.ts';
import { repeat, takeRows } from '../../../../data/vectors/select.ts';
import type { Batch, NumberVector, StructVector, Vector } from '../../../../data/vectors/vector.ts';
import { type OrcFile, openOrc } from '../../../../formats/orc/index.ts';
import type { ByteSource } from '../../../../storage/store.ts';
import type { Selection } from '../../../kit/contract.ts';
import { Committed } from '../../client/metastore/snapshot.ts';
import { hasZone } from '../../type-map.ts';
import { CURRENT_FIELD, EVENT, holdsEvents, KEY_FIELDS, OPERATION_FIELD, ROW } from '../acid.ts';
import type { Places } from '../place.ts';
import { DeletedRows, KeyBounds, type Keys, keysOf, longsOf } from './deleted-rows.ts';
import { FileColumns } from './file-columns.ts';
import { partitionValue } from './partitions.ts';
import { type Piece, type Split, sourceOf, unknownKeys } from './splits.ts';
import type { Folder, Survey } from './survey.ts';

/** A survey whose files are in splits. */
export interface Scan extends Omit<Survey, 'folders'> {
  readonly folders: readonly Omit<Folder, 'files'>[];
  /** Whether an ORC file's columns are the table's by name, and not by position. */
  readonly orcByName?: boolean;
  /** Whether an ORC file that names no calendar is proleptic, as Hive 3.1 writes and reads it. */
  readonly orcProleptic?: boolean;
}

/** Some rows of a file. */
interface Rows {
  readonly length: number;
  readonly vectors: readonly Vector[];
  /** Set if they were asked for. */
  readonly keys?: Keys | undefined;
  /** Set if some rows may be of writes that the snapshot lacks. */
  readonly writeId?: ((row: number) => number) | undefined;
}

interface Wanted {
  readonly schema: Schema;
  readonly predicate?: Predicate | undefined;
  readonly keys: boolean;
}

function checkOperations(vector: Vector, expected: number, file: string): void {
  const { values } = vector as NumberVector;
  for (let row = 0; row < vector.length; row++) {
    if (values[row] === expected) continue;
    const cause = 'mixes inserts, updates and deletes, as Hive did before version 3';
    throw new LadingError('Permanent', `${file} ${cause}. Run a major compaction on the table.`);
  }
}

async function* readEvents(
  file: OrcFile,
  name: string,
  piece: Piece,
  { schema, predicate, keys }: Wanted,
): AsyncIterable<Rows> {
  const row: Schema = schema.length > 0 ? [{ name: ROW, type: { kind: 'struct', fields: schema } }] : [];
  const fields = [OPERATION_FIELD, ...(keys ? KEY_FIELDS : []), ...(piece.mixed ? [CURRENT_FIELD] : []), ...row];
  for await (const { length, columns } of file.read({
    stripes: piece.groups,
    schema: fields,
    predicate,
    predicateIn: ROW,
  })) {
    checkOperations(columns[0], EVENT.insert, name);
    yield {
      length,
      vectors: row.length > 0 ? (columns.at(-1) as StructVector).fields : [],
      keys: keys ? keysOf(columns.slice(1)) : undefined,
      writeId: piece.mixed ? longsOf(columns[fields.indexOf(CURRENT_FIELD)]) : undefined,
    };
  }
}

/** A file with no key columns. A row's key comes from its position, so no single row may be skipped if keys matter. */
async function* readPlain(
  file: OrcFile,
  name: string,
  { groups, key, writeId }: Piece,
  { schema, predicate, keys }: Wanted,
): AsyncIterable<Rows> {
  if (keys && !key) throw unknownKeys(name);
  for await (const { length, columns, firstRow } of file.read({
    stripes: groups,
    schema,
    predicate,
    contiguous: keys,
  })) {
    const own = key && {
      writeId: () => writeId,
      bucket: () => key.bucket,
      rowId: (row: number) => key.firstRowId + firstRow + row,
    };
    yield { length, vectors: columns, keys: own };
  }
}

class FolderReader {
  readonly #places: Places;
  readonly #scan: Scan;
  readonly #folder: Scan['folders'][number];
  readonly #selection: Selection;
  readonly #writes: Committed | undefined;
  /** The selected columns that are in the files. The partition columns follow them. */
  readonly #own: Schema;
  readonly #deleted = new DeletedRows();

  constructor(places: Places, scan: Scan, folder: number, selection: Selection) {
    this.#places = places;
    this.#scan = scan;
    this.#folder = scan.folders[folder];
    this.#selection = selection;
    this.#writes = scan.writes && new Committed(scan.writes);
    this.#own = selection.schema.filter(({ name }) => findField(scan.partitionColumns, name) < 0);
  }

  async *read(pieces: readonly Piece[]): AsyncIterable<Batch> {
    const { location, values, deletes, format } = this.#folder;
    const { schema } = this.#selection;
    const constants = schema.slice(this.#own.length).map((field) => ({
      type: field.type,
      value: partitionValue(field, values[findField(this.#scan.partitionColumns, field.name)], location),
    }));
    if (deletes.length > 0) await this.#loadDeletes(pieces);
    for (const piece of pieces) {
      const source = await sourceOf(this.#places, this.#folder, piece);
      for await (const { length, columns } of format === 'orc'
        ? this.#readOrc(source, piece)
        : this.#readParquet(source, piece)) {
        yield {
          schema,
          length,
          columns: [...columns, ...constants.map(({ type, value }) => repeat(type, value, length))],
        };
      }
    }
  }

  async #openOrc(
    source: ByteSource,
    piece: Piece,
  ): Promise<{ schema: Schema; read(wanted: Wanted): AsyncIterable<Rows> }> {
    const file = await openOrc(source, { unmarkedCalendar: this.#scan.orcProleptic ? 'proleptic' : undefined });
    const events = this.#scan.transactional === 'full' && holdsEvents(file.schema);
    return {
      schema: events ? fieldsOf(file.schema[5].type) : file.schema,
      read: (wanted) => (events ? readEvents : readPlain)(file, source.name, piece, wanted),
    };
  }

  async #loadDeletes(pieces: readonly Piece[]): Promise<void> {
    const bounds = new KeyBounds();
    for (const piece of pieces) {
      const file = await this.#openOrc(await sourceOf(this.#places, this.#folder, piece), piece);
      for await (const { keys, length } of file.read({ schema: [], keys: true })) if (keys) bounds.add(keys, length);
    }
    for (const each of bounds.isEmpty ? [] : this.#folder.deletes) {
      const source = await sourceOf(this.#places, this.#folder, each);
      const options = { schema: [OPERATION_FIELD, CURRENT_FIELD, ...KEY_FIELDS], predicate: bounds.predicate };
      for await (const { length, columns } of (await openOrc(source)).read(options)) {
        checkOperations(columns[0], EVENT.delete, source.name);
        const [writeId, keys] = [longsOf(columns[1]), keysOf(columns.slice(2))];
        for (let row = 0; row < length; row++) if (this.#writes?.has(writeId(row))) this.#deleted.add(keys, row);
      }
    }
  }

  async *#readOrc(source: ByteSource, piece: Piece): AsyncIterable<Batch> {
    const file = await this.#openOrc(source, piece);
    const columns = this.#columnsOf(source, file.schema);
    const wanted = {
      schema: columns.stored,
      predicate: columns.push(this.#selection.predicate),
      keys: !this.#deleted.isEmpty,
    };
    for await (const rows of file.read(wanted))
      yield this.#converted(source, columns, this.#visible(rows, columns.stored));
  }

  async *#readParquet(source: ByteSource, { groups }: Piece): AsyncIterable<Batch> {
    const file = await (await import('../../../../formats/parquet/index.ts')).openParquet(source);
    const columns = this.#columnsOf(source, file.schema);
    const shifted = file.metadata.has('writer.time.zone') && columns.stored.find(({ type }) => hasZone(type));
    if (shifted) {
      const cause = `Hive shifted column "${shifted.name}" from ${file.metadata.get('writer.time.zone')} to UTC, and only it can shift that back exactly`;
      throw new LadingError('Permanent', `${source.name}: ${cause}. Use readMode: fetch, or leave the column out.`);
    }
    const options = { rowGroups: groups, schema: columns.stored, predicate: columns.push(this.#selection.predicate) };
    for await (const batch of file.read(options)) yield this.#converted(source, columns, batch);
  }

  #visible({ length, vectors, keys, writeId }: Rows, schema: Schema): Batch {
    const batch = { schema, length, columns: vectors };
    if (!keys && !writeId) return batch;
    const kept = new Int32Array(length);
    let count = 0;
    for (let row = 0; row < length; row++) {
      if ((!writeId || this.#writes?.has(writeId(row))) && !(keys && this.#deleted.has(keys, row))) kept[count++] = row;
    }
    return count === length ? batch : takeRows(batch, kept.subarray(0, count));
  }

  #columnsOf(source: ByteSource, stored: Schema): FileColumns {
    try {
      const { columns, orcByName, parquetByPosition } = this.#scan;
      const isOrc = this.#folder.format === 'orc';
      const matched = new FileColumns(stored, columns, this.#own, isOrc ? !orcByName : parquetByPosition);
      if (isOrc && matched.misplaced !== undefined) {
        const cause = `A file in ${this.#folder.location} has column "${matched.misplaced}" in another position than the table`;
        const fix = 'To match by name, set orc.force.positional.evolution to false under settings';
        this.#places.context.warn(`${cause}. Columns are taken by position, as in Hive 4. ${fix}.`);
      }
      return matched;
    } catch (error) {
      throw located(source.name, error);
    }
  }

  #converted(source: ByteSource, columns: FileColumns, batch: Batch): Batch {
    try {
      return { schema: this.#own, length: batch.length, columns: columns.convert(batch.columns, batch.length) };
    } catch (error) {
      throw located(source.name, error);
    }
  }
}

export async function* readSplit(places: Places, scan: Scan, selection: Selection, split: Split): AsyncIterable<Batch> {
  for (const { folder, pieces } of split) yield* new FolderReader(places, scan, folder, selection).read(pieces);
}
