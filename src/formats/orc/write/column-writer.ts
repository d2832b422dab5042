import { take } from '../../../data/vectors/select.ts';
import type { Vector } from '../../../data/vectors/vector.ts';
import { countBits, setRows } from '../bitmaps.ts';
import type { Column } from '../columns.ts';
import { ENCODING, STREAM } from '../format.ts';
import type { StripeFooter } from '../messages.ts';
import { BitEncoder } from './byte-encoder.ts';
import type { Encoder, OutStream } from './out-stream.ts';
import { Summary } from './statistics.ts';

/** A value that ORC cannot hold. Each writer above the one that raised it turns `row` into a row of its own. */
export class UnfitValue extends Error {
  readonly column: Column;
  row: number;

  constructor(column: Column, row: number, reason: string) {
    super(reason);
    this.column = column;
    this.row = row;
  }
}

/** Runs `write` on rows that were picked from others, where `rowOf` leads back to those. */
export function tracingRows(rowOf: (row: number) => number, write: () => void): void {
  try {
    write();
  } catch (error) {
    if (error instanceof UnfitValue) error.row = rowOf(error.row);
    throw error;
  }
}

/** One column of a finished stripe. */
export interface EncodedColumn {
  readonly column: Column;
  readonly encoding: StripeFooter['columns'][number];
  /** In the order in which the row index lists their positions. */
  readonly streams: readonly { readonly kind: number; readonly out: OutStream }[];
  readonly groups: readonly Summary[];
}

/** Encodes one column of one stripe. It keeps the NULLs itself, so a subclass sees only values. */
export abstract class ColumnWriter<V extends Vector = Vector> {
  protected readonly column: Column;
  protected encoding: StripeFooter['columns'][number];
  /** Of the open row group. */
  protected summary = new Summary();
  readonly #groups: Summary[] = [];
  readonly #present = new BitEncoder();
  readonly #encoders = new Map<number, Encoder>();

  constructor(column: Column, encoding: number = ENCODING.directV2) {
    this.column = column;
    this.encoding = { kind: encoding };
  }

  /** The bytes held for this column, without those of its children. */
  get size(): number {
    let size = this.#present.size;
    for (const encoder of this.#encoders.values()) size += encoder.size;
    return size;
  }

  startGroup(): void {
    this.summary = new Summary();
    this.#groups.push(this.summary);
    this.#present.mark();
    for (const encoder of this.#encoders.values()) encoder.mark();
  }

  write(vector: Vector): void {
    const { validity, length } = vector;
    const count = validity ? countBits(validity, length) : length;
    this.#present.add(validity, length);
    this.summary.values += count;
    if (count < length) this.summary.hasNull = true;
    if (count === 0) return;
    if (validity === undefined || count === length) {
      this.writeValues(vector as V);
    } else {
      const rows = setRows(validity, count);
      tracingRows(
        (row) => rows[row],
        () => this.writeValues(take({ ...vector, validity: undefined }, rows) as V),
      );
    }
  }

  finish(): EncodedColumn {
    const encoders = [...this.#encoders];
    if (this.#groups.some((group) => group.hasNull)) encoders.unshift([STREAM.present, this.#present]);
    for (const [, encoder] of encoders) encoder.finish();
    const streams = encoders.map(([kind, { out }]) => ({ kind, out }));
    return { column: this.column, encoding: this.encoding, streams, groups: this.#groups };
  }

  /** Adds a stream. The order of the calls must be the one that ORC fixes for the row index. */
  protected stream<E extends Encoder>(kind: number, encoder: E): E {
    this.#encoders.set(kind, encoder);
    return encoder;
  }

  /** `vector` has at least one row, and no NULL. */
  protected abstract writeValues(vector: V): void;
}
