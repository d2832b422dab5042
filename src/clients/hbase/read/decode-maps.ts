/** Map columns: a family by qualifier, a cell by version, or both. */
import type { ListVector, Vector } from '../../../data/vectors/vector.ts';
import type { Column } from '../catalog/catalog.ts';
import { CellCursor } from '../client/cells.ts';
import { bytesCoder } from '../coders/bytes.ts';
import { BadValue, type Coder, type Spans } from '../coders/coder.ts';
import { integerCoder } from '../coders/integers.ts';

/** Where each row's cells start in a block, and how many they are. */
export interface RowPlaces {
  readonly starts: ArrayLike<number>;
  readonly counts: ArrayLike<number>;
  readonly length: number;
}

const qualifierCoder = bytesCoder('string');
const stampCoder = integerCoder('int64', false);

/** The pieces of a block that will make up one vector, with the row of each. */
class Pieces {
  readonly #starts: number[] = [];
  readonly #ends: number[] = [];
  readonly #rows: number[] = [];

  get length(): number {
    return this.#rows.length;
  }

  add(row: number, start: number, end: number): void {
    this.#rows.push(row);
    this.#starts.push(start);
    this.#ends.push(end);
  }

  decode(bytes: Buffer, coder: Coder, what: string): Vector {
    const spans: Spans = {
      bytes,
      starts: Int32Array.from(this.#starts),
      ends: Int32Array.from(this.#ends),
      length: this.length,
    };
    try {
      return coder.decode(spans);
    } catch (error) {
      throw error instanceof BadValue ? new BadValue(this.#rows[error.index], `in ${what}, ${error.message}`) : error;
    }
  }
}

function mapVector(offsets: readonly number[], keys: Vector, values: Vector): ListVector {
  const items: Vector = { layout: 'struct', length: keys.length, validity: undefined, fields: [keys, values] };
  return { layout: 'list', length: offsets.length - 1, validity: undefined, offsets: Int32Array.from(offsets), items };
}

/** A row with no such cell has an empty map. Versions come newest first. Throws `BadValue` with the row's position. */
export function decodeMap(column: Column, bytes: Buffer, rows: RowPlaces): Vector {
  const { byQualifier, byVersion } = column;
  const [family, qualifier] = [Buffer.from(column.family), Buffer.from(column.qualifier)];
  const [qualifiers, stamps, values] = [new Pieces(), new Pieces(), new Pieces()];
  const rowOffsets = [0];
  const qualifierOffsets: number[] = [];
  const cursor = new CellCursor(bytes);
  for (let row = 0; row < rows.length; row++) {
    cursor.end = rows.starts[row];
    let [lastStart, lastEnd] = [-1, -1];
    for (let i = 0; i < rows.counts[row]; i++) {
      cursor.next();
      const { rowEnd, qualifierAt, stampAt } = cursor;
      if (family.compare(bytes, rowEnd + 1, qualifierAt) !== 0) continue;
      if (!byQualifier && qualifier.compare(bytes, qualifierAt, stampAt) !== 0) continue;
      const isOlder = lastStart >= 0 && bytes.compare(bytes, lastStart, lastEnd, qualifierAt, stampAt) === 0;
      if (isOlder && !byVersion) continue;
      [lastStart, lastEnd] = [qualifierAt, stampAt];
      if (byQualifier && !isOlder) {
        qualifiers.add(row, qualifierAt, stampAt);
        qualifierOffsets.push(values.length);
      }
      if (byVersion) stamps.add(row, stampAt, stampAt + 8);
      values.add(row, cursor.valueAt, cursor.end);
    }
    rowOffsets.push(byQualifier ? qualifiers.length : values.length);
  }
  const cells = values.decode(bytes, column.coder, 'one of its cells');
  const versions = (offsets: readonly number[]): Vector =>
    mapVector(offsets, stamps.decode(bytes, stampCoder, 'a version'), cells);
  if (!byQualifier) return versions(rowOffsets);
  const inner = byVersion ? versions([...qualifierOffsets, values.length]) : cells;
  return mapVector(rowOffsets, qualifiers.decode(bytes, qualifierCoder, 'a qualifier'), inner);
}
