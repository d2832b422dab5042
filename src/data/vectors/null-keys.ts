/** Maps with a NULL key, which ORC holds, and neither Parquet nor JSON does. */
import { containsType } from '../time/time-units.ts';
import { type DataType, fieldsOf, itemOf } from '../types/types.ts';
import { trim } from './trim.ts';
import { isValid, type StructVector, type Vector } from './vector.ts';

function earliest(rows: readonly number[]): number {
  const found = rows.filter((row) => row >= 0);
  return found.length === 0 ? -1 : Math.min(...found);
}

function firstNull(vector: Vector): number {
  for (let row = 0; vector.validity && row < vector.length; row++) if (!isValid(vector, row)) return row;
  return -1;
}

function search(vector: Vector, type: DataType): number {
  if (vector.layout === 'struct')
    return earliest(fieldsOf(type).map((field, i) => search(vector.fields[i], field.type)));
  if (vector.layout !== 'list') return -1;
  const own = type.kind === 'map' ? firstNull((vector.items as StructVector).fields[0]) : -1;
  const item = earliest([own, search(vector.items, itemOf(type))]);
  return item < 0 ? -1 : vector.offsets.findIndex((offset) => offset > item) - 1;
}

/** The first row that has one, at any depth; -1 if there is none. */
export function firstNullKey(vector: Vector, type: DataType): number {
  return containsType(type, ({ kind }) => kind === 'map') ? search(trim(vector), type) : -1;
}
