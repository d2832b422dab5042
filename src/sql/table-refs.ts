import type { Node } from './ast.ts';

/** SQL ignores the case of names. */
export function lower(name = ''): string {
  return name.toLowerCase();
}

/** The references to tables, leaving out those to a common table expression in scope. */
export function tableRefs(root: unknown, outer: readonly string[] = []): Node[] {
  if (typeof root !== 'object' || root === null) return [];
  const { cte_map, ...node } = root as Node;
  if (node.type === 'BASE_TABLE')
    return !node.schema_name && outer.includes(lower(node.table_name)) ? [] : [root as Node];
  const found: Node[] = [];
  let scope = outer;
  for (const { key, value } of cte_map?.map ?? []) {
    found.push(...tableRefs(value, scope));
    scope = [...scope, lower(key)];
  }
  const isRecursive = node.type === 'RECURSIVE_CTE_NODE';
  for (const [key, member] of Object.entries(node)) {
    found.push(...tableRefs(member, isRecursive && key === 'right' ? [...scope, lower(node.cte_name)] : scope));
  }
  return found;
}
