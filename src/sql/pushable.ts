/** What the read before a query may leave out without changing the query's result. */
import { type Node, nodesOf, parseSelect, textOf, toSql } from './ast.ts';
import { lower, tableRefs } from './table-refs.ts';

const PLAIN_CLASSES = ['COMPARISON', 'CONJUNCTION', 'BETWEEN', 'COLUMN_REF', 'CONSTANT', 'PARAMETER'];
const PLAIN_OPERATORS = ['OPERATOR_NOT', 'OPERATOR_IS_NULL', 'OPERATOR_IS_NOT_NULL', 'COMPARE_IN', 'COMPARE_NOT_IN'];
const PLAIN_FUNCTIONS = ['~~', '!~~', 'starts_with', 'ends_with', 'contains'];
/** `where` keeps digits below a microsecond, which SQL may round. */
const FINE_TIME = /:\d\d\.\d{7}/;

function refsTo(root: Node, table: string): Node[] {
  return tableRefs(root).filter((ref) => lower(ref.table_name) === lower(table));
}

/** Whether the node takes columns without naming them. */
function takesAnyColumn(node: Node): boolean {
  return (
    ['STAR', 'POSITIONAL_REFERENCE'].includes(node.class ?? '') ||
    ['PIVOT', 'SHOW_REF'].includes(node.type) ||
    node.ref_type === 'NATURAL'
  );
}

/** A superset of the names of the columns of `table` that the query uses. Undefined if it may use any. */
export function columnsUsed(root: Node, table: string): string[] | undefined {
  const nodes = nodesOf(root);
  const refs = refsTo(root, table);
  if (nodes.some(takesAnyColumn) || refs.some((ref) => ref.column_name_alias?.length)) return undefined;
  const rowNames = refs.map((ref) => lower(ref.alias || ref.table_name));
  // A table's own name stands for its whole row, and `visits.to_json()` is a call on it.
  const asRow = (node: Node): (string | undefined)[] => [node.column_names?.at(-1), node.schema];
  if (nodes.some((node) => asRow(node).some((name) => rowNames.includes(lower(name))))) return undefined;
  const names = nodes.flatMap((node) => {
    // In `state.lower()`, the column is parsed as the function's schema.
    const { schema, catalog } = node;
    return [...(node.column_names ?? []), ...(node.using_columns ?? []), schema ?? '', catalog ?? ''];
  });
  return [...new Set(names.filter(Boolean))];
}

function isPlain(node: Node): boolean {
  if (node.class === 'CONSTANT') return !FINE_TIME.test(textOf(node) ?? '');
  if (node.class === 'CAST') return node.child?.class === 'CONSTANT';
  if (node.class === 'FUNCTION') return PLAIN_FUNCTIONS.includes(node.function_name ?? '') && !node.schema;
  return (
    node.type === 'ORDER_MODIFIER' || PLAIN_CLASSES.includes(node.class ?? '') || PLAIN_OPERATORS.includes(node.type)
  );
}

/** The condition with bare column names, if it is plain and each name is surely a column of the table. */
function ownCondition(term: Node, select: Node, ref: Node): Node | undefined {
  const copy = structuredClone(term);
  const aliases = select.select_list?.map((item) => lower(item.alias)) ?? [];
  const rowName = lower(ref.alias || ref.table_name);
  for (const node of nodesOf(copy)) {
    if (!isPlain(node)) return undefined;
    const names = node.column_names;
    if (!names) continue;
    const isQualified = names.length === 2 && lower(names[0]) === rowName;
    if (isQualified) Object.assign(node, { column_names: names.slice(1) });
    else if (names.length > 1 || [rowName, ...aliases].includes(lower(names[0]))) return undefined;
  }
  return copy;
}

async function whereOf(root: Node, table: string): Promise<string | undefined> {
  const [ref, ...others] = refsTo(root, table);
  if (!ref || others.length > 0 || ref.sample || ref.column_name_alias?.length) return undefined;
  // Only these cannot refer to the columns of an outer query.
  const selects = [root, ...(root.cte_map?.map ?? []).map((cte) => cte.value.query.node)];
  const select = selects.find((node) => node.from_table === ref);
  if (!select?.where_clause || select.sample) return undefined;
  const { where_clause: where } = select;
  const terms = where.type === 'CONJUNCTION_AND' ? (where.children ?? []) : [where];
  const own = terms.flatMap((term) => ownCondition(term, select, ref) ?? []);
  return own.length === 0 ? undefined : (await Promise.all(own.map(toSql))).join(' AND ');
}

/**
 * The columns and rows of `table` that `query` needs. `columns` may name some that do not exist, in any case, and may
 * be empty. `where` holds only for a step that allows no loss, as it tests the values before they are rounded.
 */
export async function pushable(query: string, table: string): Promise<{ columns?: string[]; where?: string }> {
  const root = await parseSelect(query);
  const [columns, where] = [columnsUsed(root, table), await whereOf(root, table)];
  return { ...(columns && { columns }), ...(where && { where }) };
}
