/** Decodes structs, lists, maps and unions from their children, whose values may be NULL. */
import { LadingError } from '../../../core/errors.ts';
import { newBits, type StructVector, setBit, type Vector } from '../../../data/vectors/vector.ts';
import { corrupt, STREAM } from '../format.ts';
import type { ColumnStreams, ReadValues } from './column-streams.ts';
import { spread } from './spread.ts';

/** Runs let a few bytes stand for billions of items, so their streams' sizes are no bound. */
const MAX_ITEMS = 1 << 27;

export function structValues(fields: readonly ReadValues[]): (count: number) => StructVector {
  return (length) => ({ layout: 'struct', length, validity: undefined, fields: fields.map((read) => read(length)) });
}

export function listValues(streams: ColumnStreams, readItems: ReadValues): ReadValues {
  const lengths = streams.ints(STREAM.length, 'unsigned');
  return (length) => {
    const offsets = lengths.readOffsets(length);
    if (offsets[length] > MAX_ITEMS) {
      throw new LadingError(
        'BadData',
        `One batch has over ${MAX_ITEMS} items: the file is damaged, or its lists too long.`,
      );
    }
    return { layout: 'list', length, validity: undefined, offsets, items: readItems(offsets[length]) };
  };
}

export function unionValues(streams: ColumnStreams, variants: readonly ReadValues[]): ReadValues {
  const data = streams.bytes(STREAM.data);
  return (length) => {
    const tags = data.read(length);
    const masks = variants.map(() => newBits(length));
    const counts = variants.map(() => 0);
    for (let row = 0; row < length; row++) {
      if (tags[row] >= variants.length) throw corrupt('a union has a tag with no type');
      setBit(masks[tags[row]], row);
      counts[tags[row]]++;
    }
    const tag: Vector = { layout: 'number', length, validity: undefined, values: new Int8Array(tags.buffer) };
    const fields = variants.map((read, i) => spread(read(counts[i]), masks[i], length));
    return { layout: 'struct', length, validity: undefined, fields: [tag, ...fields] };
  };
}
