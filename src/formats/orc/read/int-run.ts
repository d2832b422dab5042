import { corrupt, MAX_RUN, RUN, WIDTHS } from '../format.ts';
import type { InStream } from './in-stream.ts';

const MIN_REPEAT = 3;
const MAX_PATCHES = 31;

/** Decoding never waits, so all runs share these. */
const patchLow = new Int32Array(MAX_PATCHES);
const patchHigh = new Int32Array(MAX_PATCHES);

/** Unpacks big-endian values into `low` from `start` up to `end`. `high` is filled only for widths over 32. */
function unpack(stream: InStream, width: number, low: Int32Array, high: Int32Array, start: number, end: number): void {
  const size = ((end - start) * width + 7) >>> 3;
  stream.need(size);
  const { bytes } = stream;
  let at = stream.at;
  stream.at += size;
  if (width === 8) {
    for (let i = start; i < end; i++) low[i] = bytes[at++];
  } else if (width === 16) {
    for (let i = start; i < end; i++, at += 2) low[i] = (bytes[at] << 8) | bytes[at + 1];
  } else if (width === 24) {
    for (let i = start; i < end; i++, at += 3) low[i] = (bytes[at] << 16) | (bytes[at + 1] << 8) | bytes[at + 2];
  } else if (width >= 32) {
    for (let i = start; i < end; i++, at += 4) {
      let word = 0;
      for (let bits = 32; bits < width; bits += 8) word = (word << 8) | bytes[at++];
      high[i] = word;
      low[i] = (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
    }
  } else {
    const mask = (1 << width) - 1;
    let held = 0;
    let heldBits = 0;
    for (let i = start; i < end; i++) {
      // Adding a byte can push bits of a wide value out at the top, so those are taken from `before`.
      let before = 0;
      for (; heldBits < width; heldBits += 8) {
        before = held;
        held = (held << 8) | bytes[at++];
      }
      heldBits -= width;
      low[i] = ((held >>> heldBits) | (before << (8 - heldBits))) & mask;
    }
  }
}

/** The low and high words of a 64-bit value shifted left or right by 0 to 64 bits. */
function shiftLeft(low: number, high: number, bits: number): [number, number] {
  if (bits >= 32) return [0, bits >= 64 ? 0 : low << bits];
  return [low << bits, (high << bits) | ((low >>> 1) >>> (31 - bits))];
}

function shiftRight(low: number, high: number, bits: number): [number, number] {
  if (bits >= 32) return [bits >= 64 ? 0 : high >>> bits, 0];
  return [(low >>> bits) | ((high << 1) << (31 - bits)), high >>> bits];
}

/** One decoded run of integers, in either version of the run-length encoding. */
export class IntRun {
  readonly low = new Int32Array(MAX_RUN);
  /** Filled only if `wide`. Otherwise each value is its low word, with that word's sign. */
  readonly high = new Int32Array(MAX_RUN);
  wide = false;
  count = 0;
  readonly #stream: InStream;
  readonly #signed: boolean;

  constructor(stream: InStream, signed: boolean) {
    this.#stream = stream;
    this.#signed = signed;
  }

  readV1(): void {
    const header = this.#stream.byte();
    this.wide = true;
    if (header < 0x80) {
      this.count = header + MIN_REPEAT;
      const step = (this.#stream.byte() << 24) >> 24;
      this.#varint(0, this.#signed);
      this.#progression(step, step >> 31);
    } else {
      this.count = 0x100 - header;
      for (let i = 0; i < this.count; i++) this.#varint(i, this.#signed);
    }
  }

  readV2(): void {
    const header = this.#stream.byte();
    const kind = header >>> 6;
    if (kind === RUN.shortRepeat) {
      this.count = 1;
      this.#direct((((header >>> 3) & 7) + 1) * 8);
      this.count = (header & 7) + MIN_REPEAT;
      for (let i = 1; i < this.count; i++) {
        this.low[i] = this.low[0];
        this.high[i] = this.high[0];
      }
      return;
    }
    const widthCode = (header >>> 1) & 31;
    this.count = (((header & 1) << 8) | this.#stream.byte()) + 1;
    if (kind === RUN.direct) this.#direct(WIDTHS[widthCode]);
    else if (kind === RUN.delta) this.#delta(widthCode === 0 ? 0 : WIDTHS[widthCode]);
    else this.#patchedBase(WIDTHS[widthCode]);
  }

  #direct(width: number): void {
    const { low, high, count } = this;
    unpack(this.#stream, width, low, high, 0, count);
    this.wide = width > (this.#signed ? 32 : 31);
    if (!this.#signed) return;
    if (this.wide) for (let i = 0; i < count; i++) this.#unzigzag(i);
    else for (let i = 0; i < count; i++) low[i] = (low[i] >>> 1) ^ -(low[i] & 1);
  }

  #delta(width: number): void {
    const { low, high, count } = this;
    this.#varint(0, this.#signed);
    this.#varint(1, true);
    if (width === 0) {
      this.#progression(low[1], high[1]);
      return;
    }
    if (count < 2) throw corrupt('a run of differences has one value');
    const falling = high[1] < 0;
    this.#unpackWide(width, 2);
    for (let i = 1; i < count; i++) {
      if (falling && i > 1) this.#negate(i);
      this.#addTo(i, low[i - 1], high[i - 1]);
    }
  }

  /** Values above a base, of which a few get their top bits from a list of patches. */
  #patchedBase(width: number): void {
    const { low, high, count } = this;
    const stream = this.#stream;
    const [third, fourth] = [stream.byte(), stream.byte()];
    const baseBits = ((third >>> 5) + 1) * 8;
    const patchBits = WIDTHS[third & 31];
    const entryBits = WIDTHS.find((bits) => bits >= patchBits + (fourth >>> 5) + 1);
    const patches = fourth & 31;
    if (entryBits === undefined) throw corrupt('a patch is wider than 64 bits');

    high[0] = 0;
    unpack(stream, baseBits, low, high, 0, 1);
    const signWord = baseBits > 32 ? high : low;
    const signBit = 1 << (baseBits - 1);
    if (signWord[0] & signBit) {
      signWord[0] ^= signBit;
      this.#negate(0);
    }
    const [baseLow, baseHigh] = [low[0], high[0]];

    this.#unpackWide(width, 0);
    patchHigh.fill(0);
    unpack(stream, entryBits, patchLow, patchHigh, 0, patches);
    for (let i = 0, at = 0; i < patches; i++) {
      at += shiftRight(patchLow[i], patchHigh[i], patchBits)[0] >>> 0;
      if (at >= count) throw corrupt('a patch lies outside its run');
      const patch = shiftRight(...shiftLeft(patchLow[i], patchHigh[i], 64 - patchBits), 64 - patchBits);
      const [topLow, topHigh] = shiftLeft(...patch, width);
      low[at] |= topLow;
      high[at] |= topHigh;
    }
    for (let i = 0; i < count; i++) this.#addTo(i, baseLow, baseHigh);
  }

  #unpackWide(width: number, start: number): void {
    this.wide = true;
    if (width < 32) this.high.fill(0, start, this.count);
    unpack(this.#stream, width, this.low, this.high, start, this.count);
  }

  /** Fills the run from its first value, by a fixed step. */
  #progression(stepLow: number, stepHigh: number): void {
    const { low, high, count } = this;
    const first = low[0];
    const last = first + stepLow * (count - 1);
    this.wide = high[0] !== first >> 31 || stepHigh !== stepLow >> 31 || (last | 0) !== last;
    if (!this.wide) {
      for (let i = 1, value = first; i < count; i++) low[i] = value = (value + stepLow) | 0;
      return;
    }
    for (let i = 1; i < count; i++) {
      low[i] = stepLow;
      high[i] = stepHigh;
      this.#addTo(i, low[i - 1], high[i - 1]);
    }
  }

  #addTo(i: number, low: number, high: number): void {
    const sum = (this.low[i] + low) | 0;
    this.high[i] = (this.high[i] + high + (sum >>> 0 < low >>> 0 ? 1 : 0)) | 0;
    this.low[i] = sum;
  }

  #negate(i: number): void {
    this.low[i] = ~this.low[i];
    this.high[i] = ~this.high[i];
    this.#addTo(i, 1, 0);
  }

  #unzigzag(i: number): void {
    const sign = -(this.low[i] & 1);
    this.low[i] = ((this.low[i] >>> 1) | (this.high[i] << 31)) ^ sign;
    this.high[i] = (this.high[i] >>> 1) ^ sign;
  }

  #varint(i: number, signed: boolean): void {
    let low = 0;
    let high = 0;
    for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) {
      if (shift > 63) throw corrupt('an integer is wider than 64 bits');
      byte = this.#stream.byte();
      const bits = byte & 0x7f;
      if (shift < 32) low |= bits << shift;
      if (shift >= 28) high |= shift === 28 ? bits >>> 4 : bits << (shift - 32);
    }
    this.low[i] = low;
    this.high[i] = high;
    if (signed) this.#unzigzag(i);
  }
}
