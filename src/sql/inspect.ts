/** What a query or a `where` refers to, found without running it. */
import { LadingError } from '../core/errors.ts';
import { type Node, nodesOf, parseExpression, parseSelect } from './ast.ts';
import { lower, tableRefs } from './table-refs.ts';

export { pushable } from './pushable.ts';

/** The table functions that make rows from their arguments alone. */
const TABLE_FUNCTIONS = ['range', 'generate_series', 'unnest', 'json_each', 'json_tree', 'repeat', 'repeat_row'];
/** These read the worker's settings, or run SQL that is given as text. */
const REFUSED_FUNCTIONS =
  /^(?:getenv|current_setting|current_query|json_serialize_plan|write_log|pg_get_\w+|get_block_size)$/;

function distinct(names: readonly string[]): string[] {
  return [...new Map(names.toReversed().map((name) => [lower(name), name])).values()].sort(
    (a, b) => names.indexOf(a) - names.indexOf(b),
  );
}

function checkConfined(nodes: readonly Node[]): void {
  for (const node of nodes) {
    const isTable = node.type === 'TABLE_FUNCTION';
    const name = lower(isTable ? node.function?.function_name : node.function_name);
    const refused = isTable ? !TABLE_FUNCTIONS.includes(name) : REFUSED_FUNCTIONS.test(name);
    if (refused || (node.type === 'SHOW_REF' && !node.query)) {
      const what = refused ? `${name}()` : 'SHOW';
      const fix = 'Read files with a file.read step, and pass values as parameters.';
      throw new LadingError('Invalid', `SQL cannot use ${what}: it sees its input tables and nothing else. ${fix}`);
    }
  }
}

function paramsOf(nodes: readonly Node[]): string[] {
  const names = nodes.flatMap((node) => (node.class === 'PARAMETER' ? [node.identifier ?? ''] : []));
  if (names.some((name) => /^\d/.test(name))) {
    throw new LadingError('Invalid', 'Parameters go by name. Write $name in place of ? or $1.');
  }
  const [exact, folded] = [[...new Set(names)], distinct(names)];
  const twin = exact.find((name) => !folded.includes(name));
  if (twin) throw new LadingError('Invalid', `SQL cannot tell $${twin} from a parameter that differs only in case.`);
  return exact;
}

/** Refuses a tree that reaches outside its tables. */
export function inspectTree(root: Node): { tables: string[]; params: string[] } {
  const nodes = nodesOf(root);
  checkConfined(nodes);
  const tables = tableRefs(root).map((ref) =>
    [ref.catalog_name, ref.schema_name, ref.table_name].filter(Boolean).join('.'),
  );
  return { tables: distinct(tables), params: paramsOf(nodes) };
}

/** Each table is spelled as the query first spells it. SQL ignores the case of names. */
export async function inspectQuery(query: string): Promise<{ tables: string[]; params: string[] }> {
  return inspectTree(await parseSelect(query));
}

export async function parseCondition(where: string): Promise<{ root: Node; params: string[] }> {
  const root = await parseExpression(where);
  const { tables, params } = inspectTree(root);
  if (tables.length === 0) return { root, params };
  throw new LadingError('Invalid', `"where" cannot read the table "${tables[0]}". Join tables in a sql step.`);
}

export async function inspectWhere(where: string): Promise<{ params: string[] }> {
  return { params: (await parseCondition(where)).params };
}
