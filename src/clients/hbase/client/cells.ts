/**
 * Cells as HBase's `KeyValueCodec` lays them out, the one form in which rows pass between the coders and both clients:
 * int32 length of the rest, int32 key length, int32 value length, int16 row length, row, int8 family length, family,
 * qualifier, int64 timestamp, type, value.
 */

import { viewOf } from '../../../data/vectors/views.ts';
import { malformed } from '../errors.ts';

export const CellType = { put: 4, deleteVersion: 8, deleteColumn: 12, deleteFamily: 14 } as const;

/** To HBase this is no time, but a request for its own clock. */
export const LATEST_TIMESTAMP = 2n ** 63n - 1n;

/** Where the row key starts in a cell. */
export const ROW_AT = 14;
/** The bytes of a cell with an empty row key, family, qualifier and value. */
export const CELL_OVERHEAD = 24;
/** The timestamp and the type. */
export const STAMP_BYTES = 9;

/** Whole rows, one after another. */
export interface Rows {
  readonly cells: Buffer;
  /** How many cells each row has; never 0. */
  readonly counts: ArrayLike<number>;
}

/** Changes of one kind, each to one row. Change `i` is `cells[offsets[i]..offsets[i + 1]]`. */
export interface Mutations extends Rows {
  readonly kind: 'put' | 'delete';
  readonly offsets: ArrayLike<number>;
}

export interface Cell {
  readonly row: Buffer;
  readonly family: Buffer;
  readonly qualifier: Buffer;
  readonly timestamp: bigint;
  readonly value: Buffer;
  /** Default: a put. */
  readonly type?: number;
}

/** Steps through a block with no object for each cell, and checks every length against the block. */
export class CellCursor {
  readonly bytes: Buffer;
  readonly #view: DataView;
  start = 0;
  /** The row key ends here, at the family's length byte. */
  rowEnd = 0;
  qualifierAt = 0;
  /** The qualifier ends here. */
  stampAt = 0;
  valueAt = 0;
  end = 0;

  constructor(bytes: Buffer, at = 0) {
    this.bytes = bytes;
    this.#view = viewOf(bytes);
    this.end = at;
  }

  next(): void {
    const view = this.#view;
    const start = this.end;
    if (start + CELL_OVERHEAD > this.bytes.length) throw malformed('a cell block ends early');
    const valueAt = start + 12 + view.getUint32(start + 4);
    const end = valueAt + view.getUint32(start + 8);
    const rowEnd = start + ROW_AT + view.getUint16(start + 12);
    const stampAt = valueAt - STAMP_BYTES;
    const fits = end <= this.bytes.length && end === start + 4 + view.getUint32(start) && rowEnd < stampAt;
    if (!fits || rowEnd + 1 + this.bytes[rowEnd] > stampAt) throw malformed('the lengths in a cell do not add up');
    this.start = start;
    this.rowEnd = rowEnd;
    this.qualifierAt = rowEnd + 1 + this.bytes[rowEnd];
    this.stampAt = stampAt;
    this.valueAt = valueAt;
    this.end = end;
  }

  timestamp(): bigint {
    return this.#view.getBigInt64(this.stampAt);
  }

  cell(): Cell {
    const { bytes } = this;
    return {
      row: bytes.subarray(this.start + ROW_AT, this.rowEnd),
      family: bytes.subarray(this.rowEnd + 1, this.qualifierAt),
      qualifier: bytes.subarray(this.qualifierAt, this.stampAt),
      timestamp: this.timestamp(),
      type: bytes[this.valueAt - 1],
      value: bytes.subarray(this.valueAt, this.end),
    };
  }
}

/** Where the cell `count` cells after the one at `at` starts. */
export function skipCells(cells: Buffer, at: number, count: number): number {
  const view = viewOf(cells);
  let end = at;
  for (let i = 0; i < count; i++) {
    if (end + CELL_OVERHEAD > cells.length) throw malformed('a cell block ends early');
    end += 4 + view.getUint32(end);
  }
  if (end > cells.length) throw malformed('a cell block ends early');
  return end;
}

/** The row key of the cell at `at`. */
export function keyAt(cells: Buffer, at: number): Buffer {
  const cursor = new CellCursor(cells, at);
  cursor.next();
  return cells.subarray(at + ROW_AT, cursor.rowEnd);
}

/** One array of objects for each row: for the few rows of metadata, and for REST. */
export function cellsOf({ cells, counts }: Rows): Cell[][] {
  const cursor = new CellCursor(cells);
  return Array.from(counts, (count) =>
    Array.from({ length: count }, () => {
      cursor.next();
      return cursor.cell();
    }),
  );
}
