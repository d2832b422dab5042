import { LadingError } from '../../../core/errors.ts';
import { formatType, sameType } from '../../../data/types/type-text.ts';
import type { Schema } from '../../../data/types/types.ts';
import { sliceRows, takeRows } from '../../../data/vectors/select.ts';
import { type Batch, type Batches, batchBytes } from '../../../data/vectors/vector.ts';
import { COMPRESSIONS, loadCompress, WRITE_COMPRESSIONS, type WriteCompression } from '../../compression/codecs.ts';
import { type Column, columnTree, flatten, typeMessage } from '../columns.ts';
import { CALENDAR, MAGIC, WRITER } from '../format.ts';
import { encodeMessage, type Metadata, type StripeMessage, type TypeMessage } from '../messages.ts';
import { BLOCK_BYTES, storeStreams } from './blocks.ts';
import { UnfitValue } from './column-writer.ts';
import { Summary } from './statistics.ts';
import { StripeWriter } from './stripe-writer.ts';

export type UserMetadata = Readonly<Record<string, string | Uint8Array>>;

export interface OrcWriterOptions {
  /** Default: `zlib`. */
  readonly compression?: WriteCompression | undefined;
  /** A stripe ends when its encoded rows, before compression, take this much memory. Default: 32 MB. */
  readonly stripeBytes?: number | undefined;
  /** The rows between two entries of the row index, which are the least that a reader can skip. Default: 10,000. */
  readonly rowGroupRows?: number | undefined;
  /** Called as each stripe ends, with the rows in the file so far and the last of them. */
  readonly onStripe?: ((end: { readonly rows: number; readonly lastRow: Batch }) => void) | undefined;
  /** Stored in the footer. A function is called after the last stripe has ended. */
  readonly metadata?: UserMetadata | (() => UserMetadata) | undefined;
}

const DEFAULT_STRIPE_BYTES = 32 << 20;
const MAX_STRIPE_BYTES = 1 << 30;
const DEFAULT_ROW_GROUP_ROWS = 10_000;
/** Rows that encode to almost nothing would otherwise make a stripe, and its row index, grow without end. */
const MAX_STRIPE_ROWS = 10_000_000;
/** Every writer but the Java one numbers its versions from 6. */
const WRITER_VERSION = 6;
/** Chunks are joined up to this size, so that a wide table does not make thousands of tiny writes. */
const JOINED_BYTES = 1 << 20;

function checkCount(name: string, value: number, max: number): number {
  if (Number.isInteger(value) && value >= 1 && value <= max) return value;
  throw new LadingError('Invalid', `${name} must be a whole number from 1 to ${max}.`);
}

function joinSmall(chunks: readonly Uint8Array[]): Uint8Array[] {
  const joined: Uint8Array[] = [];
  for (let start = 0, end = 0, size = 0; end < chunks.length; ) {
    size += chunks[end++].length;
    if (size < JOINED_BYTES && end < chunks.length) continue;
    joined.push(Buffer.concat(chunks.slice(start, end)));
    [start, size] = [end, 0];
  }
  return joined;
}

/** Encodes one ORC file. Each method gives the bytes to append next, and must end before another is called. */
export class OrcWriter {
  readonly #schema: Schema;
  readonly #options: OrcWriterOptions;
  readonly #compression: WriteCompression;
  readonly #stripeBytes: number;
  readonly #rowGroupRows: number;
  readonly #columns: readonly Column[];
  readonly #types: TypeMessage[];
  readonly #totals: readonly Summary[];
  readonly #stripes: StripeMessage[] = [];
  readonly #stripeStatistics: Metadata['stripes'] = [];
  #stripe: StripeWriter | undefined;
  #lastRow: Batch | undefined;
  #rows = 0;
  #offset = MAGIC.length;
  /** Why no call may start now. A failed call leaves it set, since the columns may then differ in length. */
  #unusable: string | undefined;

  constructor(schema: Schema, options: OrcWriterOptions = {}) {
    const { compression = 'zlib', stripeBytes = DEFAULT_STRIPE_BYTES, rowGroupRows = DEFAULT_ROW_GROUP_ROWS } = options;
    if (!WRITE_COMPRESSIONS.includes(compression)) {
      throw new LadingError(
        'Invalid',
        `ORC is not written with "${compression}". Use ${WRITE_COMPRESSIONS.join(', ')}.`,
      );
    }
    this.#schema = schema;
    this.#options = options;
    this.#compression = compression;
    this.#stripeBytes = checkCount('stripeBytes', stripeBytes, MAX_STRIPE_BYTES);
    this.#rowGroupRows = checkCount('rowGroupRows', rowGroupRows, MAX_STRIPE_ROWS);
    this.#columns = flatten(columnTree({ kind: 'struct', fields: schema }));
    this.#types = this.#columns.map(typeMessage);
    this.#totals = this.#columns.map(() => new Summary());
  }

  get rows(): number {
    return this.#rows;
  }

  /** About how much memory `flush` would free. */
  get bufferedBytes(): number {
    return this.#stripe?.size ?? 0;
  }

  /** The batch's columns are taken by position, and must have the file's types. */
  write(batch: Batch): Promise<Uint8Array[]> {
    return this.#exclusively(async () => {
      this.#checkTypes(batch.schema);
      const chunks: Uint8Array[] = [];
      const rowsInStripeBytes = Math.ceil((batch.length * this.#stripeBytes) / (batchBytes(batch) + 1));
      for (let start = 0, end = 0; start < batch.length; start = end) {
        this.#stripe ??= new StripeWriter(this.#columns[0], this.#rowGroupRows);
        end = Math.min(batch.length, start + Math.min(this.#stripe.roomInGroup, rowsInStripeBytes));
        this.#add(this.#stripe, sliceRows(batch, start, end));
        if (this.#stripe.size >= this.#stripeBytes || this.#stripe.rows >= MAX_STRIPE_ROWS) {
          chunks.push(...(await this.#endStripe()));
        }
      }
      return chunks;
    });
  }

  /** Ends the open stripe, if there is one. */
  flush(): Promise<Uint8Array[]> {
    return this.#exclusively(() => this.#endStripe());
  }

  async close(): Promise<Uint8Array[]> {
    const chunks = await this.#exclusively(async () => [...(await this.#endStripe()), await this.#tail()]);
    this.#unusable = 'is closed';
    return chunks;
  }

  async #exclusively(work: () => Promise<Uint8Array[]>): Promise<Uint8Array[]> {
    if (this.#unusable) throw new LadingError('Invalid', `The ORC writer ${this.#unusable}.`);
    this.#unusable = 'has failed, or has not finished its last call';
    const chunks = await work();
    this.#unusable = undefined;
    return chunks;
  }

  #checkTypes(schema: Schema): void {
    const own = this.#schema;
    if (schema === own) return;
    if (schema.length !== own.length) {
      throw new LadingError('Invalid', `A batch has ${schema.length} columns, but the ORC file has ${own.length}.`);
    }
    const at = own.findIndex(({ type }, i) => !sameType(type, schema[i].type));
    if (at < 0) return;
    const [found, wanted] = [formatType(schema[at].type), formatType(own[at].type)];
    throw new LadingError('Invalid', `Column "${own[at].name}" is ${found} in a batch, but ${wanted} in the ORC file.`);
  }

  #add(stripe: StripeWriter, rows: Batch): void {
    try {
      stripe.write(rows);
    } catch (error) {
      if (!(error instanceof UnfitValue)) throw error;
      const place = `Column "${error.column.path}", row ${this.#rows + error.row + 1}`;
      throw new LadingError('BadData', `${place}: ${error.message}`);
    }
    this.#rows += rows.length;
    if (this.#options.onStripe) this.#lastRow = takeRows(rows, Int32Array.of(rows.length - 1));
  }

  async #endStripe(): Promise<Uint8Array[]> {
    if (!this.#stripe) return [];
    const { chunks, layout, summaries } = await this.#stripe.finish(await loadCompress(this.#compression));
    this.#stripe = undefined;
    if (this.#stripes.length === 0) chunks.unshift(Buffer.from(MAGIC));
    this.#stripes.push({ offset: this.#offset, ...layout });
    this.#offset += layout.indexLength + layout.dataLength + layout.footerLength;
    this.#stripeStatistics.push({ columns: this.#columns.map(({ id, type }) => summaries[id].encode(type)) });
    for (const { id, type } of this.#columns) this.#totals[id].merge(summaries[id], type);
    if (this.#lastRow) this.#options.onStripe?.({ rows: this.#rows, lastRow: this.#lastRow });
    return joinSmall(chunks);
  }

  async #tail(): Promise<Uint8Array> {
    const { metadata: given = {} } = this.#options;
    const items = Object.entries(typeof given === 'function' ? given() : given);
    const footerBytes = encodeMessage('Footer', {
      headerLength: MAGIC.length,
      contentLength: this.#offset,
      stripes: this.#stripes,
      types: this.#types,
      metadata: items.map(([name, value]) => ({ name, value: typeof value === 'string' ? Buffer.from(value) : value })),
      rows: this.#rows,
      statistics: this.#columns.map(({ id, type }) => this.#totals[id].encode(type)),
      rowGroupRows: this.#rowGroupRows,
      writer: WRITER.lading,
      calendar: CALENDAR.proleptic,
      software: 'Lading',
    });
    const [metadata, footer] = await storeStreams(
      [encodeMessage('Metadata', { stripes: this.#stripeStatistics }), footerBytes],
      await loadCompress(this.#compression),
    );
    const postScript = encodeMessage('PostScript', {
      footerLength: footer.length,
      compression: COMPRESSIONS.indexOf(this.#compression),
      blockSize: BLOCK_BYTES,
      version: [0, 12],
      metadataLength: metadata.length,
      writerVersion: WRITER_VERSION,
      magic: MAGIC,
    });
    const header = Buffer.from(this.#stripes.length === 0 ? MAGIC : '');
    return Buffer.concat([header, ...metadata.chunks, ...footer.chunks, postScript, Uint8Array.of(postScript.length)]);
  }
}

/** The bytes of one ORC file that holds `batches`. */
export async function* encodeOrc(
  schema: Schema,
  batches: Batches,
  options?: OrcWriterOptions,
): AsyncIterable<Uint8Array> {
  const writer = new OrcWriter(schema, options);
  for await (const batch of batches) yield* await writer.write(batch);
  yield* await writer.close();
}
