import { wordsOf } from '../../../data/cast/words.ts';
import { getDecimal } from '../../../data/values/decimal.ts';
import type { DecimalVector } from '../../../data/vectors/vector.ts';
import type { Column } from '../columns.ts';
import { STREAM } from '../format.ts';
import { ColumnWriter, UnfitValue } from './column-writer.ts';
import { IntEncoder } from './int-encoder.ts';
import { OutStream } from './out-stream.ts';

const MAX_VARINT_BYTES = 19;

function isBelow(words: Int32Array, a: number, b: number): boolean {
  if (words[a + 3] !== words[b + 3]) return words[a + 3] < words[b + 3];
  let word = 2;
  while (word > 0 && words[a + word] === words[b + word]) word--;
  return words[a + word] >>> 0 < words[b + word] >>> 0;
}

/** Each value is a zigzag varint of up to 128 bits, with its scale in a second stream. */
export class DecimalWriter extends ColumnWriter<DecimalVector> {
  readonly #data = this.stream(STREAM.data, new OutStream());
  readonly #scales = this.stream(STREAM.secondary, new IntEncoder('signed'));
  readonly #precision: number;
  readonly #scale: number;

  constructor(column: Column, precision: number, scale: number) {
    super(column);
    this.#precision = precision;
    this.#scale = scale;
  }

  protected writeValues(vector: DecimalVector): void {
    const words = wordsOf(vector.words);
    const bytes = this.#data.reserve(vector.length * MAX_VARINT_BYTES);
    let size = this.#data.size;
    let least = 0;
    let greatest = 0;
    for (let at = 0; at < vector.length * 4; at += 4) {
      if (isBelow(words, at, least)) least = at;
      else if (isBelow(words, greatest, at)) greatest = at;
      const sign = words[at + 3] >> 31;
      let w0 = (words[at] << 1) ^ sign;
      let w1 = ((words[at + 1] << 1) | (words[at] >>> 31)) ^ sign;
      let w2 = ((words[at + 2] << 1) | (words[at + 1] >>> 31)) ^ sign;
      let w3 = ((words[at + 3] << 1) | (words[at + 2] >>> 31)) ^ sign;
      while (((w0 >>> 7) | w1 | w2 | w3) !== 0) {
        bytes[size++] = w0 | 0x80;
        w0 = (w0 >>> 7) | (w1 << 25);
        w1 = (w1 >>> 7) | (w2 << 25);
        w2 = (w2 >>> 7) | (w3 << 25);
        w3 >>>= 7;
      }
      bytes[size++] = w0;
    }
    this.#data.size = size;
    this.#scales.addAll(new Int32Array(vector.length).fill(this.#scale));
    this.summary.include(this.#checked(vector, least / 4), this.#checked(vector, greatest / 4));
  }

  /** Hive would read a value with too many digits as NULL. */
  #checked(vector: DecimalVector, row: number): bigint {
    const value = getDecimal(vector.words, row);
    if ((value < 0n ? -value : value) < 10n ** BigInt(this.#precision)) return value;
    throw new UnfitValue(this.column, row, `The value has more than ${this.#precision} digits. Use a wider decimal.`);
  }
}
