/**
 * Short bounds for strings. They go where ORC keeps the exact least and greatest value, because readers from before
 * ORC 1.6 take a row group that lacks those to hold only NULLs.
 */

const MAX_BOUND_BYTES = 1024;
/** Java compares strings as UTF-16, whose order differs from UTF-8's from U+E000 on. This byte starts that range. */
const FIRST_DISPUTED_BYTE = 0xee;
const LAST_BEFORE_SURROGATES = 0xd7ff;
/** The last character in the order of UTF-16, and in that of UTF-8. */
const LAST_CHARACTERS = [0xffff, 0x10ffff];
const FIRST_SUPPLEMENTARY_BYTE = 0xf0;
/** Not UTF-8, as no text is above both 😀 and Ａ in both orders. It is the highest byte, and Java reads it as U+FFFD. */
const ABOVE_ALL = Uint8Array.of(0xff, 0xef, 0xbf, 0xbf);

/** Whether a string with this first byte is one that Java sorts above the supplementary characters. */
export function isDisputedStart(byte: number): boolean {
  return byte >= FIRST_DISPUTED_BYTE && byte < FIRST_SUPPLEMENTARY_BYTE;
}

/** The length of the longest start of `value` that is short, ends at a character and sorts alike everywhere. */
function safeLength(value: Uint8Array): number {
  let end = 0;
  while (end < value.length && end < MAX_BOUND_BYTES && value[end] < FIRST_DISPUTED_BYTE) end++;
  while (end > 0 && end < value.length && (value[end] & 0xc0) === 0x80) end--;
  return end;
}

export function lowerBound(least: Uint8Array): Uint8Array {
  return least.subarray(0, safeLength(least));
}

export function upperBound(greatest: Uint8Array, anyDisputedStart: boolean): Uint8Array {
  if (anyDisputedStart && greatest[0] >= FIRST_SUPPLEMENTARY_BYTE) return ABOVE_ALL;
  const length = safeLength(greatest);
  if (length === greatest.length) return greatest;
  const points = Array.from(Buffer.from(greatest.subarray(0, length)).toString(), (char) => char.codePointAt(0) ?? 0);
  while (points.at(-1) === LAST_BEFORE_SURROGATES) points.pop();
  if (points.length === 0) points.push(Buffer.from(greatest.subarray(0, 4)).toString().codePointAt(0) ?? 0);
  const last = points.pop() ?? 0;
  if (LAST_CHARACTERS.includes(last)) return greatest;
  return Buffer.from(String.fromCodePoint(...points, last === LAST_BEFORE_SURROGATES ? 0xe000 : last + 1));
}
