/** Turns cells that hold valid JSON into vectors, one level of nesting at a time. */
import type { Loss } from '../../core/fields.ts';
import { atRow, Misfit } from '../../data/cast/parts.ts';
import { planCast } from '../../data/cast/plan.ts';
import type { DataType, Schema } from '../../data/types/types.ts';
import type { Vector } from '../../data/vectors/vector.ts';
import { ASCII } from '../text/ascii.ts';
import { type Cells, NULL_CELL, parseCells, type Spelling, textVector, validityOf } from '../text/cells.ts';
import { JsonCursor } from './cursor.ts';
import { decodeString, Keys } from './keys.ts';

export interface JsonReading {
  readonly spelling: Spelling;
  readonly allowLoss: readonly Loss[];
}

const LOWER_N = 0x6e;

/** Calls `visit` with a cursor on each cell that is not NULL, and gives a `Misfit` its row. */
function eachValue({ bytes, starts }: Cells, visit: (cursor: JsonCursor, row: number) => void): void {
  const cursor = new JsonCursor(bytes);
  let row = 0;
  try {
    for (; row < starts.length; row++) {
      cursor.at = starts[row];
      if (starts[row] !== NULL_CELL) visit(cursor, row);
    }
  } catch (error) {
    throw error instanceof Misfit ? atRow(error, row) : error;
  }
}

/** Passes a value, and gives its start as a cell has it. */
function passValue(cursor: JsonCursor): number {
  const start = cursor.bytes[cursor.at] === LOWER_N ? NULL_CELL : cursor.at;
  cursor.value();
  return start;
}

/** The values of each of these keys in cells that hold objects. */
export function memberCells(objects: Cells, names: readonly string[], otherKeys: 'skip' | 'refuse'): Cells[] {
  const { length } = objects.starts;
  const members = names.map(() => ({
    bytes: objects.bytes,
    starts: new Int32Array(length).fill(NULL_CELL),
    ends: new Int32Array(length),
  }));
  const keys = new Keys(names);
  eachValue(objects, (cursor, row) => {
    if (cursor.bytes[cursor.at] !== ASCII.openBrace) throw new Misfit('it is not a JSON object');
    keys.startObject();
    for (let more = cursor.enter(ASCII.closeBrace); more; more = cursor.more(ASCII.closeBrace)) {
      const position = keys.read(cursor);
      const start = passValue(cursor);
      if (position < members.length) {
        members[position].starts[row] = start;
        members[position].ends[row] = cursor.at;
      } else if (otherKeys === 'refuse') throw new Misfit('it has a key that is not a field of the struct');
    }
  });
  return members;
}

function structVector(cells: Cells, schema: Schema, reading: JsonReading): Vector {
  const members = memberCells(
    cells,
    schema.map(({ name }) => name),
    'refuse',
  );
  const fields = schema.map(({ type }, i) => jsonVector(members[i], type, reading));
  return { layout: 'struct', length: cells.starts.length, validity: validityOf(cells.starts), fields };
}

function listVector(cells: Cells, item: DataType, reading: JsonReading): Vector {
  const { length } = cells.starts;
  const offsets = new Int32Array(length + 1);
  const starts: number[] = [];
  const ends: number[] = [];
  eachValue(cells, (cursor, row) => {
    if (cursor.bytes[cursor.at] !== ASCII.openBracket) throw new Misfit('it is not a JSON array');
    for (let more = cursor.enter(ASCII.closeBracket); more; more = cursor.more(ASCII.closeBracket)) {
      starts.push(passValue(cursor));
      ends.push(cursor.at);
      offsets[row + 1]++;
    }
  });
  for (let row = 0; row < length; row++) offsets[row + 1] += offsets[row];
  try {
    const items = jsonVector(
      { bytes: cells.bytes, starts: Int32Array.from(starts), ends: Int32Array.from(ends) },
      item,
      reading,
    );
    return { layout: 'list', length, validity: validityOf(cells.starts), offsets, items };
  } catch (error) {
    throw error instanceof Misfit ? atRow(error, offsets.findIndex((offset) => offset > error.row) - 1) : error;
  }
}

/** Narrows each string's cell to its text. An unescaped string is never longer, so it is written in place. */
function unquote(cells: Cells): void {
  const { bytes, starts, ends } = cells;
  eachValue(cells, (cursor, row) => {
    const start = starts[row];
    if (bytes[start] !== ASCII.quote) return;
    cursor.string();
    if (cursor.escaped) ends[row] = start + bytes.write(decodeString(bytes, start, ends[row]), start);
    else {
      starts[row]++;
      ends[row]--;
    }
  });
}

/** Throws a `Misfit` for a value that `type` cannot hold. The cells are used up. */
export function jsonVector(cells: Cells, type: DataType, reading: JsonReading): Vector {
  switch (type.kind) {
    case 'struct':
      return structVector(cells, type.fields, reading);
    case 'list':
      return listVector(cells, type.item, reading);
    case 'json':
      return textVector(cells);
    case 'map':
    case 'union':
      return planCast({ kind: 'json' }, type, reading.allowLoss)(textVector(cells));
    default:
      unquote(cells);
      return parseCells(cells, type, reading.spelling, reading.allowLoss);
  }
}
