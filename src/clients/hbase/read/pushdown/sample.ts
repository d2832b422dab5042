/** Chooses between two right ways to read: a list of columns, or their families whole with the rest dropped here. */
import type { Catalog, Column } from '../../catalog/catalog.ts';
import { CellCursor, type Rows } from '../../client/cells.ts';
import type { Query } from '../../client/client.ts';
import { FOREIGN, Slots } from '../slots.ts';
import { wholeFamilies } from './query.ts';

/** In units of stepping over one cell. A server seeks to each listed column, which in its memory costs about eight. */
const SEEK_COST = 5;
const BYTE_COST = 1 / 200;

/** The first rows, with the length of each value in its place. */
export function sampleQuery({ columns }: Catalog): Query {
  return { columns: wholeFamilies(columns), filter: { kind: 'lengths' }, sample: true };
}

/** `listed` is the query that names its columns, of which `wanted` come with their values. */
export function prefersWholeFamilies(sample: Rows, listed: Query, wanted: readonly Column[]): boolean {
  const asked = listed.columns.flatMap(({ family, qualifiers = [] }) =>
    qualifiers.map((qualifier) => ({ family, qualifier, byQualifier: false })),
  );
  const [askedSlots, wantedSlots] = [new Slots(asked), new Slots(wanted)];
  let familyCost = 0;
  // A read of keys alone takes one cell of each row.
  let listCost = wanted.length === 0 ? sample.counts.length * SEEK_COST : 0;
  for (const cursor = new CellCursor(sample.cells); cursor.end < sample.cells.length; ) {
    cursor.next();
    const valueBytes = cursor.end - cursor.valueAt === 4 ? sample.cells.readUInt32BE(cursor.valueAt) : 0;
    const sendCost = (cursor.valueAt - cursor.start + valueBytes) * BYTE_COST;
    familyCost += 1 + sendCost;
    if (wanted.length > 0 && askedSlots.find(cursor) !== FOREIGN) listCost += SEEK_COST;
    if (wantedSlots.find(cursor) !== FOREIGN) listCost += sendCost;
  }
  return familyCost < listCost;
}
