/** What `hbase:meta` says of one table: a row for its state, and one for each region. */

import { LadingError } from '../../../core/errors.ts';
import { bufferOf } from '../../../data/vectors/views.ts';
import { type Address, parseAddress } from '../../../net/address.ts';
import { type Cell, cellsOf, type Rows } from './cells.ts';
import type { Query, Region, TableLayout } from './client.ts';
import { EMPTY, type KeyRange } from './keys.ts';
import { type Int64, rpc } from './rpc/messages.ts';

export interface MetaRegion extends Region {
  readonly name: Buffer;
  /** Undefined until it has first been opened. */
  readonly server: Address | undefined;
}

export interface TableMeta extends TableLayout {
  readonly regions: readonly MetaRegion[];
}

interface RegionInfo {
  readonly regionId: Int64;
  readonly startKey: Uint8Array;
  readonly endKey: Uint8Array;
  readonly offline: boolean;
  readonly split: boolean;
}

export const META_TABLE = 'hbase:meta';

export const META_QUERY: Query = {
  columns: [
    { family: 'info', qualifiers: ['regioninfo', 'server'] },
    { family: 'table', qualifiers: ['state'] },
  ],
};

const STATE = { disabled: 1, disabling: 2, enabling: 3 } as const;
const PBUF_BYTES = 4;

/** Meta sorts by table name first, and a space is below every character of a name. */
export function metaRange(table: string): KeyRange {
  return { start: Buffer.from(table), end: Buffer.from(`${table} ,,`) };
}

function cellNamed(cells: readonly Cell[], qualifier: string): Cell | undefined {
  return cells.find((cell) => cell.qualifier.toString() === qualifier && cell.value.length > 0);
}

function regionIn(cells: readonly Cell[]): MetaRegion[] {
  const described = cellNamed(cells, 'regioninfo');
  const info = described && rpc.decode<RegionInfo>('RegionInfo', described.value.subarray(PBUF_BYTES));
  if (!info || info.offline || info.split) return [];
  const [start, end] = [info.startKey, info.endKey].map((key) => (key.length > 0 ? bufferOf(key) : EMPTY));
  const server = cellNamed(cells, 'server')?.value.toString();
  const id = Number(info.regionId.toString());
  return [{ id, start, end, name: described.row, server: server === undefined ? undefined : parseAddress(server, 0) }];
}

function coverAllKeys(regions: readonly KeyRange[]): boolean {
  const chained = regions.every(({ start }, i) => start.equals(regions[i - 1]?.end ?? EMPTY));
  return chained && regions.at(-1)?.end.length === 0;
}

/** Undefined if there is no such table. Throws `Transient` if it is caught between two states. */
export async function readTableMeta(table: string, scan: AsyncIterable<Rows>): Promise<TableMeta | undefined> {
  const regions: MetaRegion[] = [];
  let state: Cell | undefined;
  for await (const rows of scan) {
    for (const cells of cellsOf(rows)) {
      state ??= cellNamed(cells, 'state');
      regions.push(...regionIn(cells));
    }
  }
  if (!state && regions.length === 0) return undefined;
  // The state is a message of one small field, so its last byte is the value.
  const value = state?.value.at(-1);
  if (value === STATE.disabled || value === STATE.disabling) {
    throw new LadingError('Permanent', `The HBase table ${table} is disabled. Enable it.`, { code: 'Disabled' });
  }
  if (!state || value === STATE.enabling || !coverAllKeys(regions)) {
    throw new LadingError('Transient', `The regions of the HBase table ${table} are not all in place.`);
  }
  return { regions, enabledAtMs: Number(state.timestamp) };
}
