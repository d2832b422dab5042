/** An `arrow` part: one Arrow IPC stream for each batch, as dictionaries and time units differ from batch to batch. */

import { CompressionType, compressionRegistry, RecordBatchReader, RecordBatchStreamWriter } from 'apache-arrow';
import { fromArrow, toArrow } from '../../data/arrow/index.ts';
import { containsType, isTime, timeFit } from '../../data/time/time-units.ts';
import type { Schema } from '../../data/types/types.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import { bufferOf } from '../../data/vectors/views.ts';

const LZ4 = CompressionType.LZ4_FRAME;

/** apache-arrow brings no codec of its own. */
async function registerLz4(): Promise<void> {
  const codec = compressionRegistry.get(LZ4);
  if (codec?.encode && codec.decode) return;
  const { compressFrameSync, decompressFrameSync } = await import('lz4-napi');
  compressionRegistry.set(LZ4, {
    encode: (bytes) => compressFrameSync(bufferOf(bytes)),
    decode: (bytes) => decompressFrameSync(bufferOf(bytes)),
  });
}

export async function encodeArrowBatch(batch: Batch, compress: boolean): Promise<Uint8Array> {
  if (compress) await registerLz4();
  // Micros and nanos side by side are a plain copy, where 64-bit nanoseconds would take arithmetic both ways.
  const wide = batch.schema.filter(({ type }, i) => containsType(type, isTime) && !timeFit(batch.columns[i]).micros);
  const timeUnits = Object.fromEntries(wide.map(({ name }) => [name, 'none' as const]));
  const writer = new RecordBatchStreamWriter(compress ? { compressionType: LZ4 } : {});
  return writer.writeAll([toArrow(batch, { dictionaries: true, timeUnits })]).toUint8Array(true);
}

export async function* decodeArrowPart(bytes: Uint8Array, schema: Schema, columns: number[]): AsyncIterable<Batch> {
  await registerLz4();
  for (const stream of RecordBatchReader.readAll(bytes) as Iterable<RecordBatchReader>) {
    for (const batch of stream) {
      yield { schema, length: batch.numRows, columns: fromArrow(batch.selectAt(columns)).columns };
    }
  }
}
