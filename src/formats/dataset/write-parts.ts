import { crc32 } from 'node:zlib';
import {
  containsType,
  FITS_BOTH,
  isTime,
  joinFits,
  type TimeFit,
  timeFit,
  unitOf,
} from '../../data/time/time-units.ts';
import type { Schema } from '../../data/types/types.ts';
import { rebatch } from '../../data/vectors/concat.ts';
import { project } from '../../data/vectors/select.ts';
import { type Batch, type Batches, batchBytes } from '../../data/vectors/vector.ts';
import type { Store } from '../../storage/store.ts';
import { encodeParquet } from '../parquet/writer.ts';
import type { Part, PartFormat } from './manifest.ts';
import { forcedPieceRows } from './piece-rows.ts';

export interface WritePartsOptions {
  /** Default `arrow`. A `sql` step reads local `parquet` parts where they lie. */
  readonly format?: PartFormat | undefined;
  readonly signal?: AbortSignal | undefined;
  /** A part ends after the batch that brings its data to this size. Default 8 MB on a disk, and else 32 MB. */
  readonly partBytes?: number | undefined;
}

/** A part is held whole by its writer and its reader. A remote one is larger, as each costs requests. */
const PART_BYTES = { local: 8 << 20, remote: 32 << 20 };
/** Small row groups let DuckDB share one part among its threads. */
const ROW_GROUP_ROWS = 131_072;

function timesIn(schema: Schema, batches: readonly Batch[]): Record<string, TimeFit> {
  const fitOf = (i: number): TimeFit => batches.reduce((fit, b) => joinFits(fit, timeFit(b.columns[i])), FITS_BOTH);
  return Object.fromEntries(
    schema.flatMap(({ name, type }, i) => (containsType(type, isTime) ? [[name, fitOf(i)]] : [])),
  );
}

async function* encodeArrow(batches: readonly Batch[], compress: boolean): AsyncIterable<Uint8Array> {
  const { encodeArrowBatch } = await import('./arrow-part.ts');
  for (const batch of batches) yield encodeArrowBatch(batch, compress);
}

async function writePart(store: Store, path: string, batches: Batch[], options: WritePartsOptions): Promise<Part> {
  const { format = 'arrow', signal } = options;
  const { schema } = batches[0];
  const times = timesIn(schema, batches);
  const isRemote = store.localPath() === undefined;
  const timeUnits = Object.fromEntries(Object.entries(times).map(([name, fit]) => [name, unitOf(fit)]));
  const compression = isRemote ? 'snappy' : 'none';
  const pieces =
    format === 'arrow'
      ? encodeArrow(batches, isRemote)
      : encodeParquet(schema, batches, { timeUnits, compression, rowGroupRows: ROW_GROUP_ROWS, staging: true });
  let [bytes, checksum] = [0, 0];
  async function* measured(): AsyncIterable<Uint8Array> {
    for await (const piece of pieces) {
      bytes += piece.length;
      checksum = crc32(piece, checksum);
      yield piece;
    }
  }
  await store.write(path, measured(), { signal });
  return { path, format, rows: batches.reduce((sum, batch) => sum + batch.length, 0), bytes, crc32: checksum, times };
}

/** Writes the rows, in order, as `PREFIX-0.arrow`, `PREFIX-1.arrow` and so on. No rows give no parts. */
export async function writeParts(
  store: Store,
  prefix: string,
  schema: Schema,
  batches: Batches,
  options: WritePartsOptions = {},
): Promise<Part[]> {
  const { format = 'arrow', signal } = options;
  const { partBytes = PART_BYTES[store.localPath() === undefined ? 'remote' : 'local'] } = options;
  const parts: Part[] = [];
  const held: Batch[] = [];
  let heldBytes = 0;
  const flush = async (): Promise<void> => {
    heldBytes = 0;
    parts.push(await writePart(store, `${prefix}-${parts.length}.${format}`, held.splice(0), options));
  };
  async function* projected(): AsyncIterable<Batch> {
    for await (const batch of batches) {
      signal?.throwIfAborted();
      yield project(batch, schema);
    }
  }
  const rows = forcedPieceRows();
  for await (const batch of rebatch(projected(), { rows })) {
    held.push(batch);
    heldBytes += batchBytes(batch);
    if (heldBytes >= partBytes || rows !== undefined) await flush();
  }
  if (held.length > 0) await flush();
  return parts;
}
