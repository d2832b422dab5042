import { MAX_RUN, RUN, WIDTHS, WORD } from '../format.ts';
import { type Encoder, OutStream } from './out-stream.ts';

/** A shorter repeat saves less than the headers cost that it adds, and the codec finds it anyway. */
const MIN_REPEAT = 12;
const MAX_SHORT_REPEAT = 10;
const MAX_DELTA = 2 ** 30;

/** The values of the run being packed. Encoding never waits, so all encoders share these. */
const packedLow = new Int32Array(MAX_RUN + 8);
const packedHigh = new Int32Array(MAX_RUN);

/** Widths that keep values on byte borders, which codecs compress best and readers unpack fastest. */
function alignedWidth(low: number, high: number): number {
  const bits = high === 0 ? 32 - Math.clz32(low) : 64 - Math.clz32(high);
  if (bits <= 2) return Math.max(bits, 1);
  return bits <= 4 ? 4 : (bits + 7) & ~7;
}

/** Run-length encoding, version 2, of integers of up to 64 bits, held as two 32-bit words. */
export class IntEncoder implements Encoder {
  readonly out = new OutStream();
  readonly #signed: boolean;
  readonly #low = new Int32Array(MAX_RUN);
  readonly #high = new Int32Array(MAX_RUN);
  #count = 0;

  constructor(sign: 'signed' | 'unsigned') {
    this.#signed = sign === 'signed';
  }

  get size(): number {
    return this.out.size + this.#count * 8;
  }

  add(low: number, high: number): void {
    this.#low[this.#count] = low;
    this.#high[this.#count] = high;
    if (++this.#count === MAX_RUN) this.finish();
  }

  /** Adds a whole number of up to 53 bits. */
  addNumber(value: number): void {
    const high = Math.floor(value / WORD);
    this.add((value - high * WORD) | 0, high);
  }

  addAll(values: Int32Array): void {
    for (let at = 0; at < values.length; ) {
      const end = Math.min(values.length, at + MAX_RUN - this.#count);
      const low = this.#low;
      const high = this.#high;
      let count = this.#count;
      for (; at < end; at++, count++) {
        low[count] = values[at];
        high[count] = values[at] >> 31;
      }
      this.#count = count;
      if (count === MAX_RUN) this.finish();
    }
  }

  mark(): void {
    this.finish();
    this.out.mark(0);
  }

  finish(): void {
    const low = this.#low;
    const high = this.#high;
    const count = this.#count;
    let literalsFrom = 0;
    // A repeat must cover two probes that are half its least length apart, so most values need no look.
    const step = MIN_REPEAT >>> 1;
    for (let probe = 0; probe + step < count; probe += step) {
      if (low[probe] !== low[probe + step]) continue;
      let start = probe;
      let end = probe + 1;
      while (start > literalsFrom && low[start - 1] === low[probe] && high[start - 1] === high[probe]) start--;
      while (end < count && low[end] === low[probe] && high[end] === high[probe]) end++;
      if (end - start < MIN_REPEAT) continue;
      this.#run(literalsFrom, start);
      this.#run(start, end);
      literalsFrom = end;
      probe = end - step;
    }
    this.#run(literalsFrom, count);
    this.#count = 0;
  }

  #run(start: number, end: number): void {
    if (start === end) return;
    this.out.reserve((end - start) * 8 + 32);
    if (end - start < 3 || !this.#tryDelta(start, end)) this.#direct(start, end);
  }

  /** Fills the shared arrays with the values as they are stored, and gives the width that they need. */
  #zigzag(start: number, end: number): number {
    const low = this.#low;
    const high = this.#high;
    const signed = this.#signed;
    let anyLow = 0;
    let anyHigh = 0;
    for (let i = start; i < end; i++) {
      const sign = high[i] >> 31;
      const storedLow = signed ? (low[i] << 1) ^ sign : low[i];
      const storedHigh = signed ? ((high[i] << 1) | (low[i] >>> 31)) ^ sign : high[i];
      packedLow[i - start] = storedLow;
      packedHigh[i - start] = storedHigh;
      anyLow |= storedLow;
      anyHigh |= storedHigh;
    }
    return alignedWidth(anyLow, anyHigh);
  }

  #direct(start: number, end: number): void {
    const width = this.#zigzag(start, end);
    this.#header(RUN.direct, WIDTHS.indexOf(width), end - start);
    this.#pack(end - start, width);
  }

  #deltaAt(i: number): number {
    return (this.#high[i] - this.#high[i - 1]) * WORD + ((this.#low[i] >>> 0) - (this.#low[i - 1] >>> 0));
  }

  /** Writes values that only rise or only fall as their differences. */
  #tryDelta(start: number, end: number): boolean {
    const first = this.#deltaAt(start + 1);
    if (Math.abs(first) > MAX_DELTA) return false;
    const direction = first < 0 ? -1 : 1;
    let fixed = true;
    let any = 0;
    for (let i = start + 2; i < end; i++) {
      const delta = this.#deltaAt(i);
      const size = delta * direction;
      if (size < 0 || size > MAX_DELTA) return false;
      if (delta !== first) fixed = false;
      any |= size;
    }
    // Readers take the direction from the first difference, and not all agree on what zero means.
    if (first === 0 && !fixed) return false;
    const baseWidth = this.#zigzag(start, start + 1);
    if (first === 0 && end - start <= MAX_SHORT_REPEAT) {
      const bytes = (baseWidth + 7) >>> 3;
      this.out.bytes[this.out.size++] = ((bytes - 1) << 3) | (end - start - 3);
      this.#pack(1, bytes * 8);
      return true;
    }
    const width = Math.max(2, alignedWidth(any, 0));
    this.#header(RUN.delta, fixed ? 0 : WIDTHS.indexOf(width), end - start);
    this.#varint(packedLow[0], packedHigh[0]);
    this.#varint((first << 1) ^ (first >> 31), 0);
    if (fixed) return true;
    for (let i = start + 2; i < end; i++) packedLow[i - start - 2] = this.#deltaAt(i) * direction;
    this.#pack(end - start - 2, width);
    return true;
  }

  #header(kind: number, widthCode: number, count: number): void {
    const { out } = this;
    out.bytes[out.size++] = (kind << 6) | (widthCode << 1) | ((count - 1) >>> 8);
    out.bytes[out.size++] = count - 1;
  }

  #varint(lowWord: number, highWord: number): void {
    const { out } = this;
    let low = lowWord;
    for (let high = highWord; high !== 0 || low >>> 7 !== 0; high >>>= 7) {
      out.bytes[out.size++] = low | 0x80;
      low = (low >>> 7) | (high << 25);
    }
    out.bytes[out.size++] = low;
  }

  #pack(count: number, width: number): void {
    const { bytes } = this.out;
    let at = this.out.size;
    if (width === 8) {
      for (let i = 0; i < count; i++) bytes[at++] = packedLow[i];
    } else if (width < 8) {
      packedLow.fill(0, count, count + 8);
      for (let i = 0; i < count; ) {
        let byte = 0;
        for (let shift = 8 - width; shift >= 0; shift -= width) byte |= packedLow[i++] << shift;
        bytes[at++] = byte;
      }
    } else {
      const lowBits = Math.min(width, 32);
      for (let i = 0; i < count; i++) {
        for (let shift = width - 40; shift >= 0; shift -= 8) bytes[at++] = packedHigh[i] >> shift;
        for (let shift = lowBits - 8; shift >= 0; shift -= 8) bytes[at++] = packedLow[i] >> shift;
      }
    }
    this.out.size = at;
  }
}
