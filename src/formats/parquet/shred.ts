import { wideFields } from '../../data/time/time-units.ts';
import type { DataType } from '../../data/types/types.ts';
import { allRows, take } from '../../data/vectors/select.ts';
import { getBit, type ListVector, newBits, type StructVector, type Vector } from '../../data/vectors/vector.ts';
import type { Entries } from './page.ts';
import { type Form, storedFields } from './write-schema.ts';

/** The level streams down to some depth. `slots` gives each entry's slot in the vector there, or -1 if it ended above. */
interface Walk {
  readonly repetitions: Uint8Array | undefined;
  readonly definitions: Uint8Array;
  readonly slots: Int32Array;
  readonly depth: number;
}

function withoutNulls(vector: Vector): Vector {
  const { validity, length } = vector;
  if (validity === undefined) return vector;
  const rows = new Int32Array(length);
  let count = 0;
  for (let row = 0; row < length; row++) if (getBit(validity, row)) rows[count++] = row;
  const bare = { ...vector, validity: undefined };
  return count === length ? bare : take(bare, rows.subarray(0, count));
}

function enterOptional(walk: Walk, { validity }: Vector): Walk {
  const definitions = walk.definitions.slice();
  const slots = walk.slots.slice();
  for (let i = 0; i < slots.length; i++) {
    if (slots[i] >= 0 && (!validity || getBit(validity, slots[i]))) definitions[i]++;
    else slots[i] = -1;
  }
  return { ...walk, definitions, slots };
}

function enterList(walk: Walk, { offsets, length }: ListVector): Walk {
  const most = walk.slots.length + offsets[length];
  const [repetitions, definitions, slots] = [new Uint8Array(most), new Uint8Array(most), new Int32Array(most)];
  const depth = walk.depth + 1;
  let count = 0;
  for (let i = 0; i < walk.slots.length; i++) {
    const slot = walk.slots[i];
    const items = slot < 0 ? 0 : offsets[slot + 1] - offsets[slot];
    for (let item = 0; item < Math.max(items, 1); item++, count++) {
      repetitions[count] = item > 0 ? depth : walk.repetitions ? walk.repetitions[i] : 0;
      definitions[count] = walk.definitions[i] + (items > 0 ? 1 : 0);
      slots[count] = items > 0 ? offsets[slot] + item : -1;
    }
  }
  return {
    repetitions: repetitions.subarray(0, count),
    definitions: definitions.subarray(0, count),
    slots: slots.subarray(0, count),
    depth,
  };
}

function membersOf(vector: Vector): readonly Vector[] {
  const { length } = vector;
  if (vector.layout === 'time') return wideFields(vector);
  const { fields } = vector as StructVector;
  return fields.length > 0 ? fields : [{ layout: 'bits', length, validity: newBits(length), bits: newBits(length) }];
}

/** `vector` is trimmed, and has no NULL key unless `form` allows it. */
export function shred(vector: Vector, type: DataType, form: Form): Entries[] {
  const { length, validity } = vector;
  if (vector.layout !== 'list' && !storedFields(type, form)) {
    const definitions = validity && new Uint8Array(length);
    for (let row = 0; definitions && validity && row < length; row++) {
      definitions[row] = (validity[row >>> 3] >>> (row & 7)) & 1;
    }
    return [{ count: length, repetitions: undefined, definitions, values: withoutNulls(vector) }];
  }
  const visit = (vector: Vector, type: DataType, above: Walk, isRequired = false): Entries[] => {
    const walk = isRequired ? above : enterOptional(above, vector);
    const fields = storedFields(type, form);
    if (fields) return membersOf(vector).flatMap((member, i) => visit(member, fields[i].type, walk));
    if (vector.layout === 'list' && type.kind === 'list')
      return visit(vector.items, type.item, enterList(walk, vector));
    if (vector.layout === 'list' && type.kind === 'map') {
      const [keys, values] = membersOf(vector.items);
      const entries = enterList(walk, vector);
      return [...visit(keys, type.key, entries, !form.nullKeys), ...visit(values, type.value, entries)];
    }
    const { repetitions, definitions } = walk;
    return [{ count: definitions.length, repetitions, definitions, values: withoutNulls(vector) }];
  };
  const slots = allRows(length);
  return visit(vector, type, { repetitions: undefined, definitions: new Uint8Array(length), slots, depth: 0 });
}
