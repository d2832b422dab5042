import { LadingError } from '../../../core/errors.ts';
import { getDecimal, setDecimal } from '../../../data/values/decimal.ts';
import { corrupt, STREAM, WORD } from '../format.ts';
import type { ColumnStreams, ReadValues } from './column-streams.ts';
import type { InStream } from './in-stream.ts';

const MAX_VARINT_BYTES = 19;
/** No writer has used a larger scale, and a damaged one must not make a huge power of ten. */
const MAX_SCALE = 100;
const POWERS_OF_TEN = Array.from({ length: 16 }, (_, i) => Number(10n ** BigInt(i)));

/** Reads zigzag varints of up to 128 bits into four words each. */
function readVarints(data: InStream, words: Int32Array): void {
  let { bytes, at: from } = data;
  for (let at = 0; at < words.length; at += 4) {
    if (bytes.length - from < MAX_VARINT_BYTES) {
      data.at = from;
      data.fill(MAX_VARINT_BYTES);
      ({ bytes, at: from } = data);
    }
    // Four bytes give a limb of 28 bits. Five limbs hold any value, and most values need one or two.
    let limb0 = 0;
    let limb1 = 0;
    let limb2 = 0;
    let limb3 = 0;
    let limb4 = 0;
    let byte = 0x80;
    for (let shift = 0; shift < 28 && byte >= 0x80; shift += 7) {
      byte = bytes[from++];
      limb0 |= (byte & 0x7f) << shift;
    }
    for (let shift = 0; shift < 28 && byte >= 0x80; shift += 7) {
      byte = bytes[from++];
      limb1 |= (byte & 0x7f) << shift;
    }
    for (let shift = 0; shift < 28 && byte >= 0x80; shift += 7) {
      byte = bytes[from++];
      limb2 |= (byte & 0x7f) << shift;
    }
    for (let shift = 0; shift < 28 && byte >= 0x80; shift += 7) {
      byte = bytes[from++];
      limb3 |= (byte & 0x7f) << shift;
    }
    for (let shift = 0; shift < 21 && byte >= 0x80; shift += 7) {
      byte = bytes[from++];
      limb4 |= (byte & 0x7f) << shift;
    }
    if (from > bytes.length || byte >= 0x80 || limb4 > 0xffff)
      throw corrupt('a decimal is cut off or wider than 128 bits');
    const sign = -(limb0 & 1);
    words[at] = ((limb0 >>> 1) | (limb1 << 27)) ^ sign;
    words[at + 1] = ((limb1 >>> 5) | (limb2 << 23)) ^ sign;
    words[at + 2] = ((limb2 >>> 9) | (limb3 << 19)) ^ sign;
    words[at + 3] = ((limb3 >>> 13) | (limb4 << 15)) ^ sign;
  }
  data.at = from;
}

/** Each value has a scale of its own, as Hive drops trailing zeros. All are brought to the column's, exactly. */
export function decimalValues(streams: ColumnStreams, precision: number, scale: number): ReadValues {
  const data = streams.raw(STREAM.data);
  const scalesData = streams.ints(STREAM.secondary, 'signed');
  const limit = 10n ** BigInt(precision);
  /** A value that is below this as a double is below the limit, whatever the rounding. */
  const surelyFits = Number(limit) * (1 - 2 ** -40);

  const rescaleSlowly = (words: Uint32Array, row: number, shift: number): void => {
    if (Math.abs(shift) > MAX_SCALE) throw corrupt('a decimal has a scale out of range');
    const stored = getDecimal(words, row);
    const factor = 10n ** BigInt(Math.abs(shift));
    const value = shift < 0 ? stored / factor : stored * factor;
    if (value >= limit || value <= -limit || (shift < 0 && value * factor !== stored)) {
      const message = `A value has more digits than decimal(${precision},${scale}) holds. Write the file with a wider type.`;
      throw new LadingError('BadData', message);
    }
    setDecimal(words, row, value);
  };

  return (length) => {
    data.expect(length);
    const scales = scalesData.readInts(length);
    const signed = new Int32Array(length * 4);
    const words = new Uint32Array(signed.buffer);
    readVarints(data, signed);
    for (let row = 0, at = 0; row < length; row++, at += 4) {
      const shift = scale - scales[row];
      const near = ((signed[at + 3] * WORD + words[at + 2]) * WORD + words[at + 1]) * WORD + words[at];
      if (shift === 0 && Math.abs(near) < surelyFits) continue;
      const scaled = shift > 0 && shift < POWERS_OF_TEN.length ? near * POWERS_OF_TEN[shift] : Number.NaN;
      if (Number.isSafeInteger(scaled) && Math.abs(scaled) < surelyFits) {
        const high = Math.floor(scaled / WORD);
        signed[at] = scaled - high * WORD;
        signed[at + 1] = high;
      } else rescaleSlowly(words, row, shift);
    }
    return { layout: 'decimal', length, validity: undefined, words };
  };
}
