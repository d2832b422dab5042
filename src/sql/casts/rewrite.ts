/** Puts guards into a query, as calls of temporary macros. */
import { callMaker, defaultName, mapTree, type Node, nodesOf, serialize, shapeOf, toStatement } from '../ast.ts';
import type { Statement } from '../engine.ts';
import { quoteText } from '../quote.ts';
import type { Guard } from './guards.ts';

export interface Rewritten extends Statement {
  /** Whether the SQL surely gives what the query as written does. If not, it serves only to try the guards. */
  readonly isFaithful: boolean;
}

const SPRUNG = /lading guard (\d+) (changed|misplaced)/;

/** Which guard made a query fail, if one did. */
export function sprungGuard(message: string): { index: number; isChanged: boolean } | undefined {
  const [, index, why] = SPRUNG.exec(message) ?? [];
  return index === undefined ? undefined : { index: Number(index), isChanged: why === 'changed' };
}

function membersOf(node: Node): Node[] {
  const direct = (held: unknown): Node[] => {
    if (typeof held !== 'object' || held === null) return [];
    return 'class' in held ? [held as Node] : Object.values(held).flatMap(direct);
  };
  return Object.values(node).flatMap(direct);
}

/**
 * An expression in SELECT, HAVING or ORDER BY must still equal its copy in GROUP BY, though the plan has it only once.
 * So the operand is also guarded in each copy of the expression around it.
 */
function copiesOf(root: Node): (operand: Node) => Node[] {
  const groups = new Map<Node, Node[]>();
  for (const select of nodesOf(root).filter((node) => node.group_expressions?.length || node.modifiers?.length)) {
    const byShape = new Map<string, Node[]>();
    const own = (node: Node): Node[] => (node.class === 'SUBQUERY' ? [] : [node, ...membersOf(node).flatMap(own)]);
    const clauses = { ...select, from_table: undefined, cte_map: undefined, where_clause: undefined };
    for (const parent of membersOf(clauses as unknown as Node).flatMap(own)) {
      const shape = shapeOf({ ...parent, alias: '' }, true);
      for (const [i, member] of membersOf(parent).entries()) {
        const group = byShape.get(`${i} ${shape}`) ?? [];
        byShape.set(`${i} ${shape}`, group);
        group.push(member);
        groups.set(member, group);
      }
    }
  }
  return (operand) => groups.get(operand) ?? [operand];
}

/** A column with no alias is named by its text, which a guard changes. A name can become a value, as in `to_json`. */
async function namesToKeep(root: Node, isGuarded: (node: Node) => boolean): Promise<Map<unknown, string>> {
  const names = new Map<unknown, string>();
  for (const column of nodesOf(root).flatMap((node) => node.select_list ?? [])) {
    const nodes = nodesOf(column);
    const isExpanded = nodes.some((node) => node.columns) || column.class === 'STAR';
    if (!column.alias && !isExpanded && nodes.some(isGuarded)) names.set(column, await defaultName(column));
  }
  return names;
}

export async function rewrite(root: Node, guards: readonly Guard[]): Promise<Rewritten> {
  const call = await callMaker();
  const copies = copiesOf(root);
  const macros = new Map<Node, Set<string>>();
  const setup = guards.map(({ cast, around }, i) => {
    const name = `lading_guard_${i}`;
    for (const node of cast.operands.flatMap(copies)) macros.set(node, (macros.get(node) ?? new Set()).add(name));
    const fail = (why: string): string => `error(${quoteText(`lading guard ${i} ${why}`)})`;
    return `CREATE TEMP MACRO ${name}(lading_value) AS ${around('lading_value', fail('changed'), fail('misplaced'))}`;
  });
  const names = await namesToKeep(root, (node) => macros.has(node));
  const guarded = mapTree(root, (node, copy) => {
    const wrapped = [...(macros.get(node) ?? [])].reduce((argument, name) => call(name, argument), copy);
    return names.has(node) ? { ...wrapped, alias: names.get(node) } : wrapped;
  });
  const sql = await toStatement(guarded);
  const parsed = (await serialize(sql)).statements?.[0].node;
  // These make up names from the text of expressions, which no alias can hold in place.
  const makesNames = nodesOf(root).some((node) => node.type === 'PIVOT' || node.columns);
  return { sql, setup, isFaithful: !makesNames && parsed !== undefined && shapeOf(parsed) === shapeOf(guarded) };
}
