import { LadingError } from '../../../core/errors.ts';
import type { Loss } from '../../../core/fields.ts';
import { castBatch } from '../../../data/cast/index.ts';
import { type Batch, type BytesVector, bytesAt, isValid, type Vector } from '../../../data/vectors/vector.ts';
import { bufferOf } from '../../../data/vectors/views.ts';
import { type Column, describeColumn, type KeyPart } from '../catalog/catalog.ts';
import { CELL_OVERHEAD, CellType, type Mutations } from '../client/cells.ts';
import { EMPTY } from '../client/keys.ts';
import { BadValue } from '../coders/coder.ts';
import { Source } from '../coders/padded-copy.ts';
import { joinKeys } from '../coders/row-key.ts';
import { isMap } from '../type-map.ts';
import { type MapCell, mapCells } from './encode-maps.ts';
import { cellSuffix, MutationBuilder, NO_VALUE, type Suffix } from './mutation-builder.ts';

export interface Encoding {
  readonly key: readonly KeyPart[];
  /** The columns outside the key that the rows have. */
  readonly columns: readonly Column[];
  readonly timestamp: bigint;
  readonly allowLoss: readonly Loss[];
  readonly clearNulls: boolean;
  /** The families to delete each row from, in place of putting it. */
  readonly deleteFrom: readonly string[] | undefined;
  readonly maxCellBytes: number;
  /** How many versions each family keeps, where that is known. */
  readonly versions: ReadonlyMap<string, number>;
}

interface PlainColumn {
  readonly column: Column;
  readonly values: BytesVector;
  readonly source: Source;
  readonly putSuffix: Suffix;
  readonly clearSuffix: Suffix;
}

/** HBase warns of a batch of over 5,000 rows, and can be set to refuse it. */
const CHUNK_ROWS = 4000;
const CHUNK_BYTES = 2 << 20;

/** One batch of a write, checked and ready to become mutations. */
export class EncodedBatch {
  readonly keys: BytesVector;
  readonly #encoding: Encoding;
  readonly #firstRow: number;
  readonly #plain: PlainColumn[] = [];
  readonly #maps: { column: Column; cellsOf: (row: number) => MapCell[] }[] = [];

  /** `firstRow` counts the write's rows before this batch. */
  constructor(batch: Batch, firstRow: number, encoding: Encoding) {
    const { key, columns, allowLoss, timestamp } = encoding;
    this.#encoding = encoding;
    this.#firstRow = firstRow;
    const schema = [...key, ...columns].map(({ name, type }) => ({ name, type }));
    const vectors = castBatch(batch, schema, { allowLoss, firstRow }).columns;
    const encode = (column: Column, vector: Vector): BytesVector =>
      this.#naming(column, () => column.coder.encode(vector, allowLoss));
    const parts = key.map((part, i) => encode(part, vectors[i]));
    this.keys = this.#naming(undefined, () => joinKeys(key, parts));
    for (const [i, column] of columns.entries()) {
      const vector = vectors[key.length + i];
      const suffix = (type: number): Suffix =>
        cellSuffix(Buffer.from(column.family), Buffer.from(column.qualifier), timestamp, type);
      if (isMap(column)) this.#maps.push({ column, cellsOf: mapCells(column, vector, allowLoss) });
      else {
        const values = encode(column, vector);
        const [putSuffix, clearSuffix] = [CellType.put, CellType.deleteColumn].map(suffix);
        this.#plain.push({ column, values, source: new Source(values.bytes), putSuffix, clearSuffix });
      }
    }
  }

  /** Throws for any row that HBase would refuse, or would not give back. */
  check(): void {
    const { clearNulls, deleteFrom } = this.#encoding;
    if (deleteFrom) return;
    const hasCell = new Uint8Array(this.keys.length);
    for (const { column, values } of this.#plain) {
      const nameBytes = Buffer.byteLength(column.family + column.qualifier);
      for (let row = 0; row < values.length; row++) {
        if (!isValid(values, row)) continue;
        hasCell[row] = 1;
        this.#checkSize(column, row, nameBytes + values.offsets[row + 1] - values.offsets[row]);
      }
    }
    const names = new Set(this.#plain.map(({ column }) => `${column.family}:${column.qualifier}`));
    if (this.#maps.length > 0 || names.size < this.#plain.length) {
      for (let row = 0; row < hasCell.length; row++) if (this.#checkOverlaps(row) > 0) hasCell[row] = 1;
    }
    const bare = clearNulls ? -1 : hasCell.indexOf(0);
    if (bare >= 0) {
      const fix = 'Leave such rows out, add a column that is never NULL, or set clearNulls to delete their cells.';
      throw this.#refusal(
        undefined,
        bare,
        `all but its key is NULL, and HBase cannot store a row with no cell. ${fix}`,
      );
    }
  }

  /** In pieces that suit one call. */
  *mutations(): Generator<Mutations> {
    const { deleteFrom = [], clearNulls, timestamp } = this.#encoding;
    const familyDeletes = deleteFrom.map((family) =>
      cellSuffix(Buffer.from(family), EMPTY, timestamp, CellType.deleteFamily),
    );
    const { offsets, length } = this.keys;
    const keys = new Source(this.keys.bytes);
    for (let row = 0, expectedBytes = 1 << 16; row < length; ) {
      const [puts, deletes] = [new MutationBuilder('put', expectedBytes), new MutationBuilder('delete')];
      const end = Math.min(row + CHUNK_ROWS, length);
      for (; row < end && puts.byteLength + deletes.byteLength < CHUNK_BYTES; row++) {
        puts.startRow(keys, offsets[row], offsets[row + 1]);
        deletes.startRow(keys, offsets[row], offsets[row + 1]);
        for (const suffix of familyDeletes) deletes.addCell(suffix, NO_VALUE);
        for (const { values, source, putSuffix, clearSuffix } of this.#plain) {
          if (isValid(values, row)) puts.addCell(putSuffix, source, values.offsets[row], values.offsets[row + 1]);
          else if (clearNulls) deletes.addCell(clearSuffix, NO_VALUE);
        }
        for (const { column, cellsOf } of this.#maps) {
          for (const cell of cellsOf(row)) {
            puts.addCell(
              cellSuffix(Buffer.from(column.family), cell.qualifier, cell.timestamp ?? timestamp, CellType.put),
              new Source(cell.value),
            );
          }
        }
        puts.endRow();
        deletes.endRow();
      }
      expectedBytes = Math.ceil(puts.byteLength * 1.1);
      for (const builder of [puts, deletes]) if (builder.length > 0) yield builder.finish();
    }
  }

  /** The server counts four bytes more than a cell's own, as `CELL_OVERHEAD` does. */
  #checkSize(column: Column, row: number, nameAndValueBytes: number): void {
    const { maxCellBytes } = this.#encoding;
    const size = CELL_OVERHEAD + this.keys.offsets[row + 1] - this.keys.offsets[row] + nameAndValueBytes;
    if (size <= maxCellBytes) return;
    const fix = 'Raise hbase.client.keyvalue.maxsize and hbase.server.keyvalue.maxsize, or shorten it.';
    throw this.#refusal(column, row, `its cell takes ${size} bytes, but HBase takes at most ${maxCellBytes}. ${fix}`);
  }

  /** Maps and columns can name one cell twice, or more versions than are kept. Gives the number of cells. */
  #checkOverlaps(row: number): number {
    const cells = new Map<string, Map<bigint, Uint8Array>>();
    const add = (column: Column, { qualifier, timestamp = this.#encoding.timestamp, value }: MapCell): void => {
      this.#checkSize(column, row, Buffer.byteLength(column.family) + qualifier.length + value.length);
      const name = `${column.family}:${bufferOf(qualifier).toString('latin1')}`;
      const versions = cells.get(name) ?? new Map<bigint, Uint8Array>();
      if (Buffer.compare(versions.get(timestamp) ?? value, value) !== 0) {
        throw this.#refusal(column, row, 'it gives a cell that the row already has with another value. Keep one.');
      }
      cells.set(name, versions.set(timestamp, value));
      const kept = this.#encoding.versions.get(column.family) ?? Infinity;
      if (versions.size > kept) {
        const fix = "Raise the family's VERSIONS, or maxVersions for a new table.";
        throw this.#refusal(
          column,
          row,
          `it has more versions of a cell than the ${kept} that its family keeps. ${fix}`,
        );
      }
    };
    for (const { column, values } of this.#plain) {
      if (isValid(values, row))
        add(column, { qualifier: Buffer.from(column.qualifier), timestamp: undefined, value: bytesAt(values, row) });
    }
    for (const { column, cellsOf } of this.#maps)
      for (const cell of this.#naming(column, () => cellsOf(row))) add(column, cell);
    return cells.size;
  }

  #naming<T>(column: Column | undefined, work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw error instanceof BadValue ? this.#refusal(column, error.index, error.message) : error;
    }
  }

  #refusal(column: Column | undefined, row: number, reason: string): LadingError {
    return new LadingError(
      'BadData',
      `Row ${this.#firstRow + row + 1}${column ? `, ${describeColumn(column)}` : ''}: ${reason}`,
    );
  }
}
