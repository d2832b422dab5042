/** Numbers of widths that the type system lacks, in the next type that holds them all. */

/** Integers of `width` 32-bit words each, lowest first, as the four words of a decimal. */
export function decimalWords(words: Uint32Array | Int32Array, width: number, signed: boolean): Uint32Array {
  const length = words.length / width;
  const wide = new Uint32Array(length * 4);
  for (let row = 0; row < length; row++) {
    const fill = signed ? words[row * width + width - 1] >> 31 : 0;
    for (let word = 0; word < 4; word++) wide[row * 4 + word] = word < width ? words[row * width + word] : fill;
  }
  return wide;
}

/** Integers of up to 32 bits, signed or not, as 64-bit ones. */
export function longsOf(values: ArrayLike<number>): BigInt64Array {
  const words = new Int32Array(values.length * 2);
  for (let row = 0; row < values.length; row++) {
    words[row * 2] = values[row];
    words[row * 2 + 1] = values[row] < 0 ? -1 : 0;
  }
  return new BigInt64Array(words.buffer);
}

export function floatsFromHalves(halves: Uint16Array): Float32Array {
  return Float32Array.from(halves, (bits) => {
    const sign = bits & 0x8000 ? -1 : 1;
    const exponent = (bits >>> 10) & 31;
    const fraction = bits & 1023;
    if (exponent === 31) return fraction === 0 ? sign * Number.POSITIVE_INFINITY : Number.NaN;
    return sign * (exponent === 0 ? fraction * 2 ** -24 : (1024 + fraction) * 2 ** (exponent - 25));
  });
}
