/** Writes cells in the form that cells.ts reads. */

import { viewOf } from '../../../data/vectors/views.ts';
import { type Cell, CellType, type Mutations, ROW_AT, STAMP_BYTES } from '../client/cells.ts';
import { PADDING, Source } from '../coders/padded-copy.ts';

/** What follows the row key in a cell, up to the value: the same for a whole column of one write. */
export interface Suffix {
  readonly source: Source;
  readonly length: number;
}

export const NO_VALUE = new Source(new Uint8Array(0));

export function cellSuffix(family: Buffer, qualifier: Uint8Array, timestamp: bigint, type: number): Suffix {
  const length = 1 + family.length + qualifier.length + STAMP_BYTES;
  const suffix = Buffer.allocUnsafe(length + PADDING);
  suffix[0] = family.length;
  suffix.set(family, 1);
  suffix.set(qualifier, 1 + family.length);
  suffix.writeBigInt64BE(timestamp, length - STAMP_BYTES);
  suffix[length - 1] = type;
  return { source: new Source(suffix), length };
}

/** Builds `Mutations` a cell at a time. */
export class MutationBuilder {
  readonly #kind: Mutations['kind'];
  readonly #offsets = [0];
  readonly #counts: number[] = [];
  #bytes: Buffer;
  #view: DataView;
  #size = 0;
  #cellsInRow = 0;
  #key = NO_VALUE;
  #keyStart = 0;
  #keyEnd = 0;

  constructor(kind: Mutations['kind'], expectedBytes = 1024) {
    this.#kind = kind;
    this.#bytes = Buffer.allocUnsafe(expectedBytes);
    this.#view = viewOf(this.#bytes);
  }

  get length(): number {
    return this.#counts.length;
  }

  get byteLength(): number {
    return this.#size;
  }

  startRow(key: Source, start = 0, end = key.bytes.length): void {
    this.#key = key;
    this.#keyStart = start;
    this.#keyEnd = end;
  }

  addCell(suffix: Suffix, value: Source, start = 0, end = value.bytes.length): void {
    const at = this.#size;
    const rowLength = this.#keyEnd - this.#keyStart;
    const valueAt = at + ROW_AT + rowLength + suffix.length;
    this.#size = valueAt + end - start;
    if (this.#size + PADDING > this.#bytes.length) this.#grow(at);
    this.#view.setInt32(at, this.#size - at - 4);
    this.#view.setInt32(at + 4, valueAt - at - 12);
    this.#view.setInt32(at + 8, end - start);
    this.#view.setInt16(at + 12, rowLength);
    this.#key.copyPadded(this.#keyStart, this.#keyEnd, this.#view, at + ROW_AT);
    suffix.source.copyPadded(0, suffix.length, this.#view, at + ROW_AT + rowLength);
    value.copyPadded(start, end, this.#view, valueAt);
    this.#cellsInRow++;
  }

  /** A row with no cell adds no mutation. */
  endRow(): void {
    if (this.#cellsInRow === 0) return;
    this.#counts.push(this.#cellsInRow);
    this.#offsets.push(this.#size);
    this.#cellsInRow = 0;
  }

  finish(): Mutations {
    const cells = this.#bytes.subarray(0, this.#size);
    return { kind: this.#kind, cells, counts: this.#counts, offsets: this.#offsets };
  }

  #grow(used: number): void {
    const grown = Buffer.allocUnsafe(Math.max(this.#size + PADDING, this.#bytes.length * 2));
    this.#bytes.copy(grown, 0, 0, used);
    this.#bytes = grown;
    this.#view = viewOf(grown);
  }
}

/** The reverse of `cellsOf`. */
export function packRows(rows: readonly (readonly Cell[])[], kind: Mutations['kind'] = 'put'): Mutations {
  const builder = new MutationBuilder(kind);
  for (const cells of rows) {
    for (const { row, family, qualifier, timestamp, type = CellType.put, value } of cells) {
      builder.startRow(new Source(row));
      builder.addCell(cellSuffix(family, qualifier, timestamp, type), new Source(value));
    }
    builder.endRow();
  }
  return builder.finish();
}
