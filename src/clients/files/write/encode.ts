import { LadingError } from '../../../core/errors.ts';
import type { Schema } from '../../../data/types/types.ts';
import { firstNullKey } from '../../../data/vectors/null-keys.ts';
import type { Batch, Batches } from '../../../data/vectors/vector.ts';
import { encodeCsv } from '../../../formats/csv/encode.ts';
import { encodeJson } from '../../../formats/json/encode.ts';
import type { WriteRequest } from '../../kit/contract.ts';
import { gzip } from '../client/gzip.ts';
import type { WriteOptions } from '../options.ts';
import type { Target } from './target.ts';

export type FileWrite = WriteRequest<WriteOptions, unknown>;

export interface EncodeOptions {
  /** Leave out what only the start of a CSV file has. */
  readonly continued?: boolean;
  readonly firstRow?: number;
  readonly onEmptyRows?: (count: number) => void;
}

/** In JSON, such a key would be the text "null". */
async function* refusingNullKeys(batches: Batches, firstRow = 0): AsyncIterable<Batch> {
  let before = firstRow;
  for await (const batch of batches) {
    for (const [i, { name, type }] of batch.schema.entries()) {
      const row = firstNullKey(batch.columns[i], type);
      if (row < 0) continue;
      const cause = 'has a map with a NULL key, which JSON cannot hold. Use ORC.';
      throw new LadingError('BadData', `Column "${name}": Row ${before + row + 1} ${cause}`);
    }
    before += batch.length;
    yield batch;
  }
}

/** The bytes of one file. */
export async function* encodeFile(
  request: FileWrite,
  target: Target,
  schema: Schema,
  batches: Batches,
  more: EncodeOptions = {},
): AsyncIterable<Uint8Array> {
  const { options, context, timeUnits } = request;
  const { format, compression, delimiter } = target;
  if (format === 'parquet' && compression !== 'zlib') {
    const { encodeParquet } = await import('../../../formats/parquet/index.ts');
    yield* encodeParquet(schema, batches, {
      compression,
      timeUnits,
      allowLoss: context.allowLoss,
      firstRow: more.firstRow,
    });
  } else if (format === 'orc' && compression !== 'gzip') {
    const { encodeOrc } = await import('../../../formats/orc/index.ts');
    yield* encodeOrc(schema, batches, { compression });
  } else {
    const start = more.continued ? { header: false, bom: false } : {};
    const rows = refusingNullKeys(batches, more.firstRow);
    const text =
      format === 'csv'
        ? encodeCsv(schema, rows, { ...options, ...start, delimiter, onEmptyRows: more.onEmptyRows })
        : encodeJson(schema, rows);
    yield* compression === 'gzip' ? gzip(text) : text;
  }
}
