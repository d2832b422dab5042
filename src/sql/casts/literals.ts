/** Number literals that are used as floats. DuckDB's own cast of a long one can miss the nearest float. */
import { FLOAT_DIGITS } from './risks.ts';

export type FloatType = 'FLOAT' | 'DOUBLE';

/** A float holds the powers of ten up to these exactly, so that DuckDB's one division rounds correctly. */
const EXACT_SCALE = { FLOAT: 10, DOUBLE: 22 } as const;

function digitsOf(text: string): string {
  return text.replace(/\D/g, '').replace(/^0+/, '');
}

/** Whether DuckDB surely gives the nearest float, and that float stands for the literal. */
export function isShort(text: string, type: FloatType): boolean {
  return digitsOf(text).length <= FLOAT_DIGITS[type] && (text.split('.')[1] ?? '').length <= EXACT_SCALE[type];
}

/** The nearest float, if it gives the literal back when it is printed with as many digits. */
export function floatFor(text: string, type: FloatType): number | undefined {
  const nearest = type === 'FLOAT' ? Math.fround(Number(text)) : Number(text);
  const digits = digitsOf(text).replace(/0+$/, '');
  if (digits === '') return 0;
  return digitsOf(nearest.toExponential(digits.length - 1).split('e')[0]) === digits ? nearest : undefined;
}
