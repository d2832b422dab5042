/** Converts lists, maps, structs and unions by converting their parts. */

import { type DataType, fieldsOf, itemOf } from '../types/types.ts';
import { valueAt } from '../values/values.ts';
import { allRows, take } from '../vectors/select.ts';
import { bothValid } from '../vectors/trim.ts';
import { isValid, type ListVector, type StructVector, type Vector } from '../vectors/vector.ts';
import { checkKeys } from './json.ts';
import { matchColumns } from './match.ts';
import { atRow, type Cast, Misfit, NoCast, nullVector, unchanged } from './parts.ts';

type Plan = (from: DataType, to: DataType) => Cast;

/** The same lists with no item that no row holds, since such an item may be anything. */
function withoutStrayItems(vector: ListVector): ListVector {
  const { offsets, length, items } = vector;
  let tight = offsets[0] === 0 && offsets[length] === items.length;
  for (let row = 0; tight && row < length; row++) tight = isValid(vector, row) || offsets[row] === offsets[row + 1];
  return tight ? vector : (take(vector, allRows(length)) as ListVector);
}

/** A struct's field, NULL wherever the struct is. */
function fieldWithin({ validity, fields, length }: StructVector, index: number): Vector {
  const field = fields[index];
  if (validity === undefined) return field;
  return { ...field, validity: bothValid(validity, field.validity, length) };
}

function planItems(cast: Cast): Cast {
  if (cast === unchanged) return unchanged;
  return (vector) => {
    const lists = withoutStrayItems(vector as ListVector);
    try {
      return { ...lists, items: cast(lists.items) };
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
      error.path = `[]${error.path}`;
      throw atRow(error, lists.offsets.findIndex((offset) => offset > error.row) - 1);
    }
  };
}

function planFields(from: DataType, to: DataType, plan: Plan): Cast {
  const [source, target] = [fieldsOf(from), fieldsOf(to)];
  const { sources, extra } = matchColumns(source, target);
  if (extra.length > 0) throw new NoCast(`the field "${extra[0].name}" would be lost`);
  const casts = target.map(({ type }, i) => (sources[i] < 0 ? undefined : plan(source[sources[i]].type, type)));
  if (casts.every((cast, i) => cast === unchanged && sources[i] === i)) return unchanged;
  return (vector) => {
    const struct = vector as StructVector;
    const fields = target.map(({ name, type }, i) => {
      try {
        return casts[i]?.(fieldWithin(struct, sources[i])) ?? nullVector(type, vector.length);
      } catch (error) {
        if (error instanceof Misfit) error.path = `.${name}${error.path}`;
        throw error;
      }
    });
    return { ...struct, fields };
  };
}

/** Different keys can become one, as the texts `1` and `01` do. */
function withDistinctKeys(cast: Cast, keyType: DataType): Cast {
  return (vector) => {
    const maps = cast(vector) as ListVector;
    const keys = (maps.items as StructVector).fields[0];
    for (let row = 0; row < maps.length; row++) {
      const [start, end] = [maps.offsets[row], maps.offsets[row + 1]];
      if (end - start < 2) continue;
      const values = Array.from({ length: end - start }, (_, i) => valueAt(keys, keyType, start + i));
      try {
        checkKeys(keyType, values);
      } catch (error) {
        throw atRow(error, row);
      }
    }
    return maps;
  };
}

/** Undefined unless both types are nested in the same way. A struct's fields pair by name, and a missing one is NULL. */
export function planNestedCast(from: DataType, to: DataType, plan: Plan): Cast | undefined {
  if (from.kind === 'map' && to.kind === 'map') {
    const cast = planItems(plan(itemOf(from), itemOf(to)));
    return plan(from.key, to.key) === unchanged ? cast : withDistinctKeys(cast, to.key);
  }
  if (from.kind === 'list' && to.kind === 'list') return planItems(plan(from.item, to.item));
  if (from.kind === to.kind && (to.kind === 'struct' || to.kind === 'union')) return planFields(from, to, plan);
  // Formats with no union type hold one as the struct that it is laid out as.
  if (from.kind === 'union' && to.kind === 'struct') return planFields(from, to, plan);
  return undefined;
}
