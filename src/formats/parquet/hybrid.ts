/** The mix of repeated and bit-packed runs in which Parquet holds levels and dictionary indices. */

import { ByteWriter } from '../byte-io.ts';
import { type ByteReader, damaged } from './bytes.ts';

export type Integers = Uint8Array | Int32Array;

export function bitWidth(max: number): number {
  return 32 - Math.clz32(max);
}

/** Unpacks `count` values of up to 32 bits, lowest bit first. */
export function unpack(bytes: Uint8Array, width: number, out: Integers, start: number, count: number): void {
  if (width > 24) {
    for (let i = 0, bit = 0; i < count; i++, bit += width) out[start + i] = bitsAt(bytes, bit, width);
    return;
  }
  const mask = (1 << width) - 1;
  for (let i = start, end = start + count, at = 0, held = 0, bits = 0; i < end; i++) {
    for (; bits < width; bits += 8) held |= bytes[at++] << bits;
    out[i] = held & mask;
    held >>>= width;
    bits -= width;
  }
}

/** Up to 32 bits from any bit position. */
export function bitsAt(bytes: Uint8Array, bit: number, width: number): number {
  let value = 0;
  for (let got = -(bit & 7), at = bit >>> 3; got < width; got += 8, at++) {
    value |= got < 0 ? bytes[at] >>> -got : bytes[at] << got;
  }
  return width === 32 ? value : value & (2 ** width - 1);
}

/** Reads runs a part at a time, since one run may stand for any number of values. */
export class HybridReader {
  readonly #input: ByteReader;
  readonly #width: number;
  /** The current run: its packed bytes or its one value, and how many of its values are read and left. */
  #packed: Uint8Array | undefined;
  #value = 0;
  #done = 0;
  #left = 0;

  constructor(input: ByteReader, width: number) {
    if (width > 32) throw damaged('a bit width is over 32');
    this.#input = input;
    this.#width = width;
  }

  read<T extends Integers>(out: T): T {
    for (let filled = 0; filled < out.length; ) {
      while (this.#left === 0) this.#nextRun();
      const count = Math.min(this.#left, out.length - filled);
      if (this.#packed) this.#unpack(this.#packed, out, filled, count);
      else out.fill(this.#value, filled, filled + count);
      this.#done += count;
      this.#left -= count;
      filled += count;
    }
    return out;
  }

  #nextRun(): void {
    const input = this.#input;
    const header = input.varint();
    const run = Math.floor(header / 2);
    // Some writers leave out the padding of the last run.
    this.#packed = header % 2 === 1 ? input.take(Math.min(run * this.#width, input.remaining)) : undefined;
    this.#left = this.#packed ? run * 8 : run;
    this.#done = 0;
    this.#value = 0;
    for (let bits = 0; !this.#packed && bits < this.#width; bits += 8) this.#value |= input.byte() << bits;
  }

  #unpack(packed: Uint8Array, out: Integers, start: number, count: number): void {
    const [width, done] = [this.#width, this.#done];
    if ((done + count) * width > packed.length * 8) throw damaged('a page has too few values');
    // Eight values start at a whole byte.
    const odd = Math.min(count, -done & 7);
    for (let i = 0; i < odd; i++) out[start + i] = bitsAt(packed, (done + i) * width, width);
    unpack(done === 0 ? packed : packed.subarray(((done + odd) * width) / 8), width, out, start + odd, count - odd);
  }
}

/** A shorter repeat costs more as its own run than packed. */
const SHORTEST_RUN = 32;

function writePacked(output: ByteWriter, values: Integers, start: number, end: number, width: number): void {
  if (start === end) return;
  const groups = (end - start + 7) >>> 3;
  output.varint(groups * 2 + 1);
  output.reserve(groups * width);
  const { bytes } = output;
  let at = output.at;
  let held = 0;
  let bits = 0;
  for (let i = start; i < end; i++) {
    held |= values[i] << bits;
    for (bits += width; bits >= 8; bits -= 8, held >>>= 8) bytes[at++] = held;
  }
  if (bits > 0) bytes[at] = held;
  output.at += groups * width;
}

export function writeRun(output: ByteWriter, value: number, count: number, width: number): void {
  output.varint(count * 2);
  for (let bits = 0; bits < width; bits += 8) output.byte(value >>> bits);
}

/** `width` is at most 24. */
export function writeHybrid(values: Integers, width: number): Uint8Array {
  const output = new ByteWriter(((values.length * width) >>> 3) + 32);
  let packedFrom = 0;
  for (let at = 0; at < values.length; ) {
    let end = at + 1;
    while (end < values.length && values[end] === values[at]) end++;
    if (end - at < SHORTEST_RUN) {
      at += 8;
      continue;
    }
    writePacked(output, values, packedFrom, at, width);
    writeRun(output, values[at], end - at, width);
    at = end;
    packedFrom = end;
  }
  writePacked(output, values, packedFrom, values.length, width);
  return output.finish();
}
