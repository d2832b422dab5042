/** What the values of a text column turned out to be, and the narrowest type that keeps them all. */
import { type DataType, MAX_DECIMAL_DIGITS } from '../../data/types/types.ts';
import { EXACT_DIGITS, type NumberScan } from './number-scan.ts';

export interface NumberGuess {
  readonly kind: 'number';
  /** The most digits before the decimal mark, and after it. */
  whole: number;
  scale: number;
  /** Every value is an integer of 64 bits. */
  long: boolean;
  /** Some value is written as only floats are: with an exponent, or as NaN, infinity or -0. */
  float: boolean;
  /** Every value comes back from a double with the same digits. */
  fitsDouble: boolean;
}

export type Guess =
  | { readonly kind: 'null' | 'boolean' | 'string' | 'json' | 'date' }
  | { readonly kind: 'timestamp'; readonly zoned: boolean }
  | NumberGuess
  | { readonly kind: 'list'; readonly item: Guess }
  | { readonly kind: 'struct'; readonly fields: ReadonlyMap<string, Guess> };

export const TEXT: Guess = { kind: 'string' };
/** An object with more keys than this is a map of ids, not a record. */
export const MOST_FIELDS = 1000;
export const NOT_FINITE = /^(?:nan|[+-]?inf(?:inity)?)$/i;

const LONG_DIGITS = 18;

export function newNumberGuess(): NumberGuess {
  return { kind: 'number', whole: 0, scale: 0, long: true, float: false, fitsDouble: true };
}

function significantDigits(text: string): string {
  return text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
}

function survivesDouble(text: string): boolean {
  if (text.length > 100) return false;
  const value = Number(text);
  if (!Number.isFinite(value)) return false;
  if (String(value) === text) return true;
  const digits = significantDigits(text);
  return (
    significantDigits(String(value)) === digits || significantDigits(value.toExponential(digits.length - 1)) === digits
  );
}

/** Adds the number at `bytes[start..end]`, which `scan` has just read. */
export function addNumber(guess: NumberGuess, scan: NumberScan, bytes: Buffer, start: number, end: number): void {
  const { whole, fraction, exponent } = scan;
  if (whole + exponent > guess.whole) guess.whole = whole + exponent;
  if (fraction - exponent > guess.scale) guess.scale = fraction - exponent;
  if (scan.hasMark || scan.hasExponent) guess.long = false;
  if (scan.hasExponent || (scan.negative && scan.digits === 0 && fraction <= 1)) guess.float = true;
  if (whole + fraction <= EXACT_DIGITS && Math.abs(exponent) < 290) return;
  if (guess.fitsDouble) guess.fitsDouble = survivesDouble(bytes.toString('latin1', start, end).replace(',', '.'));
  if (guess.long && whole > LONG_DIGITS) {
    const limit = scan.negative ? '9223372036854775808' : '9223372036854775807';
    guess.long = whole === limit.length && bytes.toString('latin1', end - whole, end) <= limit;
  }
}

export function addNotFinite(guess: NumberGuess): void {
  Object.assign(guess, { whole: Number.POSITIVE_INFINITY, long: false, float: true });
}

function numberType({ whole, scale, long, float, fitsDouble }: NumberGuess): DataType {
  if (float && fitsDouble) return { kind: 'float64' };
  if (long) return { kind: 'int64' };
  // Two widths only, so that the type seldom changes from one day's file to the next.
  const precision = [LONG_DIGITS, MAX_DECIMAL_DIGITS].find((digits) => whole + scale <= digits);
  if (precision !== undefined) return { kind: 'decimal', precision, scale };
  return { kind: fitsDouble && scale > 0 ? 'float64' : 'string' };
}

export function typeOfGuess(guess: Guess): DataType {
  switch (guess.kind) {
    case 'null':
      return { kind: 'string' };
    case 'number':
      return numberType(guess);
    case 'timestamp':
      return guess.zoned ? { kind: 'timestamp', zoned: true } : { kind: 'timestamp' };
    case 'list':
      return { kind: 'list', item: typeOfGuess(guess.item) };
    case 'struct': {
      const fields = [...guess.fields].map(([name, field]) => ({ name, type: typeOfGuess(field) }));
      const distinct = new Set(fields.map(({ name }) => name.toLowerCase()));
      const usable = fields.length > 0 && distinct.size === fields.length && !distinct.has('');
      return usable ? { kind: 'struct', fields } : { kind: 'json' };
    }
    default:
      return { kind: guess.kind };
  }
}

/** The guess for the values of both. Simple values that disagree are text, and nested ones are JSON. */
export function mergeGuesses(a: Guess, b: Guess): Guess {
  if (a.kind === 'null') return b;
  if (b.kind === 'null') return a;
  if (a.kind === 'number' && b.kind === 'number') {
    return {
      kind: 'number',
      whole: Math.max(a.whole, b.whole),
      scale: Math.max(a.scale, b.scale),
      long: a.long && b.long,
      float: a.float || b.float,
      fitsDouble: a.fitsDouble && b.fitsDouble,
    };
  }
  if (a.kind === 'list' && b.kind === 'list') return { kind: 'list', item: mergeGuesses(a.item, b.item) };
  if (a.kind === 'struct' && b.kind === 'struct') {
    const fields = new Map(a.fields);
    for (const [name, field] of b.fields) fields.set(name, mergeGuesses(fields.get(name) ?? { kind: 'null' }, field));
    return fields.size > MOST_FIELDS ? { kind: 'json' } : { kind: 'struct', fields };
  }
  if (a.kind === 'timestamp' && b.kind === 'timestamp') return a.zoned === b.zoned ? a : TEXT;
  if (a.kind === 'timestamp' && b.kind === 'date') return a.zoned ? TEXT : a;
  if (a.kind === 'date' && b.kind === 'timestamp') return b.zoned ? TEXT : b;
  if (a.kind === b.kind) return a;
  return [a, b].some(({ kind }) => kind === 'list' || kind === 'struct' || kind === 'json') ? { kind: 'json' } : TEXT;
}
