/** A predicate as a filter that keeps at least the rows that match. */
import type { Leaf, Predicate } from '../../../../data/predicate/tree.ts';
import type { Catalog, Column } from '../../catalog/catalog.ts';
import { allOf, anyOf, type Filter, type Operator } from '../../client/filter.ts';
import { EMPTY } from '../../client/keys.ts';
import { isMap } from '../../type-map.ts';
import { intervalsOf, isPoint } from './intervals.ts';
import { keyPattern, literal } from './patterns.ts';

/** A server tries the choices one by one for each cell, so a longer list costs more than it saves. */
const MOST_CHOICES = 64;

function valueFilter(leaf: Leaf, { family, qualifier, coder }: Column): Filter | undefined {
  const test = (op: Operator, operand: Buffer | { pattern: string }): Filter => ({
    kind: 'value',
    family,
    qualifier,
    op,
    operand,
  });
  const exists = test('GREATER_OR_EQUAL', EMPTY);
  if (leaf.kind === 'null') return leaf.negated ? exists : undefined;
  // Only a plain string is stored as its own bytes; an Avro one has no intervals.
  if (coder.type.kind === 'string' && coder.intervals) {
    if (leaf.kind === 'compare' && leaf.op === '<>') return test('NOT_EQUAL', Buffer.from(leaf.value));
    if (leaf.kind === 'text' && (leaf.negated || leaf.test !== 'startsWith')) {
      const [before, after] = [leaf.test === 'startsWith' ? '\\A' : '', leaf.test === 'endsWith' ? '\\z' : ''];
      return test(leaf.negated ? 'NOT_EQUAL' : 'EQUAL', { pattern: before + literal(Buffer.from(leaf.value)) + after });
    }
  }
  const intervals = intervalsOf(leaf, coder);
  if (!intervals || intervals.length > MOST_CHOICES) return exists;
  const choices = intervals.map((interval) =>
    isPoint(interval)
      ? test('EQUAL', interval.low)
      : allOf([test('GREATER_OR_EQUAL', interval.low), interval.high && test('LESS_OR_EQUAL', interval.high)]),
  );
  return anyOf(choices) ?? exists;
}

function leafFilter(leaf: Leaf, { key, columns }: Catalog, onCells: boolean): Filter | undefined {
  const index = key.findIndex(({ name }) => name === leaf.column);
  if (index >= 0) {
    const intervals = intervalsOf(leaf, key[index].coder);
    return intervals && intervals.length <= MOST_CHOICES
      ? { kind: 'key', pattern: keyPattern(key, index, intervals) }
      : undefined;
  }
  const column = columns.find(({ name }) => name === leaf.column);
  return onCells && column && !isMap(column) ? valueFilter(leaf, column) : undefined;
}

function namesOnly(predicate: Predicate, column: string): boolean {
  if ('terms' in predicate) return predicate.terms.every((term) => namesOnly(term, column));
  return 'column' in predicate && predicate.column === column;
}

/** Without `onCells`, only keys are tested. What the key ranges already settle is left out. */
export function rowFilter(predicate: Predicate, catalog: Catalog, onCells: boolean): Filter | undefined {
  const translate = (term: Predicate): Filter | undefined => {
    if ('column' in term) return leafFilter(term, catalog, onCells);
    if (!('terms' in term)) return undefined;
    if (term.kind === 'and') return allOf(term.terms.map(translate));
    return term.terms.length > MOST_CHOICES ? undefined : anyOf(term.terms.map(translate));
  };
  const terms = predicate.kind === 'and' ? predicate.terms : [predicate];
  return allOf(terms.filter((term) => !namesOnly(term, catalog.key[0].name)).map(translate));
}
