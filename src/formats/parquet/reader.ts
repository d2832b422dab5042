import { LadingError, located } from '../../core/errors.ts';
import { type ColumnStats, mayMatch } from '../../data/predicate/may-match.ts';
import type { Predicate } from '../../data/predicate/tree.ts';
import { findField, requireField, type Schema } from '../../data/types/types.ts';
import { BATCH_BYTES, BATCH_ROWS, type Batch, type Vector } from '../../data/vectors/vector.ts';
import type { ByteSource } from '../../storage/store.ts';
import { assemble } from './assemble.ts';
import { ByteReader, damaged, unsupported } from './bytes.ts';
import { ChunkReader } from './chunk-reader.ts';
import { type Chunk, FOOTER, type Footer, MAGIC, Physical, type RowGroupMetadata } from './format.ts';
import type { Entries } from './page.ts';
import { type Column, columnsOf, type LeafColumn, leavesOf } from './read-schema.ts';
import { statsOf } from './statistics.ts';
import { readStruct } from './thrift.ts';
import { parseTypeNotes, TYPE_NOTES_KEY } from './type-notes.ts';
import { leafTypesOf } from './writer-habits.ts';

export interface RowGroup {
  readonly firstRow: number;
  readonly rows: number;
  /** Its size in the file. */
  readonly bytes: number;
  /** The statistics of a column that is not nested, as `mayMatch` takes them. */
  stats(column: string): ColumnStats | undefined;
}

export interface ParquetReadOptions {
  /** Indexes into `rowGroups`. Default: all. */
  readonly rowGroups?: readonly number[] | undefined;
  /** Picks columns by name, in any case. Batches have these names and the file's types. Default: all. */
  readonly schema?: readonly { readonly name: string }[] | undefined;
  /** Skips the row groups that cannot match. */
  readonly predicate?: Predicate | undefined;
}

export interface ParquetFile {
  readonly schema: Schema;
  readonly rows: number;
  readonly rowGroups: readonly RowGroup[];
  readonly metadata: ReadonlyMap<string, string>;
  read(options?: ParquetReadOptions): AsyncIterable<Batch>;
}

/** Most footers come with the first read. */
const TAIL_BYTES = 64 << 10;
/** Chunks this near each other are fetched together. */
const GAP_BYTES = 64 << 10;

/** Each column may fill this much of a batch, however many there are. */
const LEAST_LEAF_BYTES = 4 << 20;

async function readFooter(source: ByteSource): Promise<Footer> {
  const { size } = source;
  const tail =
    size < 12 ? new Uint8Array(0) : await source.read(Math.max(0, size - TAIL_BYTES), Math.min(size, TAIL_BYTES));
  const magic = Buffer.from(tail.subarray(-4));
  if (magic.toString() === 'PARE') throw unsupported('encryption');
  if (!magic.equals(MAGIC)) {
    throw new LadingError(
      'BadData',
      'It is not a Parquet file, or it is cut short. Check its format, or copy it again.',
    );
  }
  const length = new ByteReader(tail.subarray(-8)).uint32();
  if (length > size - 12) throw damaged('its footer is longer than the file');
  const bytes =
    length + 8 <= tail.length ? tail.subarray(-8 - length, -8) : await source.read(size - 8 - length, length);
  const footer = readStruct(bytes, FOOTER);
  if (footer.encryption) throw unsupported('encryption');
  return footer;
}

function chunkOf(group: RowGroupMetadata, leaf: LeafColumn): Chunk {
  const { chunk, otherFile } = group.columns?.[leaf.index] ?? {};
  if (otherFile) throw unsupported('columns that are kept in other files');
  if (!chunk || chunk.physical !== leaf.element.physical) throw damaged('a row group does not match the schema');
  return chunk;
}

function rangeOf({ dataOffset = 0, dictionaryOffset = 0, bytes = -1 }: Chunk, size: number): [number, number] {
  const start =
    dictionaryOffset > 0 && (dictionaryOffset < dataOffset || dataOffset === 0) ? dictionaryOffset : dataOffset;
  if (!(start >= MAGIC.length && bytes >= 0 && start + bytes <= size)) throw damaged('a column lies outside the file');
  return [start, start + bytes];
}

async function openChunks(source: ByteSource, group: RowGroupMetadata, leaves: LeafColumn[]): Promise<ChunkReader[]> {
  const chunks = leaves.map((leaf) => chunkOf(group, leaf));
  const ranges = chunks.map((chunk) => rangeOf(chunk, source.size));
  const spans: [number, number][] = [];
  const spanOf = new Map<readonly number[], number>();
  for (const range of ranges.toSorted((a, b) => a[0] - b[0])) {
    const last = spans.at(-1);
    if (last && range[0] <= last[1] + GAP_BYTES) last[1] = Math.max(last[1], range[1]);
    else spans.push([...range]);
    spanOf.set(range, spans.length - 1);
  }
  const fetched = await Promise.all(spans.map(([start, end]) => source.read(start, end - start)));
  return ranges.map((range, i) => {
    const span = spanOf.get(range) ?? 0;
    const bytes = fetched[span].subarray(range[0] - spans[span][0], range[1] - spans[span][0]);
    return new ChunkReader(leaves[i], bytes, chunks[i].codec ?? 0, chunks[i].values ?? 0);
  });
}

/** What the checks miss in a damaged page shows as an impossible array size. */
function explained(error: unknown): unknown {
  return error instanceof RangeError ? damaged('a size in it is impossible') : error;
}

async function* readGroup(source: ByteSource, group: RowGroupMetadata, columns: Column[]): AsyncIterable<Batch> {
  const { rows = 0 } = group;
  if (rows === 0) return;
  const schema = columns.map(({ name, type }) => ({ name, type }));
  const leavesByColumn = columns.map(leavesOf);
  const leaves = leavesByColumn.flat();
  const readers = await openChunks(source, group, leaves);
  const rawBytes = leaves.reduce((sum, leaf) => sum + (chunkOf(group, leaf).rawBytes ?? 0), 0);
  const rowBytes = Math.max(rawBytes / rows, leaves.length * 4, 1);
  const step = Math.max(1, Math.min(BATCH_ROWS, Math.floor(BATCH_BYTES / rowBytes)));
  const budget = Math.max(BATCH_BYTES / Math.max(leaves.length, 1), LEAST_LEAF_BYTES);
  for (let start = 0, length = 0; start < rows; start += length) {
    length = Math.min(step, rows - start);
    for (const [i, { repetition, element }] of leaves.entries()) {
      if (repetition === 0 && element.physical !== Physical.bytes && element.physical !== Physical.fixed) continue;
      length = await readers[i].rowsWithin(length, budget).catch((error) => {
        throw located(
          `Column "${columns[leavesByColumn.findIndex((own) => own.includes(leaves[i]))].name}"`,
          explained(error),
        );
      });
    }
    const vectors: Vector[] = [];
    let next = 0;
    for (const [i, column] of columns.entries()) {
      try {
        const entries = new Map<LeafColumn, Entries>();
        for (const leaf of leavesByColumn[i]) entries.set(leaf, await readers[next++].next(length));
        vectors.push(assemble(column, entries));
        if (vectors[i].length !== length) throw damaged('a column has too few rows');
      } catch (error) {
        throw located(`Column "${column.name}"`, explained(error));
      }
    }
    if (start + length === rows && readers.some((reader) => !reader.done)) throw damaged('a column has too many rows');
    yield { schema, length, columns: vectors };
  }
}

function fileOf(source: ByteSource, footer: Footer): ParquetFile {
  const metadata = new Map(footer.metadata?.map(({ key = '', value = '' }) => [key, value]));
  const notes = metadata.get(TYPE_NOTES_KEY);
  const columns = columnsOf(footer.elements ?? [], notes ? parseTypeNotes(notes) : [], leafTypesOf(metadata));
  const schema = columns.map(({ name, type }) => ({ name, type }));
  const groups = footer.rowGroups ?? [];
  let rows = 0;
  const rowGroups = groups.map((group): RowGroup => {
    const [firstRow, count] = [rows, group.rows ?? -1];
    if (count < 0) throw damaged('a row group has no row count');
    if (count === 0 && group.columns?.some(({ chunk }) => chunk?.values))
      throw damaged('a row group of no rows has values');
    rows += count;
    const stats = (name: string): ColumnStats | undefined => {
      const column = columns[findField(schema, name)];
      if (column?.shape !== 'leaf') return undefined;
      return statsOf(column, group.columns?.[column.index]?.chunk?.statistics ?? {}, count);
    };
    const bytes = (group.columns ?? []).reduce((sum, { chunk }) => sum + (chunk?.bytes ?? 0), 0);
    return { firstRow, rows: count, bytes, stats };
  });
  // Some writers leave the total at 0. Each row group's own count is checked against its values as it is read.
  if (footer.rows && rows !== footer.rows) throw damaged('its row groups do not add up to its row count');

  async function* read(options: ParquetReadOptions = {}): AsyncIterable<Batch> {
    try {
      const places = new Map(columns.map(({ name }, i) => [name, i]));
      const picked = options.schema?.map(({ name }) => ({
        ...columns[places.get(name) ?? requireField(schema, name)],
        name,
      }));
      for (const index of options.rowGroups ?? groups.keys()) {
        if (!groups[index])
          throw new LadingError('BadData', `It has no row group ${index}. It changed while it was read.`);
        if (options.predicate && !mayMatch(options.predicate, schema, rowGroups[index].stats)) continue;
        yield* readGroup(source, groups[index], picked ?? columns);
      }
    } catch (error) {
      throw located(source.name, error);
    }
  }
  return { schema, rows, rowGroups, metadata, read };
}

/** Reads the footer alone. A read then holds one row group's stored bytes, and decodes a batch at a time. */
export async function openParquet(source: ByteSource): Promise<ParquetFile> {
  try {
    return fileOf(source, await readFooter(source));
  } catch (error) {
    throw located(source.name, explained(error));
  }
}
