/** The cells that a map column stands for. */

import type { Loss } from '../../../core/fields.ts';
import { slice } from '../../../data/vectors/select.ts';
import {
  type BytesVector,
  bytesAt,
  type DictionaryVector,
  isValid,
  type ListVector,
  type LongVector,
  type StructVector,
  type Vector,
} from '../../../data/vectors/vector.ts';
import type { Column } from '../catalog/catalog.ts';
import { LATEST_TIMESTAMP } from '../client/cells.ts';
import { BadValue } from '../coders/coder.ts';

export interface MapCell {
  readonly qualifier: Uint8Array;
  /** Undefined for the write's own. */
  readonly timestamp: bigint | undefined;
  readonly value: Uint8Array;
}

function entriesOf(map: Vector): { offsets: Int32Array; keys: Vector; values: Vector } {
  const { offsets, items } = map as ListVector;
  const [keys, values] = (items as StructVector).fields;
  return { offsets, keys, values };
}

/** Gives the cells of a row, or throws `BadValue`. A NULL, at any depth, is no cell. */
export function mapCells(column: Column, vector: Vector, allowLoss: readonly Loss[]): (row: number) => MapCell[] {
  const ownQualifier = Buffer.from(column.qualifier);
  return (row) => {
    const cells: MapCell[] = [];
    const visit = (map: Vector, index: number, qualifier: Uint8Array | undefined): void => {
      if (!isValid(map, index)) return;
      const { offsets, keys, values } = entriesOf(map);
      const [from, to] = [offsets[index], offsets[index + 1]];
      const isOuter = qualifier === undefined && column.byVersion;
      const encoded = isOuter ? undefined : column.coder.encode(slice(values, from, to), allowLoss);
      for (let entry = from; entry < to; entry++) {
        if (!isValid(keys, entry)) throw new BadValue(row, 'a key of the map is NULL.');
        const name = qualifier ?? bytesAt(keys as BytesVector | DictionaryVector, entry);
        const timestamp = qualifier && (keys as LongVector).values[entry];
        if (timestamp !== undefined && (timestamp < 0n || timestamp === LATEST_TIMESTAMP)) {
          throw new BadValue(row, 'a version is not a timestamp that HBase stores, which is from 0 to 2^63 - 2.');
        }
        if (!encoded) visit(values, entry, name);
        else if (isValid(encoded, entry - from))
          cells.push({ qualifier: name, timestamp, value: bytesAt(encoded, entry - from) });
      }
    };
    try {
      visit(vector, row, column.byQualifier ? undefined : ownQualifier);
    } catch (error) {
      throw error instanceof BadValue ? new BadValue(row, error.message) : error;
    }
    return cells;
  };
}
