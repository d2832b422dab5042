/** Decimals as unscaled integers, in text and in the words of a `DecimalVector`. */

export function getDecimal(words: Uint32Array, row: number): bigint {
  const at = row * 4;
  const high = (BigInt(words[at + 3] | 0) << 32n) | BigInt(words[at + 2]);
  return (high << 64n) | (BigInt(words[at + 1]) << 32n) | BigInt(words[at]);
}

export function setDecimal(words: Uint32Array, row: number, unscaled: bigint): void {
  for (let word = 0, rest = unscaled; word < 4; word++, rest >>= 32n) {
    words[row * 4 + word] = Number(rest & 0xffff_ffffn);
  }
}

/** With exactly `scale` digits after the point. */
export function formatDecimal(unscaled: bigint, scale: number): string {
  if (scale === 0) return String(unscaled);
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** The unscaled value, or undefined if the text is no number or the type cannot hold it exactly. */
export function parseDecimal(text: string, precision: number, scale: number): bigint | undefined {
  const match = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  if (whole === '' && fraction === '') return undefined;
  const shift = scale - fraction.length + Number(exponent);
  let digits = whole + fraction;
  if (shift >= 0) digits += '0'.repeat(shift);
  else if (/[^0]/.test(digits.slice(shift))) return undefined;
  else digits = digits.slice(0, shift);
  digits = digits.replace(/^0+/, '');
  if (digits.length > precision) return undefined;
  return sign === '-' ? -BigInt(digits) : BigInt(digits);
}
