/** Writes one piece of the rows to the work folder, as a file for each partition. */
import { createReadStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { LadingError } from '../../../../core/errors.ts';
import { splitByPartition } from '../../../../data/vectors/partitions.ts';
import { takeRows } from '../../../../data/vectors/select.ts';
import type { Batch } from '../../../../data/vectors/vector.ts';
import type { Staged, StepContext, WriteSplit } from '../../../kit/contract.ts';
import { conform } from '../../write/conform.ts';
import { isStatic } from '../../write/insert.ts';
import { MOST_PARTITIONS } from '../../write/partition-count.ts';
import { Places } from '../place.ts';
import { BucketFile, bucketFileName } from './bucket-file.ts';
import type { DirectWrite, WrittenFile } from './state.ts';
import { WorkFolder } from './work-folder.ts';

const MOST_BUFFERED_BYTES = 128 << 20;
const UPLOADS_AT_ONCE = 4;

export function tooManyPartitions(): LadingError {
  const fix = 'Write them in several steps, or partition by a column with fewer values.';
  return new LadingError('BadData', `The rows belong to more than ${MOST_PARTITIONS} partitions. ${fix}`);
}

interface Piece {
  readonly context: StepContext;
  readonly write: DirectWrite;
  readonly folder: WorkFolder;
  readonly bucket: number;
  readonly batches: AsyncIterable<Batch>;
}

interface Finished extends Pick<WrittenFile, 'values' | 'seal'> {
  readonly rows: number;
}

function workName({ attempt }: StepContext, index: number): string {
  return `${attempt}-${index}`;
}

async function writeOne({ context, write, folder, bucket, batches }: Piece): Promise<Finished[]> {
  const file = new BucketFile(write, bucket);
  async function* content(): AsyncIterable<Uint8Array> {
    for await (const batch of batches) yield* await file.add(batch);
    yield* await file.writer.close();
  }
  const seal = await folder.add(workName(context, 0), content());
  return [{ rows: file.writer.rows, values: write.layout.staticValues, seal }];
}

/** A store takes a file in one go, and thousands may be open here. So finished stripes wait on the local disk. */
async function writeMany({ context, write, folder, bucket, batches }: Piece): Promise<Finished[]> {
  const names = write.layout.partitionColumns.map(({ name }) => name);
  const open = new Map<string, { file: BucketFile; values: Finished['values']; spill: string; spilled: boolean }>();
  type Open = NonNullable<ReturnType<typeof open.get>>;
  const spill = async (each: Open, chunks: Uint8Array[]): Promise<void> => {
    if (chunks.length === 0) return;
    await writeFile(join(await context.tempFolder(), each.spill), chunks, { flag: 'a' });
    each.spilled = true;
  };
  for await (const batch of batches) {
    for (const { values, rows } of splitByPartition(batch, names)) {
      const key = JSON.stringify(values);
      const each = open.get(key) ?? {
        file: new BucketFile(write, bucket),
        values,
        spill: workName(context, open.size),
        spilled: false,
      };
      if (open.set(key, each).size > MOST_PARTITIONS) throw tooManyPartitions();
      await spill(each, await each.file.add(rows.length === batch.length ? batch : takeRows(batch, rows)));
    }
    const sized = [...open.values()].map((each) => ({ each, bytes: each.file.writer.bufferedBytes }));
    let buffered = sized.reduce((sum, { bytes }) => sum + bytes, 0);
    for (const { each, bytes } of sized.sort((a, b) => b.bytes - a.bytes)) {
      if (buffered <= MOST_BUFFERED_BYTES) break;
      await spill(each, await each.file.writer.flush());
      buffered -= bytes;
    }
  }
  return pLimit(UPLOADS_AT_ONCE).map(open.values(), async ({ file, values, spill: name, spilled }) => {
    async function* content(): AsyncIterable<Uint8Array> {
      if (spilled) yield* createReadStream(join(await context.tempFolder(), name));
      yield* await file.writer.close();
    }
    const seal = await folder.add(name, content());
    return { rows: file.writer.rows, values, seal };
  });
}

export async function stagePiece(
  context: StepContext,
  write: DirectWrite,
  split: WriteSplit,
): Promise<Staged<WrittenFile[]>> {
  const folder = new WorkFolder(new Places(context), write.location, context.id);
  const piece = {
    context,
    write,
    folder,
    bucket: split.index,
    batches: conform(split, write.layout, context.allowLoss),
  };
  const finished = await (isStatic(write.layout) ? writeOne : writeMany)(piece);
  const name = bucketFileName(write, split.index);
  return {
    rows: finished.reduce((sum, { rows }) => sum + rows, 0),
    receipt: finished.map(({ values, seal }, i) => ({ work: workName(context, i), name, values, seal })),
  };
}
