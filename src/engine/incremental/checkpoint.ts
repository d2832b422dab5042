/** The stored form of watermarks: `{"version":1,"reads":{STEP:POSITION},"schema":[...]}`, deflated, in base64url. */

import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Checkpoint } from '../../clients/kit/contract.ts';
import { LadingError } from '../../core/errors.ts';
import type { Json } from '../../core/json.ts';
import type { Schema } from '../../data/types/types.ts';
import { keyAfter } from '../commit-keys.ts';

const VERSION = 1;
const MOST_BYTES = 8 << 20;

/** What one destination holds for one pipeline's reads. */
export interface Watermarks {
  readonly id: string;
  /** 0 if the destination has none yet. */
  readonly sequence: number;
  /** The commit key of whichever write comes next, so that of two runs that start from here, one lands. */
  readonly nextKey: string;
  /** The position of each read, by its step's name. */
  readonly reads: Readonly<Record<string, Json>>;
  /** The columns last written, so that a reset can commit an empty write without reading the source. */
  readonly schema: Schema;
  /** The step that wrote it, if the pipeline has several for tables of this name. */
  readonly writer?: string | undefined;
}

function parse(value: string): { version: number } & Pick<Watermarks, 'reads' | 'schema' | 'writer'> {
  try {
    return JSON.parse(inflateRawSync(Buffer.from(value, 'base64url'), { maxOutputLength: 32 * MOST_BYTES }).toString());
  } catch (cause) {
    throw new LadingError(
      'BadData',
      "The destination's watermark is damaged. Restore it, or load into a new destination.",
      { cause },
    );
  }
}

export function decodeCheckpoint(id: string, checkpoint: Checkpoint | undefined): Watermarks {
  const { version, reads, schema, writer }: ReturnType<typeof parse> = checkpoint
    ? parse(checkpoint.value)
    : { version: VERSION, reads: {}, schema: [] };
  if (version > VERSION)
    throw new LadingError('Permanent', "The destination's watermark is from a newer Lading. Upgrade this worker.");
  const sequence = checkpoint?.sequence ?? 0;
  return {
    id,
    sequence,
    nextKey: keyAfter(id, checkpoint),
    reads,
    schema,
    writer,
  };
}

/** The checkpoint that follows `stored`, with these positions. */
export function encodeCheckpoint(
  stored: Watermarks,
  reads: Watermarks['reads'],
  schema: Schema,
  writer?: string,
): Checkpoint {
  const value = deflateRawSync(JSON.stringify({ version: VERSION, reads, schema, writer })).toString('base64url');
  if (value.length > MOST_BYTES) {
    const cause = 'Too many rows tie with the watermark or lie within its lag to remember (over 8 MB of keys)';
    throw new LadingError('Permanent', `${cause}. Choose a finer incremental column, or a shorter lag.`);
  }
  return { id: stored.id, sequence: stored.sequence + 1, value };
}
