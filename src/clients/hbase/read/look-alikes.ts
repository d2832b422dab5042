/** HBase keeps only bytes, so a catalog that does not suit its table can give wrong rows and no error. These warn of it. */
import { LadingError } from '../../../core/errors.ts';
import { type Catalog, type Column, describeColumn } from '../catalog/catalog.ts';
import { CellCursor } from '../client/cells.ts';
import type { HBaseClient } from '../client/client.ts';
import type { KeyRange } from '../client/keys.ts';
import type { Spans } from '../coders/coder.ts';
import type { ReadOptions } from '../options.ts';
import { FOREIGN, Slots } from './slots.ts';

const NUMBER_TEXT = /^-?\d*\.?\d+$/;
const BOOLEAN_TEXT = /^[01tfyn]$/i;

/** Watches the columns of a fixed width, for as long as each of their cells could be text. */
export class TextWatch {
  readonly #cleared = new Set<Column>();
  readonly #suspects = new Set<Column>();

  see(column: Column, { bytes, starts, ends, length }: Spans): void {
    const { kind } = column.coder.type;
    if (column.coder.width === undefined || kind === 'string' || kind === 'binary') return;
    for (let row = 0; row < length && !this.#cleared.has(column); row++) {
      if (starts[row] < 0 || starts[row] === ends[row]) continue;
      const isText = (kind === 'boolean' ? BOOLEAN_TEXT : NUMBER_TEXT).test(
        bytes.toString('latin1', starts[row], ends[row]),
      );
      (isText ? this.#suspects : this.#cleared).add(column);
    }
  }

  get warnings(): string[] {
    const fix =
      'If they were written as text, as the HBase shell does, declare the column as string and cast it in a sql step';
    return [...this.#suspects]
      .filter((column) => !this.#cleared.has(column))
      .map(
        (column) =>
          `The cells of ${describeColumn(column)} all look like text, but were read as binary values. ${fix}.`,
      );
  }
}

/** Looks at the names of the first rows' cells, for the marks of a table that Phoenix wrote. */
export async function phoenixWarning(
  client: HBaseClient,
  { table, columns }: Catalog,
  { restrictive }: ReadOptions,
  range: KeyRange,
  signal: AbortSignal,
): Promise<string | undefined> {
  if (columns.length === 0) return undefined;
  const slots = new Slots(columns);
  let [hasOwn, hasMarker, hasNumbered] = [false, false, false];
  try {
    for await (const { cells } of client.scan(
      table,
      range,
      { columns: [], filter: { kind: 'noValues' }, sample: true },
      signal,
    )) {
      for (const cursor = new CellCursor(cells); cursor.end < cells.length; ) {
        cursor.next();
        const qualifier = cells.subarray(cursor.qualifierAt, cursor.stampAt);
        if (slots.find(cursor) !== FOREIGN) hasOwn = true;
        else if (qualifier.toString('latin1') === '_0') hasMarker = true;
        else if (qualifier.length <= 4 && (qualifier[0] === 0 || qualifier[0] === 0x80)) hasNumbered = true;
      }
      break;
    }
  } catch (error) {
    // The user may have rights on only some families.
    if (error instanceof LadingError && error.kind === 'Permanent') return undefined;
    throw error;
  }
  if (hasNumbered && !hasOwn) {
    const cause =
      "have numbers for qualifiers, as Phoenix's encoded column names do, and none of the catalog's columns";
    return `The first rows of ${table} ${cause}. Lading cannot read such names. Copy the table with COLUMN_ENCODED_BYTES=0.`;
  }
  if (!hasMarker || restrictive !== 'COLUMN') return undefined;
  const cause = "Phoenix wrote it, and a row whose columns are all NULL has only Phoenix's marker cell _0";
  return `Rows of ${table} may be left out: ${cause}. Set restrictive: NONE to read those too.`;
}
