/** The gateway's protocol buffers, and their conversion to and from cells. */

import { bufferOf } from '../../../../data/vectors/views.ts';
import { malformed } from '../../errors.ts';
import { type Cell, cellsOf, type Rows } from '../cells.ts';
import { EMPTY } from '../keys.ts';
import { defineMessages, type Int64 } from '../rpc/messages.ts';

interface CellSet {
  readonly rows: { key: Buffer; cells: { column: Buffer; timestamp: Int64; value: Buffer }[] }[];
}

const COLON = Buffer.from(':');

export const rest = defineMessages({
  Cell: { column: [2, 'bytes'], timestamp: [3, 'int64'], value: [4, 'bytes'] },
  Row: { key: [1, 'bytes'], cells: [2, 'Cell[]'] },
  CellSet: { rows: [1, 'Row[]'] },
  Scanner: {
    startRow: [1, 'bytes'],
    endRow: [2, 'bytes'],
    columns: [3, 'string[]'],
    batch: [4, 'int32'],
    startTime: [5, 'int64'],
    endTime: [6, 'int64'],
    maxVersions: [7, 'int32'],
    filter: [8, 'string'],
    cacheBlocks: [11, 'bool'],
  },
  Attribute: { name: [1, 'string'], value: [2, 'string'] },
  ColumnSchema: { name: [1, 'string'], attributes: [2, 'Attribute[]'] },
  TableSchema: { name: [1, 'string'], families: [3, 'ColumnSchema[]'] },
});

export function columnOf({ family, qualifier }: Cell): Buffer {
  return Buffer.concat([family, COLON, qualifier]);
}

export function encodeCellSet(rows: Rows): Buffer {
  return rest.encode('CellSet', {
    rows: cellsOf(rows).map((cells) => ({
      key: cells[0].row,
      cells: cells.map((cell) => ({ column: columnOf(cell), timestamp: String(cell.timestamp), value: cell.value })),
    })),
  });
}

export function decodeCellSet(bytes: Buffer): Cell[][] {
  return rest.decode<CellSet>('CellSet', bytes).rows.map(({ key, cells }) =>
    cells.map(({ column, timestamp, value }) => {
      const colon = column.indexOf(COLON[0]);
      if (colon < 0 || key.length === 0) throw malformed('a cell has no key or column');
      return {
        row: key,
        family: column.subarray(0, colon),
        qualifier: column.subarray(colon + 1),
        timestamp: BigInt(timestamp.toString()),
        value: value.length > 0 ? bufferOf(value) : EMPTY,
      };
    }),
  );
}
