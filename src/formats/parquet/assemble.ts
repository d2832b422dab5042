/** Rebuilds a column, with its NULLs and nesting, from the entries of its leaves. */

import { isTime } from '../../data/time/time-units.ts';
import { vectorOf } from '../../data/values/values.ts';
import { take } from '../../data/vectors/select.ts';
import { getBit, type LongVector, type NumberVector, newBits, setBit, type Vector } from '../../data/vectors/vector.ts';
import { damaged } from './bytes.ts';
import type { Entries } from './page.ts';
import { type Column, type LeafColumn, type Levels, leavesOf } from './read-schema.ts';

interface Slots {
  readonly length: number;
  readonly validity: Uint8Array | undefined;
}

function slotsOf({ count, repetitions, definitions }: Entries, { repetition, slot, defined }: Levels): Slots {
  if (!repetitions && !definitions) return { length: count, validity: undefined };
  const validity = newBits(count);
  let [length, valid] = [0, 0];
  for (let i = 0; i < count; i++) {
    const level = definitions ? definitions[i] : defined;
    if (level < slot || (repetitions && repetitions[i] > repetition)) continue;
    if (level >= defined) {
      setBit(validity, length);
      valid++;
    }
    length++;
  }
  return { length, validity: valid === length ? undefined : validity };
}

function offsetsOf(
  { count, repetitions, definitions }: Entries,
  list: Levels,
  item: Levels,
  length: number,
): Int32Array {
  const offsets = new Int32Array(length + 1);
  for (let i = 0, row = 0, items = 0; i < count; i++) {
    const repeats = repetitions ? repetitions[i] : 0;
    const level = definitions ? definitions[i] : item.slot;
    if (repeats <= list.repetition && level >= list.slot) row++;
    if (row === 0 && level >= item.slot) throw damaged('a list continues a row that did not start');
    if (repeats <= item.repetition && level >= item.slot) items++;
    offsets[row] = items;
  }
  return offsets;
}

/** Gives each NULL a slot among the values. */
function spread(values: Vector, leaf: LeafColumn, { length, validity }: Slots): Vector {
  if (values.length === 0) return vectorOf(leaf.type, new Array(length).fill(null));
  if (validity === undefined) return values;
  if (values.layout === 'bytes') {
    const offsets = new Int32Array(length + 1).fill(values.offsets[0], 0, 1);
    for (let row = 0, next = 0; row < length; row++) {
      if (getBit(validity, row)) next++;
      offsets[row + 1] = values.offsets[next];
    }
    return { ...values, length, validity, offsets };
  }
  const rows = new Int32Array(length);
  for (let row = 0, next = 0; row < length; row++) if (getBit(validity, row)) rows[row] = next++;
  return { ...take(values, rows), validity };
}

export function assemble(column: Column, entriesOf: ReadonlyMap<LeafColumn, Entries>): Vector {
  const entries = entriesOf.get(leavesOf(column)[0]) as Entries;
  const slots = slotsOf(entries, column);
  if (column.shape === 'leaf') return spread(entries.values, column, slots);
  if (column.shape === 'list') {
    const offsets = offsetsOf(entries, column, column.item, slots.length);
    return { layout: 'list', ...slots, offsets, items: assemble(column.item, entriesOf) };
  }
  const fields = column.fields.map((field) => assemble(field, entriesOf));
  if (fields.some((field) => field.length !== slots.length)) throw damaged("a struct's fields differ in length");
  if (isTime(column.type)) {
    const [micros, nanos] = fields as [LongVector, NumberVector];
    return { layout: 'time', ...slots, micros: micros.values, nanos: new Uint16Array(nanos.values) };
  }
  const isEmpty = column.type.kind === 'struct' && column.type.fields.length === 0;
  return { layout: 'struct', ...slots, fields: isEmpty ? [] : fields };
}
