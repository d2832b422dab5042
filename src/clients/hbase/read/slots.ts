import type { Column } from '../catalog/catalog.ts';
import type { CellCursor } from '../client/cells.ts';

/** A cell that belongs to no column of the catalog. */
export const FOREIGN = -1;
/** A cell that belongs only to a map of its whole family. */
const IN_FAMILY_MAP = -2;

function nameBytes(family: string, qualifier = ''): Buffer {
  return Buffer.concat([Buffer.of(Buffer.byteLength(family)), Buffer.from(family), Buffer.from(qualifier)]);
}

/** Numbers the catalog's distinct pairs of family and qualifier, and finds the number of a cell. */
export class Slots {
  readonly #names: Buffer[] = [];
  readonly #byName = new Map<string, number>();
  readonly #mapFamilies = new Set<string>();
  /** The slot that followed each slot last time. Rows mostly repeat one order, so this guess spares the look-up. */
  readonly #successors: Int32Array;
  #previous = 0;

  constructor(columns: readonly Pick<Column, 'family' | 'qualifier' | 'byQualifier'>[]) {
    for (const { family, qualifier, byQualifier } of columns) {
      const name = nameBytes(family, qualifier);
      const text = name.toString('latin1');
      if (byQualifier) this.#mapFamilies.add(text);
      else if (!this.#byName.has(text)) this.#byName.set(text, this.#names.push(name) - 1);
    }
    this.#successors = new Int32Array(this.#names.length);
  }

  get length(): number {
    return this.#names.length;
  }

  of({ family, qualifier }: Column): number {
    return this.#byName.get(nameBytes(family, qualifier).toString('latin1')) ?? FOREIGN;
  }

  find(cursor: CellCursor): number {
    const { bytes, rowEnd, stampAt } = cursor;
    if (this.#names.length > 0) {
      const guess = this.#successors[this.#previous];
      const name = this.#names[guess];
      if (name.length === stampAt - rowEnd) {
        let i = name.length - 1;
        while (i >= 0 && name[i] === bytes[rowEnd + i]) i--;
        if (i < 0) {
          this.#previous = guess;
          return guess;
        }
      }
    }
    const slot = this.#byName.get(bytes.toString('latin1', rowEnd, stampAt));
    if (slot === undefined) {
      return this.#mapFamilies.has(bytes.toString('latin1', rowEnd, cursor.qualifierAt)) ? IN_FAMILY_MAP : FOREIGN;
    }
    this.#successors[this.#previous] = slot;
    this.#previous = slot;
    return slot;
  }
}
