/** Finds the expression of the query that each cast of its plan converts. */
import type { Params } from '../../core/params.ts';
import { callMaker, expressionsOf, mapTree, type Node, nodesOf, serialize, toStatement } from '../ast.ts';
import type { Engine } from '../engine.ts';
import { AVERAGES, type Bound, type Conversion, constantOf, type PlanType, planOf, typeName, typeOf } from './plan.ts';
import { EXACT_REMAINDER, exactDigits } from './risks.ts';

export interface Cast {
  readonly from: PlanType;
  readonly to: PlanType;
  /** Whether the query asks for it, DuckDB adds it, or an average implies it. */
  readonly origin: 'written' | 'added' | 'average';
  /** The expressions of the query that may be its operand. Empty where the query has none, as for `*`. */
  readonly operands: readonly Node[];
  /** The type of the operand before an earlier added cast made it `from`. */
  readonly operandType: PlanType;
  /** The operand's value, if it is a constant number or text. */
  readonly constant: string | undefined;
  /** The function that takes the result. */
  readonly consumer: string | undefined;
  readonly column: string | undefined;
}

type Places = (bound: Bound | undefined) => Node[];

const MARK = 'lading_mark_';

function operandsOf<T>({
  children,
  left,
  right,
}: {
  children?: readonly T[];
  left?: T;
  right?: T;
}): readonly unknown[] {
  return children ?? [left, right];
}

/** The query's expressions by their place in the text that was planned. */
async function placesIn(text: string, root: Node): Promise<Places> {
  const [twins, own] = [expressionsOf(await serialize(text)), expressionsOf(root)];
  const places = new Map<unknown, Node[]>();
  for (const [i, { query_location: place }] of twins.length === own.length ? twins.entries() : []) {
    const found = places.get(place) ?? [];
    if (typeof place !== 'number' || found.some((outer) => nodesOf(outer).includes(own[i]))) continue;
    places.set(place, [...found, own[i]]);
  }
  return (bound) => places.get(bound?.query_location) ?? [];
}

function isExactRemainder(call: Bound | undefined): boolean {
  const isConverted = (operand: Bound): boolean =>
    typeOf(operand).id === 'DOUBLE' && operand.child !== undefined && exactDigits(typeOf(operand.child)) !== undefined;
  return /^(?:%|mod)$/.test(call?.name ?? '') && call?.children?.every(isConverted) === true;
}

function castOf({ bound, child, parent }: Conversion, root: Node, at: Places): Cast {
  const [from, to] = [typeOf(child), typeOf(bound)];
  const column = child.expression_class === 'BOUND_REF' ? child.alias : undefined;
  const use = isExactRemainder(parent)
    ? { constant: undefined, consumer: EXACT_REMAINDER }
    : { constant: constantOf(child), consumer: parent?.name };
  const cast = { from, to, operandType: from, column, ...use };
  if (bound.expression_class !== 'BOUND_CAST') {
    const calls = expressionsOf(root).filter((node) => AVERAGES.includes(node.function_name?.toLowerCase() ?? ''));
    return { ...cast, origin: 'average', operands: calls.flatMap((call) => call.children?.slice(0, 1) ?? []) };
  }
  // An added cast has the place of its operand, which may itself be a cast.
  const isOnCast = (outer: Bound): boolean =>
    outer.child?.expression_class === 'BOUND_CAST' && outer.child.query_location === outer.query_location;
  const writtenAs = (outer: Bound): Node[] =>
    at(outer).filter(({ cast_type: type }) => {
      // A type of an extension, such as JSON, has no name yet in the parsed query.
      const isSame = type && (type.id === 'UNBOUND' || typeName(type as PlanType) === typeName(typeOf(outer)));
      return isSame && !isOnCast(outer);
    });
  const written = writtenAs(bound);
  if (written.length > 0) return { ...cast, origin: 'written', operands: written.map((node) => node.child as Node) };
  const first = isOnCast(bound) && writtenAs(child).length === 0 && !child.child?.value ? child.child : undefined;
  const position = parent ? operandsOf(parent).indexOf(bound) : -1;
  const beside = at(parent).flatMap((node) => (operandsOf(node)[position] as Node | undefined) ?? []);
  const operands = at(bound).length > 0 ? at(bound) : beside;
  return { ...cast, origin: 'added', operands, operandType: typeOf(first ?? child) };
}

/**
 * The parser gives no place to some expressions, such as `list[1]`. Inside a macro that does nothing, they have one.
 * Gives the operands of each of the plan's conversions that are found in this way.
 */
async function markedOperands(engine: Engine, root: Node, params: Params): Promise<Node[][]> {
  const isPlaceless = (node: Node): boolean => node.class === 'OPERATOR' && typeof node.query_location !== 'number';
  const placeless = expressionsOf(root).filter(isPlaceless);
  if (placeless.length === 0) return [];
  const call = await callMaker();
  const marked = mapTree(root, (node, copy) => (isPlaceless(node) ? call(MARK + placeless.indexOf(node), copy) : copy));
  const setup = placeless.map((_, i) => `CREATE TEMP MACRO ${MARK}${i}(lading_value) AS lading_value`);
  const plan = await planOf(engine, { sql: await toStatement(marked), setup }, params);
  if (!plan) return [];
  const marks = expressionsOf(await serialize(plan.text)).filter((node) => node.function_name?.startsWith(MARK));
  return plan.conversions.map(({ bound }) =>
    marks
      .filter((mark) => mark.query_location === bound.query_location)
      .map((mark) => placeless[Number(mark.function_name?.slice(MARK.length))]),
  );
}

/** The casts between the types that `matters` accepts. Undefined if DuckDB cannot give the plan. */
export async function castsIn(
  engine: Engine,
  query: string,
  root: Node,
  params: Params,
  matters: (from: PlanType, to: PlanType, constant: string | undefined) => boolean,
): Promise<Cast[] | undefined> {
  const plan = await planOf(engine, { sql: query }, params);
  if (!plan) return undefined;
  const { text, conversions } = plan;
  const kept = [...conversions.entries()].filter(
    ([, { bound, child, parent }]) =>
      isExactRemainder(parent) || matters(typeOf(child), typeOf(bound), constantOf(child)),
  );
  if (kept.length === 0) return [];
  const at = await placesIn(text, root);
  const casts = kept.map(([, conversion]) => castOf(conversion, root, at));
  if (casts.every(({ operands }) => operands.length > 0)) return casts;
  const marked = await markedOperands(engine, root, params);
  if (marked.length !== conversions.length) return casts;
  return casts.map((cast, i) => (cast.operands.length > 0 ? cast : { ...cast, operands: marked[kept[i][0]] }));
}
