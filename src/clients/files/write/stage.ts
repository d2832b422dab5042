/** Writes rows as staged files, each with the move that a commit will make. */

import { located } from '../../../core/errors.ts';
import { mapFew } from '../../../core/map-few.ts';
import type { Schema } from '../../../data/types/types.ts';
import { rebatch } from '../../../data/vectors/concat.ts';
import { project, takeRows } from '../../../data/vectors/select.ts';
import { type Batch, type Batches, batchBytes } from '../../../data/vectors/vector.ts';
import { writeSealed } from '../../../storage/seal.ts';
import type { WriteSplit } from '../../kit/contract.ts';
import { joinPath } from '../client/formats.ts';
import type { Move } from '../client/log.ts';
import { type EncodeOptions, encodeFile, type FileWrite } from './encode.ts';
import { regroup } from './regroup.ts';
import { isText, type Target } from './target.ts';

/** How much of a partitioned write is held before its largest partitions are written out. */
const BUFFER_BYTES = 128 << 20;
/** About what the objects of one small vector take. */
const VECTOR_OVERHEAD_BYTES = 400;

interface Buffered {
  readonly folder: string;
  readonly batches: Batch[];
  bytes: number;
}

/** The staged files of one call. */
export class Stager {
  readonly moves: Move[] = [];
  /** The rows that an encoder has taken. */
  rows = 0;
  emptyRows = 0;
  readonly #request: FileWrite;
  readonly #target: Target;
  readonly #index: number;
  #files = 0;

  constructor(request: FileWrite, target: Target, index: number) {
    this.#request = request;
    this.#target = target;
    this.#index = index;
  }

  async writeRows(folder: string, schema: Schema, batches: Batches, options: EncodeOptions = {}): Promise<void> {
    const onEmptyRows = (count: number): void => {
      this.emptyRows += count;
    };
    await this.writeBytes(
      folder,
      encodeFile(this.#request, this.#target, schema, this.#counted(schema, batches), { ...options, onEmptyRows }),
    );
  }

  async writeBytes(folder: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    const { store, staging, file, format, compression, log } = this.#target;
    const { startedAtMs, attempt } = this.#request.context;
    // Names sort by write and then by row. A staged name has no extension, so that no glob for parts finds it.
    const time = new Date(startedAtMs).toISOString().replace(/\D/g, '');
    const name = `part-${time}-${String(this.#index).padStart(5, '0')}-${String(this.#files++).padStart(5, '0')}-${attempt}`;
    const extension = `.${format}${isText(format) && compression === 'gzip' ? '.gz' : ''}`;
    const seal = await writeSealed(store, `${staging}/${name}`, content, log.options);
    this.moves.push({ from: `${staging}/${name}`, to: file ?? joinPath(folder, name + extension), ...seal });
  }

  /** `schema` is what the files hold, which is not the partition columns. */
  async writePartitions(
    columns: readonly string[],
    schema: Schema,
    split: WriteSplit,
    budget = BUFFER_BYTES,
  ): Promise<void> {
    const buffers = new Map<string, Buffered>();
    let held = 0;
    const flushDownTo = async (limit: number): Promise<void> => {
      const due: Buffered[] = [];
      for (const buffer of [...buffers.values()].sort((a, b) => b.bytes - a.bytes)) {
        if (held <= limit) break;
        held -= buffer.bytes;
        buffers.delete(buffer.folder);
        due.push(buffer);
      }
      await mapFew(due, ({ folder, batches }) =>
        this.writeRows(folder, schema, rebatch(batches)).catch((error) => {
          throw located('Counting rows within one partition', error);
        }),
      );
    };
    for await (const next of regroup(this.#request, columns, split)) {
      if (next === 'end') {
        await flushDownTo(-1);
        continue;
      }
      const data = project(next.batch, schema);
      const rowBytes = batchBytes(data) / data.length;
      for (const { folder, rows } of next.sorted) {
        const buffer = buffers.get(folder) ?? { folder, batches: [], bytes: 0 };
        const bytes = Math.ceil(rowBytes * rows.length) + schema.length * VECTOR_OVERHEAD_BYTES;
        buffer.batches.push(rows.length === data.length ? data : takeRows(data, rows));
        buffer.bytes += bytes;
        held += bytes;
        buffers.set(folder, buffer);
        if (held > budget) await flushDownTo(budget / 2);
      }
    }
  }

  async *#counted(schema: Schema, batches: Batches): AsyncIterable<Batch> {
    for await (const batch of batches) {
      this.rows += batch.length;
      yield project(batch, schema);
    }
  }
}
