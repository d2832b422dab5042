/** The delta encodings. Those that can hold far more than their own size are read a part at a time. */
import { BytesBuilder, copyBytes } from '../../data/vectors/bytes-builder.ts';
import type { BytesVector } from '../../data/vectors/vector.ts';
import { type ByteReader, damaged } from './bytes.ts';
import { type Element, Physical } from './format.ts';
import { bitsAt, unpack } from './hybrid.ts';

function halves(value: bigint): [low: number, high: number] {
  return [Number(value & 0xffff_ffffn), Number(BigInt.asIntN(32, value >> 32n))];
}

/** Gives the next so many of `length` integers, of one or two 32-bit words each. Sums wrap around, as the format asks. */
export function openDeltas(input: ByteReader, length: number, words: 1 | 2): (count: number) => Int32Array {
  const [blockSize, miniBlocks, total] = [input.varint(), input.varint(), input.varint()];
  const size = blockSize / miniBlocks;
  if (total !== length || !(size > 0 && size % 8 === 0)) throw damaged('a delta header does not match its page');
  const lows = new Int32Array(Math.min(size, length));
  let last = halves(input.zigzagLong());
  let least = last;
  let [widths, bytes]: Uint8Array[] = [];
  let [done, block, width, place, used] = [0, miniBlocks, 0, 0, 0];

  const nextMiniBlock = (left: number): void => {
    if (block === miniBlocks) [least, widths, block] = [halves(input.zigzagLong()), input.take(miniBlocks), 0];
    [width, place, used] = [widths[block++], 0, Math.min(size, left)];
    if (width > 64) throw damaged('a bit width is over 64');
    bytes = input.take(Math.max(Math.ceil((used * width) / 8), Math.min((size * width) / 8, input.remaining)));
    if (width <= 32) unpack(bytes, width, lows, 0, used);
  };

  return (count) => {
    const out = new Int32Array(count * words);
    let [low, high] = last;
    let row = done === 0 && count > 0 ? 1 : 0;
    if (row === 1) out.set(last.slice(0, words));
    while (row < count) {
      if (place === used) nextMiniBlock(length - done - row);
      const [leastLow, leastHigh] = least;
      const end = Math.min(used, place + count - row);
      for (let i = place; i < end; i++, row++) {
        const sum = low + leastLow + ((width <= 32 ? lows[i] : bitsAt(bytes, i * width, 32)) >>> 0);
        const upper = width <= 32 ? 0 : bitsAt(bytes, i * width + 32, width - 32);
        low = sum >>> 0;
        high = (high + leastHigh + upper + Math.floor(sum / 2 ** 32)) | 0;
        out[row * words] = low;
        if (words === 2) out[row * 2 + 1] = high;
      }
      place = end;
    }
    [last, done] = [[low, high], done + count];
    return out;
  };
}

export function decodeDeltaLengths(input: ByteReader, length: number): BytesVector {
  const sizes = openDeltas(input, length, 1)(length);
  const offsets = new Int32Array(length + 1);
  for (let row = 0; row < length; row++) {
    if (sizes[row] < 0 || offsets[row] + sizes[row] > input.remaining) throw damaged('a value is longer than its page');
    offsets[row + 1] = offsets[row] + sizes[row];
  }
  return { layout: 'bytes', length, validity: undefined, offsets, bytes: input.take(offsets[length]) };
}

/** Each value shares a prefix with the one before. */
export function openDeltaBytes(
  input: ByteReader,
  element: Element,
  length: number,
): { readonly longest: number; read(count: number): BytesVector } {
  const prefixes = openDeltas(input, length, 1)(length);
  const { bytes, offsets } = decodeDeltaLengths(input, length);
  let longest = 0;
  for (let row = 0, size = 0; row < length; row++) {
    if (prefixes[row] >>> 0 > size) throw damaged('a prefix is longer than its value');
    size = prefixes[row] + offsets[row + 1] - offsets[row];
    if (element.physical === Physical.fixed && size !== element.width) throw damaged('a value has the wrong width');
    longest = Math.max(longest, size);
  }
  const value = new Uint8Array(longest);
  let row = 0;
  const read = (count: number): BytesVector => {
    const builder = new BytesBuilder(count);
    for (const end = row + count; row < end; row++) {
      copyBytes(bytes, offsets[row], offsets[row + 1], value, prefixes[row]);
      builder.append(value, 0, prefixes[row] + offsets[row + 1] - offsets[row]);
    }
    return builder.finish();
  };
  return { longest, read };
}
