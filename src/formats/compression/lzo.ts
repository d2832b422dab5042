/** LZO1X decompression. The libraries on npm are under the GPL, compile on install, or do not check their input. */

const END_DISTANCE = 0x4000;

export function decompressLzo(input: Uint8Array, limit: number): Uint8Array {
  const output = new Uint8Array(Math.min(limit, input.length * 256));
  let from = 0;
  let to = 0;

  const next = (): number => {
    if (from >= input.length) throw new RangeError('The block ends early');
    return input[from++];
  };
  /** A length field of zero goes on in the following bytes, each zero of which adds 255. */
  const lengthOf = (code: number, mask: number): number => {
    if ((code & mask) !== 0) return code & mask;
    let length = mask;
    let byte = next();
    for (; byte === 0; byte = next()) length += 255;
    return length + byte;
  };
  const copyLiterals = (length: number): void => {
    if (from + length > input.length || to + length > output.length) throw new RangeError('Literals are out of range');
    for (let i = 0; i < length; i++) output[to++] = input[from++];
  };
  const copyMatch = (distance: number, length: number): void => {
    if (distance > to || to + length > output.length) throw new RangeError('A match is out of range');
    for (let i = 0; i < length; i++, to++) output[to] = output[to - distance];
  };

  // The number of literals that came last decides what a code below 16 means.
  let literals = input[0] > 17 ? next() - 17 : 0;
  copyLiterals(literals);
  for (;;) {
    const code = next();
    if (code < 16 && literals === 0) {
      literals = lengthOf(code, 15) + 3;
    } else if (code < 16) {
      const distance = (code >>> 2) + (next() << 2) + 1;
      if (literals < 4) copyMatch(distance, 2);
      else copyMatch(distance + 2048, 3);
      literals = code & 3;
    } else if (code < 64) {
      const far = code < 32;
      const length = lengthOf(code, far ? 7 : 31) + 2;
      const tail = next() | (next() << 8);
      const distance = (tail >>> 2) + (far ? END_DISTANCE + ((code & 8) << 11) : 1);
      if (far && distance === END_DISTANCE) break;
      copyMatch(distance, length);
      literals = tail & 3;
    } else {
      copyMatch(((code >>> 2) & 7) + (next() << 3) + 1, (code >>> 5) + 1);
      literals = code & 3;
    }
    copyLiterals(literals);
  }
  if (from !== input.length) throw new RangeError('The block goes on after its end');
  return output.subarray(0, to);
}
