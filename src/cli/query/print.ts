import { pipeline } from 'node:stream/promises';
import { codeOf } from '../../core/errors.ts';
import type { Schema } from '../../data/types/types.ts';
import type { Batches } from '../../data/vectors/vector.ts';
import { encodeCsv } from '../../formats/csv/encode.ts';
import { encodeJson } from '../../formats/json/encode.ts';

export interface Output {
  readonly format: 'table' | 'csv' | 'json' | 'jsonl';
  readonly escapeFormulas?: boolean | undefined;
}

async function* encode(
  schema: Schema,
  batches: Batches,
  { format, escapeFormulas }: Output,
): AsyncIterable<Uint8Array | string> {
  if (format === 'table') yield* (await import('./table.ts')).formatTable(schema, batches);
  else if (format === 'csv') yield* encodeCsv(schema, batches, { escapeFormulas });
  else yield* encodeJson(schema, batches, { array: format === 'json' });
}

/** Prints as fast as stdout takes it, and stops quietly if its reader goes away, as `head` does. */
export async function printRows(schema: Schema, batches: Batches, output: Output): Promise<void> {
  try {
    await pipeline(encode(schema, batches, output), process.stdout, { end: false });
  } catch (error) {
    if (codeOf(error) !== 'EPIPE') throw error;
  }
}
