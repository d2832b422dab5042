/** Turns DuckDB's parse tree of a condition into a predicate. What is not surely the same is left opaque. */
import type { Params } from '../../core/params.ts';
import { ignoringPadding } from '../../data/predicate/padding.ts';
import { ALWAYS, type Comparison, combine, NEVER, type Predicate } from '../../data/predicate/tree.ts';
import { type Field, findField, type Schema } from '../../data/types/types.ts';
import { type Node, nodesOf } from '../ast.ts';
import { type Constant, constantOf, valueIn } from './constants.ts';

type TextTest = Extract<Predicate, { kind: 'text' }>['test'];

const COMPARISONS: Readonly<Record<string, Comparison>> = {
  COMPARE_EQUAL: '=',
  COMPARE_NOTEQUAL: '<>',
  COMPARE_LESSTHAN: '<',
  COMPARE_LESSTHANOREQUALTO: '<=',
  COMPARE_GREATERTHAN: '>',
  COMPARE_GREATERTHANOREQUALTO: '>=',
};
const NEGATED = { '=': '<>', '<>': '=', '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const;
const MIRRORED = { '=': '=', '<>': '<>', '<': '>', '<=': '>=', '>': '<', '>=': '<=' } as const;

const TEXT_TESTS = new Map<string, TextTest>([
  ['starts_with', 'startsWith'],
  ['prefix', 'startsWith'],
  ['^@', 'startsWith'],
  ['ends_with', 'endsWith'],
  ['suffix', 'endsWith'],
  ['contains', 'contains'],
]);

/** Parsed as columns, unless the table has none of that name. */
const CLOCKS = /^(?:current_(?:date|time|timestamp)|localtime|localtimestamp)$/i;
const VOLATILE = /^(?:random|uuid|uuidv[47]|gen_random_uuid|nextval|currval|setseed|error|stats|sleep_ms)$/i;
const CONSTANT_CLASSES = /^(?:CONSTANT|PARAMETER|CAST|FUNCTION|OPERATOR|COMPARISON|CONJUNCTION|BETWEEN|CASE)$/;

/** The names by which a node may refer to a column. In `state.lower()`, the column is the function's schema. */
export function namesIn(node: Node): string[] {
  const { schema, catalog } = node;
  const receiver = node.class === 'FUNCTION' ? [catalog || (schema === 'main' ? '' : schema)] : [];
  return [node.column_names?.[0], ...receiver].filter((name): name is string => Boolean(name));
}

export class Translator {
  /** The expression of each opaque part, with its negation. */
  readonly expressions = new Map<Predicate, Node>();
  readonly #schema: Schema;
  readonly #params: Params;

  constructor(schema: Schema, params: Params) {
    this.#schema = schema;
    this.#params = params;
  }

  /** True for exactly the rows for which `node` is true, or with `negated` false. */
  async translate(node: Node, negated = false): Promise<Predicate> {
    const found = await this.#plain(node, negated);
    // The terms of NOT, AND and OR have been through here already.
    const plain = found && (node.type === 'OPERATOR_NOT' || node.class === 'CONJUNCTION' ? found : this.#padded(found));
    if (plain) return plain;
    const opaque: Predicate = { kind: 'opaque' };
    const not: Node = { class: 'OPERATOR', type: 'OPERATOR_NOT', children: [node] };
    this.expressions.set(opaque, negated ? not : node);
    return opaque;
  }

  #padded(predicate: Predicate): Predicate | undefined {
    if ('column' in predicate)
      return ignoringPadding(predicate, this.#schema[findField(this.#schema, predicate.column)]);
    if (!('terms' in predicate)) return predicate;
    const terms = predicate.terms.map((term) => this.#padded(term));
    return terms.every((term) => term !== undefined) ? combine(predicate.kind, terms) : undefined;
  }

  async #plain(node: Node, negated: boolean): Promise<Predicate | undefined> {
    const { children = [], type } = node;
    if (type === 'OPERATOR_NOT') return this.translate(children[0], !negated);
    if (node.class === 'CONJUNCTION') {
      const terms: Predicate[] = [];
      for (const child of children) terms.push(await this.translate(child, negated));
      if (terms.every((term) => term.kind === 'opaque')) return undefined;
      return combine((type === 'CONJUNCTION_AND') === negated ? 'or' : 'and', terms);
    }
    const constant = await this.#constant(node);
    if (constant?.text === null) return NEVER;
    if (constant)
      return constant.family !== 'boolean' ? undefined : (constant.text === 'true') === negated ? NEVER : ALWAYS;
    const flag = this.#column(node);
    if (flag?.type.kind === 'boolean') return { kind: 'compare', column: flag.name, op: '=', value: String(!negated) };
    if (node.class === 'COMPARISON') return this.#comparison(node, negated);
    if (node.class === 'BETWEEN') return this.#between(node, negated);
    const field = this.#column(children[0]);
    if (!field) return undefined;
    if (type === 'OPERATOR_IS_NULL' || type === 'OPERATOR_IS_NOT_NULL') {
      return { kind: 'null', column: field.name, negated: (type === 'OPERATOR_IS_NULL') === negated };
    }
    if (type === 'COMPARE_IN' || type === 'COMPARE_NOT_IN') {
      return this.#in(field, children.slice(1), (type === 'COMPARE_IN') === negated);
    }
    return node.class === 'FUNCTION' && namesIn(node).length === 0 ? this.#text(field, node, negated) : undefined;
  }

  #column(node: Node | undefined): Field | undefined {
    // `flag IS TRUE` is parsed with a cast.
    const inner = node?.cast_type?.id === 'BOOLEAN' ? this.#column(node.child) : undefined;
    if (inner?.type.kind === 'boolean') return inner;
    return node?.column_names?.length === 1 ? this.#schema[findField(this.#schema, node.column_names[0])] : undefined;
  }

  async #constant(root: Node | undefined): Promise<Constant | undefined> {
    const isFixed = (node: Node): boolean => {
      if (node.column_names) return CLOCKS.test(node.column_names.join('.')) && !this.#column(node);
      if (node.class === undefined) return true;
      return (
        CONSTANT_CLASSES.test(node.class) && !VOLATILE.test(node.function_name ?? '') && namesIn(node).length === 0
      );
    };
    return root && nodesOf(root).every(isFixed) ? constantOf(root, this.#params) : undefined;
  }

  /** The nodes as values of the column's type. They must be of one family, as DuckDB gives them all one type. */
  async #values(field: Field, nodes: readonly (Node | undefined)[]): Promise<(string | null)[] | undefined> {
    const values: (string | null)[] = [];
    const families = new Set<string>();
    for (const node of nodes) {
      const constant = await this.#constant(node);
      const value = constant && (constant.text === null ? null : await valueIn(constant, field.type, this.#params));
      if (!constant || value === undefined) return undefined;
      if (value !== null || constant.family === 'double') families.add(constant.family);
      values.push(value);
    }
    return families.size <= 1 || !/^float|^int64|^decimal/.test(field.type.kind) ? values : undefined;
  }

  async #comparison({ type, left, right }: Node, negated: boolean): Promise<Predicate | undefined> {
    const isMirrored = !this.#column(left);
    const field = this.#column(isMirrored ? right : left);
    const [value] = (field && (await this.#values(field, [isMirrored ? left : right]))) ?? [];
    if (!field || value === undefined) return undefined;
    if (type in COMPARISONS) {
      const op = isMirrored ? MIRRORED[COMPARISONS[type]] : COMPARISONS[type];
      return compare(field, negated ? NEGATED[op] : op, value);
    }
    if (type !== 'COMPARE_DISTINCT_FROM' && type !== 'COMPARE_NOT_DISTINCT_FROM') return undefined;
    const differs = (type === 'COMPARE_DISTINCT_FROM') !== negated;
    if (value === null) return { kind: 'null', column: field.name, negated: differs };
    if (!differs) return compare(field, '=', value);
    return combine('or', [{ kind: 'null', column: field.name, negated: false }, compare(field, '<>', value)]);
  }

  async #between({ input, lower, upper }: Node, negated: boolean): Promise<Predicate | undefined> {
    const field = this.#column(input);
    const ends = field && (await this.#values(field, [lower, upper]));
    if (!field || !ends) return undefined;
    return negated
      ? combine('or', [compare(field, '<', ends[0]), compare(field, '>', ends[1])])
      : combine('and', [compare(field, '>=', ends[0]), compare(field, '<=', ends[1])]);
  }

  async #in(field: Field, nodes: readonly Node[], negated: boolean): Promise<Predicate | undefined> {
    const all = await this.#values(field, nodes);
    if (!all) return undefined;
    const values = [...new Set(all.filter((value) => value !== null))];
    if (values.length === 0 || (negated && all.includes(null))) return NEVER;
    return { kind: 'in', column: field.name, values, negated };
  }

  async #text(field: Field, node: Node, outerNegated: boolean): Promise<Predicate | undefined> {
    const { function_name: name = '', children = [] } = node;
    const isLike = name === '~~' || name === '!~~';
    if (field.type.kind !== 'string' || children.length !== 2 || !(isLike || TEXT_TESTS.has(name))) return undefined;
    const [text] = (await this.#values(field, children.slice(1))) ?? [];
    if (text === null || text === undefined) return text === null ? NEVER : undefined;
    const negated = outerNegated !== (name === '!~~');
    const test = TEXT_TESTS.get(name);
    if (test) return { kind: 'text', column: field.name, test, value: text, negated };
    const [, before, value, after] = /^(%*)([^%_]*)(%*)$/.exec(text) ?? [];
    if (value === undefined) return undefined;
    if (!before && !after) return compare(field, negated ? '<>' : '=', value);
    const like = before && after ? 'contains' : before ? 'endsWith' : 'startsWith';
    return { kind: 'text', column: field.name, test: like, value, negated };
  }
}

function compare({ name }: Field, op: Comparison, value: string | null): Predicate {
  return value === null ? NEVER : { kind: 'compare', column: name, op, value };
}
