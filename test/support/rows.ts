import { parseSchema } from '../../src/data/types/type-text.ts';
import type { DataType } from '../../src/data/types/types.ts';
import { formatValue, parseValue } from '../../src/data/values/value-text.ts';
import { batchOf, rowsOf, type Value } from '../../src/data/values/values.ts';
import type { Batch, Batches } from '../../src/data/vectors/vector.ts';

type Cell = string | number | bigint | boolean | null | readonly Cell[];

function cellValue(type: DataType, cell: Cell): Value {
  if (cell === null) return null;
  const cells = cell as readonly Cell[];
  if (type.kind === 'list') return cells.map((item) => cellValue(type.item, item));
  if (type.kind === 'struct') return type.fields.map((field, i) => cellValue(field.type, cells[i]));
  if (type.kind === 'map')
    return (cells as Cell[][]).map(([k, v]) => [cellValue(type.key, k), cellValue(type.value, v)]);
  const value = parseValue(type, String(cell));
  if (value === undefined) throw new Error(`${cell} is not a ${type.kind}`);
  return value;
}

/** A batch from type names and cell texts. Lists and structs are arrays, and a map is an array of pairs. */
export function table(columns: Record<string, string>, rows: readonly (readonly Cell[])[]): Batch {
  const schema = parseSchema(columns);
  return batchOf(
    schema,
    rows.map((row) => schema.map(({ type }, i) => cellValue(type, row[i]))),
  );
}

/** Every row as the exact text of its cells. */
export async function textRows(batches: Batches | Batch): Promise<(string | null)[][]> {
  const rows = [];
  for await (const batch of 'columns' in batches ? [batches] : batches) {
    for (const row of rowsOf(batch))
      rows.push(row.map((value, i) => (value === null ? null : formatValue(batch.schema[i].type, value))));
  }
  return rows;
}

/** The rows in an order that does not depend on how they were read. */
export function sorted<T>(rows: readonly T[]): T[] {
  return rows
    .map((row) => [JSON.stringify(row), row] as const)
    .sort(([a], [b]) => (a < b ? -1 : Number(a > b)))
    .map(([, row]) => row);
}
