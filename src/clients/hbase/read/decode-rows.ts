import { LadingError } from '../../../core/errors.ts';
import type { Schema } from '../../../data/types/types.ts';
import type { Batch, Vector } from '../../../data/vectors/vector.ts';
import { type Catalog, type Column, describeColumn } from '../catalog/catalog.ts';
import { CellCursor, keyAt, ROW_AT, type Rows } from '../client/cells.ts';
import { showKey } from '../client/keys.ts';
import { BadValue, newSpans, type Spans } from '../coders/coder.ts';
import { splitKeys } from '../coders/row-key.ts';
import { malformed } from '../errors.ts';
import type { ReadOptions } from '../options.ts';
import { isMap } from '../type-map.ts';
import { decodeMap, type RowPlaces } from './decode-maps.ts';
import { TextWatch } from './look-alikes.ts';
import { FOREIGN, Slots } from './slots.ts';

/** Where the keys and the values of each slot lie, for each row that will be given. */
class Grid implements RowPlaces {
  readonly starts: Int32Array;
  readonly counts: Int32Array;
  readonly keys: Spans;
  readonly slots: Spans[];
  length = 0;

  constructor(bytes: Buffer, slots: number, mostRows: number) {
    this.starts = new Int32Array(mostRows);
    this.counts = new Int32Array(mostRows);
    this.keys = newSpans(bytes, mostRows);
    this.slots = Array.from({ length: slots }, () => newSpans(bytes, mostRows));
  }

  /** `cursor` is on any cell of the row. */
  addRow(start: number, count: number, cursor: CellCursor): number {
    const row = this.length++;
    this.starts[row] = start;
    this.counts[row] = count;
    this.keys.starts[row] = cursor.start + ROW_AT;
    this.keys.ends[row] = cursor.rowEnd;
    return row;
  }

  /** The first value stays, since the newest version comes first. */
  offer(slot: number, row: number, cursor: CellCursor): void {
    const { starts, ends } = this.slots[slot];
    if (starts[row] >= 0) return;
    starts[row] = cursor.valueAt;
    ends[row] = cursor.end;
  }
}

/** Turns blocks of cells into batches: one pass finds each value, then each column is decoded in a loop of its own. */
export class RowDecoder {
  readonly textWatch = new TextWatch();
  readonly #catalog: Catalog;
  readonly #schema: Schema;
  readonly #columns: readonly Column[];
  readonly #slots: Slots;
  readonly #mergeToLatest: boolean;
  /** Whether a row counts though it has no cell of the catalog. */
  readonly #keepsAll: boolean;

  constructor(
    catalog: Catalog,
    schema: Schema,
    { mergeToLatest, restrictive }: Pick<ReadOptions, 'mergeToLatest' | 'restrictive'>,
  ) {
    const byName = new Map([...catalog.key, ...catalog.columns].map((column) => [column.name, column]));
    this.#catalog = catalog;
    this.#schema = schema;
    this.#columns = schema.map(({ name }) => byName.get(name) as Column);
    this.#slots = new Slots(catalog.columns);
    this.#mergeToLatest = mergeToLatest || catalog.columns.length === 0;
    this.#keepsAll = restrictive !== 'COLUMN' || catalog.columns.length === 0;
  }

  decode(rows: Rows): Batch {
    const grid = this.#mergeToLatest ? this.#newestCells(rows) : this.#cellsByVersion(rows);
    const { length } = grid;
    const inRow = <T>(column: Column | undefined, work: () => T): T => {
      try {
        return work();
      } catch (error) {
        if (!(error instanceof BadValue)) throw error;
        const row = `row ${showKey(keyAt(rows.cells, grid.starts[error.index]))}`;
        const place = [`Table ${this.#catalog.table}`, row, ...(column ? [describeColumn(column)] : [])].join(', ');
        throw new LadingError('BadData', `${place}: ${error.message}`);
      }
    };
    let parts: Spans[] | undefined;
    const decodeColumn = (column: Column): Vector => {
      if (isMap(column)) return decodeMap(column, rows.cells, grid);
      const part = (this.#catalog.key as readonly Column[]).indexOf(column);
      if (part >= 0) parts ??= inRow(undefined, () => splitKeys(this.#catalog.key, { ...grid.keys, length }));
      const spans = parts?.[part] ?? { ...grid.slots[this.#slots.of(column)], length };
      this.textWatch.see(column, spans);
      return column.coder.decode(spans);
    };
    const columns = this.#columns.map((column) => inRow(column, () => decodeColumn(column)));
    return { schema: this.#schema, length, columns };
  }

  #newestCells({ cells, counts }: Rows): Grid {
    const slots = this.#slots;
    const grid = new Grid(cells, slots.length, counts.length);
    const cursor = new CellCursor(cells);
    for (let given = 0; given < counts.length; given++) {
      const start = cursor.end;
      const count = counts[given];
      let counted = this.#keepsAll;
      for (let i = 0; i < count; i++) {
        cursor.next();
        const slot = slots.find(cursor);
        if (slot >= 0) grid.offer(slot, grid.length, cursor);
        if (slot !== FOREIGN) counted = true;
      }
      if (count === 0) throw malformed('a row has no cell');
      if (counted) grid.addRow(start, count, cursor);
    }
    return grid;
  }

  /** One row for each timestamp at which one of the catalog's columns has a cell. */
  #cellsByVersion({ cells, counts }: Rows): Grid {
    const visit = (grid: Grid | undefined): number => {
      const cursor = new CellCursor(cells);
      let total = 0;
      for (let given = 0; given < counts.length; given++) {
        const start = cursor.end;
        const rowsByStamp = new Map<bigint, number | undefined>();
        for (let i = 0; i < counts[given]; i++) {
          cursor.next();
          const slot = this.#slots.find(cursor);
          if (slot < 0) continue;
          const stamp = cursor.timestamp();
          const row = rowsByStamp.get(stamp) ?? grid?.addRow(start, counts[given], cursor);
          rowsByStamp.set(stamp, row);
          if (row !== undefined) grid?.offer(slot, row, cursor);
        }
        if (rowsByStamp.size === 0 && this.#keepsAll) grid?.addRow(start, counts[given], cursor);
        total += Math.max(rowsByStamp.size, 1);
      }
      return total;
    };
    // The first pass only counts the rows.
    const grid = new Grid(cells, this.#slots.length, visit(undefined));
    visit(grid);
    return grid;
  }
}
