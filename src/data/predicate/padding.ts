/** A `char(n)` is read with its padding, but `where` ignores spaces at its end, as Hive and standard SQL do. */
import type { Field } from '../types/types.ts';
import { combine, type Leaf, type Predicate } from './tree.ts';

export function isPadded({ type }: Field): boolean {
  return type.kind === 'string' && type.fixed === true;
}

/** The text with each amount of padding that fits, since not every writer pads in full. */
function paddings(text: string, length: number): string[] {
  const room = Math.max(length - [...text].length, 0);
  return Array.from({ length: room + 1 }, (_, spaces) => text + ' '.repeat(spaces));
}

/** A predicate on the padded values that holds where `leaf` holds on the unpadded ones. Undefined if there is none. */
export function ignoringPadding(leaf: Leaf, field: Field): Predicate | undefined {
  const { type } = field;
  if (type.kind !== 'string' || !isPadded(field) || leaf.kind === 'null') return leaf;
  if (leaf.kind === 'text') return leaf.test === 'endsWith' || leaf.value.endsWith(' ') ? undefined : leaf;
  const texts = (leaf.kind === 'in' ? leaf.values : [leaf.value]).map((text) => text.replace(/(?<! ) +$/, ''));
  const values = [...new Set(texts)].flatMap((text) => paddings(text, type.length ?? 0));
  const among = (negated: boolean): Leaf => ({ kind: 'in', column: leaf.column, values, negated });
  if (leaf.kind === 'in') return among(leaf.negated);
  if (leaf.op === '=' || leaf.op === '<>') return among(leaf.op === '<>');
  // A control character sorts below the padding.
  if (/\p{Cc}/u.test(texts[0])) return undefined;
  const range: Leaf = { ...leaf, op: leaf.op[0] === '<' ? '<' : '>=', value: texts[0] };
  if (leaf.op === '<=') return combine('or', [range, among(false)]);
  return leaf.op === '>' ? combine('and', [range, among(true)]) : range;
}
