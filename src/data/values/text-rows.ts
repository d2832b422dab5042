/** Rows as exact text, which most database drivers can give and take. It makes a string of each cell, so Arrow is faster. */
import { LadingError } from '../../core/errors.ts';
import { castVector } from '../cast/index.ts';
import { formatType } from '../types/type-text.ts';
import type { DataType, Field, Schema } from '../types/types.ts';
import type { Batch, Vector } from '../vectors/vector.ts';
import { formatValue, parseValue } from './value-text.ts';
import { rowsOf, type Value, vectorOf } from './values.ts';

export type TextRow = readonly (string | null)[];

const TEXT: DataType = { kind: 'string' };
const NESTED: readonly DataType['kind'][] = ['list', 'map', 'struct', 'union'];

function columnOf({ name, type }: Field, cells: readonly unknown[]): Vector {
  // A cast reads JSON, and checks the length of a string.
  const read = NESTED.includes(type.kind) || type.kind === 'string' ? TEXT : type;
  const values = cells.map((cell): Value => {
    if (cell === null) return null;
    if (typeof cell !== 'string')
      throw new LadingError(
        'Invalid',
        `Column "${name}" has a value of the JavaScript type ${typeof cell}. Give text or null.`,
      );
    const value = parseValue(read, cell);
    if (value !== undefined) return value;
    const cause = `has a value that ${formatType(type)} cannot hold exactly`;
    throw new LadingError('BadData', `Column "${name}" ${cause}. Leave out its row, or read the column as text.`);
  });
  return castVector(vectorOf(read, values), read, type, { column: name });
}

/**
 * Makes a batch from rows of text, in the forms of `batchToText`. A value that its type cannot hold is an error.
 *
 * @example
 * batchFromText([{ name: 'id', type: { kind: 'int64' } }], [['9007199254740993'], [null]]);
 */
export function batchFromText(schema: Schema, rows: readonly TextRow[]): Batch {
  const columns = schema.map((field, i) =>
    columnOf(
      field,
      rows.map((row) => row[i]),
    ),
  );
  return { schema, length: rows.length, columns };
}

/** Each value's exact text: booleans as `true`, binary as hex, a zoned timestamp in UTC with `Z`, and nested values as JSON. */
export function batchToText(batch: Batch): (string | null)[][] {
  return rowsOf(batch).map((row) =>
    row.map((value, i) => (value === null ? null : formatValue(batch.schema[i].type, value))),
  );
}
