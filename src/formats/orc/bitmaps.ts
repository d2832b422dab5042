/** Counts and lists the set bits of Arrow bitmaps, a byte at a time. */

const BIT_COUNTS = Uint8Array.from({ length: 256 }, (_, byte) => byte.toString(2).replaceAll('0', '').length);

export function countBits(bits: Uint8Array, length: number): number {
  const whole = length >>> 3;
  let count = 0;
  for (let i = 0; i < whole; i++) count += BIT_COUNTS[bits[i]];
  return length & 7 ? count + BIT_COUNTS[bits[whole] & ((1 << (length & 7)) - 1)] : count;
}

/** The positions of the first `count` set bits. */
export function setRows(bits: Uint8Array, count: number): Int32Array {
  const rows = new Int32Array(count);
  for (let row = 0, found = 0; found < count; row++) {
    rows[found] = row;
    found += (bits[row >>> 3] >>> (row & 7)) & 1;
  }
  return rows;
}
