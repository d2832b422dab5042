import { LadingError, located } from '../../core/errors.ts';
import type { Loss } from '../../core/fields.ts';
import { firstMisfit, type TimeUnit, type TimeUnits } from '../../data/time/time-units.ts';
import type { Field, Schema } from '../../data/types/types.ts';
import { rebatch } from '../../data/vectors/concat.ts';
import { firstNullKey } from '../../data/vectors/null-keys.ts';
import { project } from '../../data/vectors/select.ts';
import { trim } from '../../data/vectors/trim.ts';
import { type Batch, type Batches, batchBytes, type Vector } from '../../data/vectors/vector.ts';
import { uint32Bytes } from './bytes.ts';
import { ChunkWriter } from './chunk-writer.ts';
import type { Compression } from './codecs.ts';
import { type Element, FOOTER, MAGIC, type RowGroupMetadata } from './format.ts';
import { shred } from './shred.ts';
import { writeStruct } from './thrift.ts';
import { formatTypeNotes, TYPE_NOTES_KEY } from './type-notes.ts';
import { type Form, type Leaf, layOut, toPhysical } from './write-schema.ts';

export interface ParquetOptions {
  /** The unit of each column's times. Default, and in place of `none`: microseconds. */
  readonly timeUnits?: TimeUnits | undefined;
  /** With `timestampPrecision`, a time that microseconds cannot hold is rounded down. Without it, that is an error. */
  readonly allowLoss?: readonly Loss[] | undefined;
  /** Default `snappy`. */
  readonly compression?: Compression | undefined;
  readonly metadata?: Readonly<Record<string, string>> | undefined;
  /** How many rows come before the first, so that an error names the right one. */
  readonly firstRow?: number | undefined;
  /** A row group ends after the batch that brings it to this many rows. Default 262,144. */
  readonly rowGroupRows?: number | undefined;
  /** For files that only Lading reads: `none` times are kept whole, map keys may be NULL, and there are no bounds. */
  readonly staging?: boolean | undefined;
}

const ROW_GROUP_ROWS = 262_144;
const ROW_GROUP_BYTES = 48 << 20;
const LARGE_PIECE_BYTES = 256 << 10;

interface PlannedColumn extends Field {
  readonly form: Form;
  readonly elements: readonly Element[];
  readonly leaves: readonly Leaf[];
}

/** Joins small pieces, so that a store is not asked for many tiny writes. */
function gather(pieces: readonly Uint8Array[]): Uint8Array[] {
  const gathered: Uint8Array[] = [];
  let small: Uint8Array[] = [];
  for (const piece of pieces) {
    if (piece.length < LARGE_PIECE_BYTES) small.push(piece);
    else {
      gathered.push(Buffer.concat(small), piece);
      small = [];
    }
  }
  return [...gathered, Buffer.concat(small)].filter((piece) => piece.length > 0);
}

/** Writes one file. Each call gives the bytes to append, and must end before the next begins. */
class ParquetWriter {
  readonly #schema: Schema;
  readonly #options: ParquetOptions;
  readonly #columns: readonly PlannedColumn[];
  readonly #groups: RowGroupMetadata[] = [];
  #chunks: ChunkWriter[][] | undefined;
  #offset = 0;
  #rows = 0;
  #groupRows = 0;
  #groupBytes = 0;

  constructor(schema: Schema, options: ParquetOptions = {}) {
    const { timeUnits = {}, staging = false } = options;
    if (schema.length === 0) throw new LadingError('Invalid', 'A Parquet file needs at least one column.');
    this.#schema = schema;
    this.#options = options;
    this.#columns = schema.map(({ name, type }) => {
      const given: TimeUnit = Object.hasOwn(timeUnits, name) ? timeUnits[name] : 'micros';
      const form = { unit: given === 'none' && !staging ? 'micros' : given, nullKeys: staging };
      return { name, type, form, ...layOut(name, type, form) };
    });
  }

  async write(given: Batch): Promise<Uint8Array[]> {
    if (given.length === 0) return [];
    const { compression = 'snappy', staging = false, rowGroupRows = ROW_GROUP_ROWS } = this.#options;
    const batch = project(given, this.#schema);
    this.#chunks ??= this.#columns.map(({ leaves }) =>
      leaves.map((leaf) => new ChunkWriter(leaf, compression, staging)),
    );
    await Promise.all(this.#chunks.map((chunks, i) => this.#add(this.#columns[i], trim(batch.columns[i]), chunks)));
    this.#rows += batch.length;
    this.#groupRows += batch.length;
    this.#groupBytes += batchBytes(batch);
    return this.#groupRows >= rowGroupRows || this.#groupBytes >= ROW_GROUP_BYTES ? this.flush() : [];
  }

  /** Ends the open row group. */
  async flush(): Promise<Uint8Array[]> {
    const pieces: Uint8Array[] = this.#offset === 0 ? [MAGIC] : [];
    this.#offset ||= MAGIC.length;
    if (!this.#chunks) return pieces;
    const columns: RowGroupMetadata['columns'] = [];
    let rawBytes = 0;
    for (const writer of this.#chunks.flat()) {
      const { chunk, pieces: pages } = await writer.finish(this.#offset);
      pieces.push(...pages);
      columns.push({ offset: 0, chunk });
      this.#offset += chunk.bytes ?? 0;
      rawBytes += chunk.rawBytes ?? 0;
    }
    this.#groups.push({ columns, rawBytes, rows: this.#groupRows });
    [this.#chunks, this.#groupRows, this.#groupBytes] = [undefined, 0, 0];
    return gather(pieces);
  }

  async close(): Promise<Uint8Array[]> {
    const pieces = await this.flush();
    const notes = formatTypeNotes(this.#columns.map(({ type, form }) => ({ type, nanos: form.unit === 'nanos' })));
    const metadata = { ...this.#options.metadata, [TYPE_NOTES_KEY]: notes };
    const footer = writeStruct(FOOTER, {
      version: 1,
      elements: [{ name: 'schema', children: this.#columns.length }, ...this.#columns.flatMap((c) => c.elements)],
      rows: this.#rows,
      rowGroups: this.#groups,
      metadata: Object.entries(metadata).map(([key, value]) => ({ key, value })),
      // Readers trust the bounds of text only from a writer whose name has this form.
      createdBy: 'lading version 1.0.0 (build 1)',
      orders: this.#columns.flatMap(({ leaves }) => leaves.map(() => ({ byType: {} }))),
    });
    return [...pieces, Buffer.concat([footer, uint32Bytes(footer.length), MAGIC])];
  }

  async #add({ name, type, form, leaves }: PlannedColumn, vector: Vector, chunks: ChunkWriter[]): Promise<void> {
    const firstRow = (this.#options.firstRow ?? 0) + this.#rows;
    this.#checkTimes(name, vector, form.unit, firstRow);
    try {
      const row = form.nullKeys ? -1 : firstNullKey(vector, type);
      if (row >= 0) {
        const cause = 'has a map with a NULL key, which Parquet cannot hold. Use ORC.';
        throw new LadingError('BadData', `Row ${firstRow + row + 1} ${cause}`);
      }
      for (const [i, entries] of shred(vector, type, form).entries()) {
        await chunks[i].add({ ...entries, values: toPhysical(entries.values, leaves[i].element, form) });
      }
    } catch (error) {
      throw located(`Column "${name}"`, error);
    }
  }

  #checkTimes(name: string, vector: Vector, unit: TimeUnit, firstRow: number): void {
    if (unit === 'none' || (unit === 'micros' && this.#options.allowLoss?.includes('timestampPrecision'))) return;
    const row = firstMisfit(vector, unit);
    if (row < 0) return;
    const cause =
      unit === 'nanos'
        ? 'the time is outside the years 1677 to 2262, which is all that Parquet holds in nanoseconds.'
        : 'the time has digits below a microsecond, which Parquet holds only in a column that stays within the years ' +
          '1677 to 2262. Write ORC, or add "allowLoss: [timestampPrecision]" to round down to microseconds.';
    throw new LadingError('BadData', `Column "${name}", row ${firstRow + row + 1}: ${cause}`);
  }
}

/** The bytes of one file of any size, made with about one row group in memory. */
export async function* encodeParquet(
  schema: Schema,
  batches: Batches,
  options: ParquetOptions = {},
): AsyncIterable<Uint8Array> {
  const writer = new ParquetWriter(schema, options);
  const rows = options.rowGroupRows && Math.min(options.rowGroupRows, ROW_GROUP_ROWS / 4);
  for await (const batch of rebatch(batches, { rows })) yield* await writer.write(batch);
  yield* await writer.close();
}
