import { ALWAYS, combine, type Leaf, NEVER, type Predicate } from '../../../data/predicate/tree.ts';
import { parseClock, parseTimestamp } from '../../../data/time/calendar.ts';
import { datetimeText, quoteName, quoteString, timespanText } from '../kql/quote.ts';
import { fitsDatetime, fitsDecimal, fitsTimespan, type KustoColumn, type KustoType } from '../type-map.ts';

const ORDERED: readonly KustoType[] = ['int', 'long', 'real', 'decimal', 'datetime', 'timespan'];
const TEXT_TESTS = { startsWith: 'startswith_cs', endsWith: 'endswith_cs', contains: 'contains_cs' };
const MAX_LIST = 10_000;

/** Undefined if Kusto has no literal that is sure to mean exactly this value. */
function literal(type: KustoType, value: string): string | undefined {
  switch (type) {
    case 'bool':
      return value;
    case 'int':
    case 'long':
    case 'guid':
      return `${type}(${value})`;
    case 'real':
      return Number.isFinite(Number(value)) ? `real(${Number(value)})` : undefined;
    case 'decimal':
      return fitsDecimal(value) ? `decimal(${value.replace(/(\.\d+?)0+$/, '$1')})` : undefined;
    case 'datetime': {
      const nanos = parseTimestamp(value);
      return nanos !== undefined && fitsDatetime(nanos) ? `datetime(${datetimeText(nanos)})` : undefined;
    }
    case 'timespan': {
      const nanos = parseClock(value);
      return nanos !== undefined && fitsTimespan(nanos) ? `timespan(${timespanText(nanos)})` : undefined;
    }
    case 'string':
      return /(?![\n\t])[\p{Cc}\u2028\u2029]/u.test(value) ? undefined : quoteString(value);
    case 'dynamic':
      return undefined;
  }
}

function leafKql(leaf: Leaf, type: KustoType): string | undefined {
  const column = quoteName(leaf.column);
  // KQL's != and !in keep the NULLs that SQL drops. SQL's NaN is above every number, where KQL's compares false.
  const orNan = (test: string): string => (type === 'real' ? `(${test} or isnan(${column}))` : test);
  const unequal = (test: string): string => (type === 'string' ? test : `(isnotnull(${column}) and ${orNan(test)})`);
  if (leaf.kind === 'null') return `${leaf.negated ? 'isnotnull' : 'isnull'}(${column})`;
  if (leaf.kind === 'in') {
    const values = leaf.values.map((value) => literal(type, value));
    if (values.length === 0 || values.length > MAX_LIST || values.includes(undefined)) return undefined;
    return leaf.negated ? unequal(`${column} !in (${values.join(', ')})`) : `${column} in (${values.join(', ')})`;
  }
  const value = literal(type, leaf.value);
  if (value === undefined) return undefined;
  if (leaf.kind === 'text') {
    if (type !== 'string' || leaf.value === '') return undefined;
    const test = `${column} ${TEXT_TESTS[leaf.test]} ${value}`;
    return leaf.negated ? `not(${test})` : test;
  }
  if (leaf.op === '=') return `${column} == ${value}`;
  if (leaf.op === '<>') return unequal(`${column} != ${value}`);
  if (!ORDERED.includes(type)) return undefined;
  const test = `${column} ${leaf.op} ${value}`;
  return leaf.op[0] === '>' ? orNan(test) : test;
}

/**
 * A KQL condition that keeps at least the rows that match `predicate`, or undefined if that would be all of them.
 * Only the given columns are tested.
 */
export function filterKql(predicate: Predicate, columns: readonly KustoColumn[]): string | undefined {
  const types = new Map(columns.map(({ name, type }) => [name, type]));
  const texts = new Map<Predicate, string>();

  const prune = (node: Predicate): Predicate => {
    if ('terms' in node) return combine(node.kind, node.terms.map(prune));
    if (node.kind === 'constant') return node;
    if (node.kind === 'opaque') return ALWAYS;
    const type = types.get(node.column);
    if (type === 'string' && node.kind === 'null') return node.negated ? ALWAYS : NEVER;
    const text = type && leafKql(node, type);
    if (text === undefined) return ALWAYS;
    texts.set(node, text);
    return node;
  };
  const print = (node: Predicate): string =>
    'terms' in node ? `(${node.terms.map(print).join(` ${node.kind} `)})` : (texts.get(node) ?? 'false');

  const pruned = prune(predicate);
  return pruned.kind === 'constant' && pruned.value ? undefined : print(pruned);
}
