/** Encodes one file of a base or delta. */

import { setSafe, wordsOf } from '../../../../data/cast/words.ts';
import type { Schema } from '../../../../data/types/types.ts';
import type { Batch, Vector } from '../../../../data/vectors/vector.ts';
import { OrcWriter, type OrcWriterOptions } from '../../../../formats/orc/index.ts';
import { bucketCode, eventSchema } from '../acid.ts';
import type { DirectWrite } from './state.ts';

function ints(value: number, length: number): Vector {
  return { layout: 'number', length, validity: undefined, values: new Int32Array(length).fill(value) };
}

function longs(first: number, step: number, length: number): Vector {
  const values = new BigInt64Array(length);
  const words = wordsOf(values);
  for (let row = 0; row < length; row++) setSafe(words, 2, row, first + step * row);
  return { layout: 'long', length, validity: undefined, values };
}

/** In a table with no buckets, the number only keeps the row ids of parallel writers apart. */
export function bucketFileName({ insertOnly }: DirectWrite, bucket: number): string {
  return insertOnly ? `${String(bucket).padStart(6, '0')}_0` : `bucket_${String(bucket).padStart(5, '0')}`;
}

export class BucketFile {
  readonly writer: OrcWriter;
  readonly #write: DirectWrite;
  readonly #bucket: number;
  readonly #schema: Schema;

  constructor(write: DirectWrite, bucket: number) {
    const { layout, insertOnly, compression, writeId } = write;
    this.#write = write;
    this.#bucket = bucketCode(bucket, 0);
    this.#schema = insertOnly ? layout.columns : eventSchema(layout.columns);
    let lastKeys = '';
    const acid: OrcWriterOptions = {
      onStripe: ({ rows }) => {
        lastKeys += `${writeId},${this.#bucket},${rows - 1};`;
      },
      metadata: () => ({
        'hive.acid.key.index': lastKeys,
        'hive.acid.stats': `${this.writer.rows},0,0`,
        'hive.acid.version': '2',
      }),
    };
    this.writer = new OrcWriter(this.#schema, { compression, ...(insertOnly ? {} : acid) });
  }

  /** The batch starts with the table's columns. Gives the bytes to append. */
  add({ length, columns }: Batch): Promise<Uint8Array[]> {
    const { layout, insertOnly, writeId } = this.#write;
    const fields = columns.slice(0, layout.columns.length);
    if (insertOnly) return this.writer.write({ schema: this.#schema, length, columns: fields });
    const writeIds = longs(writeId, 0, length);
    const key = [writeIds, ints(this.#bucket, length), longs(this.writer.rows, 1, length)];
    const row: Vector = { layout: 'struct', length, validity: undefined, fields };
    return this.writer.write({ schema: this.#schema, length, columns: [ints(0, length), ...key, writeIds, row] });
  }
}
