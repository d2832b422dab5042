import type { Column } from '../columns.ts';
import { corrupt, STREAM } from '../format.ts';
import { decodeMessage, type RowIndex, type StripeFooter } from '../messages.ts';
import { InStream } from './in-stream.ts';
import type { StripeLayout, Tail } from './tail.ts';

const DATA_KINDS = [STREAM.present, STREAM.data, STREAM.length, STREAM.dictionary, STREAM.secondary];
/** Streams this close are fetched in one read, since a request costs more than the bytes between them. */
const MAX_GAP_BYTES = 128 << 10;
const MAX_READ_BYTES = 64 << 20;

interface StoredStream {
  readonly offset: number;
  readonly length: number;
  bytes?: Uint8Array;
}

/** The streams of one stripe, fetched when they are first wanted. */
export class Stripe {
  readonly tail: Tail;
  readonly footer: StripeFooter;
  readonly rows: number;
  /** A file with no row index has one row group in each stripe. */
  readonly groupRows: number;
  readonly #streams = new Map<string, StoredStream>();
  readonly #indexes = new Map<number, RowIndex['entries']>();

  static async open(tail: Tail, layout: StripeLayout): Promise<Stripe> {
    const bytes = await tail.read(layout.footerOffset, layout.offset + layout.bytes - layout.footerOffset);
    return new Stripe(tail, layout, decodeMessage('StripeFooter', new InStream(bytes, tail.codec).whole()));
  }

  private constructor(tail: Tail, layout: StripeLayout, footer: StripeFooter) {
    this.tail = tail;
    this.footer = footer;
    this.rows = layout.rows;
    this.groupRows = tail.footer.rowGroupRows || layout.rows;
    let { offset } = layout;
    for (const { column = 0, kind = 0, length = 0 } of footer.streams) {
      if (length > 0) this.#streams.set(`${column}/${kind}`, { offset, length });
      offset += length;
    }
    if (offset > layout.footerOffset) throw corrupt('the streams of a stripe are longer than it is');
  }

  has(id: number, kind: number): boolean {
    return this.#streams.has(`${id}/${kind}`);
  }

  /** The stream must have been fetched. One that the stripe lacks is empty. */
  open(id: number, kind: number): InStream {
    return new InStream(this.#streams.get(`${id}/${kind}`)?.bytes ?? new Uint8Array(0), this.tail.codec);
  }

  fetchData(columns: readonly Column[]): Promise<void> {
    return this.#fetch(columns, DATA_KINDS);
  }

  /** For each column, an entry for every row group, or undefined if the stripe has no such index. */
  async rowIndexes(columns: readonly Column[]): Promise<(RowIndex['entries'] | undefined)[]> {
    await this.#fetch(columns, [STREAM.rowIndex]);
    return columns.map(({ id }) => {
      const entries =
        this.#indexes.get(id) ?? decodeMessage('RowIndex', this.open(id, STREAM.rowIndex).whole()).entries;
      this.#indexes.set(id, entries);
      return entries.length === Math.ceil(this.rows / this.groupRows) ? entries : undefined;
    });
  }

  async #fetch(columns: readonly Column[], kinds: readonly number[]): Promise<void> {
    const wanted = columns
      .flatMap(({ id }) => kinds.flatMap((kind) => this.#streams.get(`${id}/${kind}`) ?? []))
      .filter((stream) => !stream.bytes)
      .sort((a, b) => a.offset - b.offset);
    const ranges: { offset: number; end: number; streams: StoredStream[] }[] = [];
    for (const stream of wanted) {
      const end = stream.offset + stream.length;
      const last = ranges.at(-1);
      if (last && stream.offset - last.end <= MAX_GAP_BYTES && end - last.offset <= MAX_READ_BYTES) {
        last.end = end;
        last.streams.push(stream);
      } else ranges.push({ offset: stream.offset, end, streams: [stream] });
    }
    await Promise.all(
      ranges.map(async ({ offset, end, streams }) => {
        const bytes = await this.tail.read(offset, end - offset);
        for (const stream of streams) {
          stream.bytes = bytes.subarray(stream.offset - offset, stream.offset - offset + stream.length);
        }
      }),
    );
  }
}
