/** Writers of booleans, integers, dates and floats. */

import { wordsOf } from '../../../data/cast/words.ts';
import type { BitsVector, LongVector, NumberVector } from '../../../data/vectors/vector.ts';
import { bytesOf } from '../../../data/vectors/views.ts';
import { countBits } from '../bitmaps.ts';
import type { Column } from '../columns.ts';
import { ENCODING, STREAM, WORD } from '../format.ts';
import { BitEncoder, ByteEncoder } from './byte-encoder.ts';
import { ColumnWriter } from './column-writer.ts';
import { IntEncoder } from './int-encoder.ts';
import { OutStream } from './out-stream.ts';
import type { Summary } from './statistics.ts';

function asInt32({ values, length }: NumberVector): Int32Array {
  return values instanceof Int32Array ? values.subarray(0, length) : new Int32Array(values.subarray(0, length));
}

/** A sum of doubles is exact if no partial sum can have left the safe range. */
function exactSum(sum: number, count: number, min: number, max: number): number {
  return Math.max(-min, max) * count <= Number.MAX_SAFE_INTEGER ? sum : Number.NaN;
}

function summarize(values: Int32Array, summary: Summary): void {
  let min = values[0];
  let max = min;
  let sum = 0;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (value < min) min = value;
    if (value > max) max = value;
    sum += value;
  }
  summary.include(min, max);
  summary.addExactly(exactSum(sum, values.length, min, max));
}

export class BooleanWriter extends ColumnWriter<BitsVector> {
  readonly #data = this.stream(STREAM.data, new BitEncoder());

  constructor(column: Column) {
    super(column, ENCODING.direct);
  }

  protected writeValues({ bits, length }: BitsVector): void {
    this.#data.add(bits, length);
    this.summary.sum += countBits(bits, length);
  }
}

export class ByteWriter extends ColumnWriter<NumberVector> {
  readonly #data = this.stream(STREAM.data, new ByteEncoder());

  constructor(column: Column) {
    super(column, ENCODING.direct);
  }

  protected writeValues(vector: NumberVector): void {
    this.#data.pending.append(bytesOf(vector.values), 0, vector.length);
    summarize(asInt32(vector), this.summary);
  }
}

export class IntWriter extends ColumnWriter<NumberVector> {
  readonly #data = this.stream(STREAM.data, new IntEncoder('signed'));

  protected writeValues(vector: NumberVector): void {
    const values = asInt32(vector);
    this.#data.addAll(values);
    summarize(values, this.summary);
  }
}

export class LongWriter extends ColumnWriter<LongVector> {
  readonly #data = this.stream(STREAM.data, new IntEncoder('signed'));

  protected writeValues({ values, length }: LongVector): void {
    const words = wordsOf(values);
    const data = this.#data;
    let least = 0;
    let greatest = 0;
    let sum = 0;
    for (let at = 0; at < length * 2; at += 2) {
      const low = words[at];
      const high = words[at + 1];
      data.add(low, high);
      sum += high * WORD + (low >>> 0);
      if (high < words[least + 1] || (high === words[least + 1] && low >>> 0 < words[least] >>> 0)) least = at;
      if (high > words[greatest + 1] || (high === words[greatest + 1] && low >>> 0 > words[greatest] >>> 0)) {
        greatest = at;
      }
    }
    const [min, max] = [values[least / 2], values[greatest / 2]];
    this.summary.include(min, max);
    this.summary.addExactly(exactSum(sum, length, Number(min), Number(max)));
  }
}

export class FloatWriter extends ColumnWriter<NumberVector> {
  readonly #data = this.stream(STREAM.data, new OutStream());

  constructor(column: Column) {
    super(column, ENCODING.direct);
  }

  protected writeValues({ values, length }: NumberVector): void {
    this.#data.append(bytesOf(values), 0, length * values.BYTES_PER_ELEMENT);
    let min = Number.POSITIVE_INFINITY;
    let max = Number.NEGATIVE_INFINITY;
    let sum = 0;
    for (let i = 0; i < length; i++) {
      const value = values[i];
      if (value < min) min = value;
      if (value > max) max = value;
      sum += value;
    }
    this.summary.sum += sum;
    // Readers disagree on where NaN sorts. Newer ones ignore bounds beside a sum of NaN; older ones get the widest.
    if (Number.isNaN(sum)) this.summary.include(Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY);
    else this.summary.include(min, max);
  }
}
