import { ASCII, isDigit } from './ascii.ts';

export type DecimalMark = '.' | ',';

/** A double holds any number of this many digits. */
export const EXACT_DIGITS = 15;

const GROUPED: Record<DecimalMark, RegExp> = {
  '.': /^(-?[1-9]\d{0,2}([,'’ \u00a0\u202f])\d{3}(?:\2\d{3})*)(\.\d+)?$/,
  ',': /^(-?[1-9]\d{0,2}([.'’ \u00a0\u202f])\d{3}(?:\2\d{3})*)(,\d+)?$/,
};

/** A number such as `1.234,5` as `1234.5`. Undefined unless it has thousands separators, all in their places. */
export function ungroup(text: string, mark: DecimalMark): string | undefined {
  const match = GROUPED[mark].exec(text);
  return match ? match[1].replaceAll(match[2], '') + (match[3] ?? '').replace(',', '.') : undefined;
}

/** The parts of the number that was last scanned. One object serves a whole column. */
export class NumberScan {
  negative = false;
  /** Written as codes are: with a leading zero or plus, or like `1234E5`. */
  codeLike = false;
  /** Digits before the mark, without leading zeros. */
  whole = 0;
  /** Digits after the mark. */
  fraction = 0;
  hasMark = false;
  hasExponent = false;
  exponent = 0;
  /** All the digits as one integer. Exact if there are at most `EXACT_DIGITS`. */
  digits = 0;

  /** Whether `bytes[start..end]` is a number with no thousands separators. `mark` is a byte. */
  scan(bytes: Uint8Array, start: number, end: number, mark: number): boolean {
    let at = start;
    this.negative = bytes[at] === ASCII.minus;
    if (this.negative || bytes[at] === ASCII.plus) at++;
    const first = at;
    while (at < end && bytes[at] === ASCII.zero) at++;
    const significant = at;
    let digits = 0;
    while (at < end && isDigit(bytes[at])) digits = digits * 10 + (bytes[at++] - ASCII.zero);
    const written = at - first;
    this.whole = at - significant;
    this.codeLike = bytes[start] === ASCII.plus || (written > 1 && significant > first);
    this.hasMark = at < end && bytes[at] === mark;
    this.fraction = 0;
    if (this.hasMark) {
      const after = ++at;
      while (at < end && isDigit(bytes[at])) digits = digits * 10 + (bytes[at++] - ASCII.zero);
      this.fraction = at - after;
    }
    this.digits = digits;
    this.hasExponent = at < end;
    this.exponent = 0;
    return written + this.fraction > 0 && (at === end || this.#scanExponent(bytes, at, end));
  }

  #scanExponent(bytes: Uint8Array, start: number, end: number): boolean {
    if ((bytes[start] | 32) !== 101) return false;
    const sign = bytes[start + 1];
    const signed = sign === ASCII.minus || sign === ASCII.plus;
    let at = start + (signed ? 2 : 1);
    if (at >= end) return false;
    let exponent = 0;
    while (at < end && isDigit(bytes[at])) exponent = Math.min(exponent * 10 + (bytes[at++] - ASCII.zero), 1e6);
    this.exponent = sign === ASCII.minus ? -exponent : exponent;
    if (!signed && !this.hasMark && this.whole > 1) this.codeLike = true;
    return at === end;
  }
}
