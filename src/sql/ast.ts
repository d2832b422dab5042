/** DuckDB's parse tree, as `json_serialize_sql` gives it. Only the keys that Lading reads are typed. */
import { LadingError } from '../core/errors.ts';
import { sharedEngine } from './engine.ts';
import { placeIn } from './errors.ts';
import { withoutNul } from './quote.ts';

/** A number that a JS number might change. */
export interface RawNumber {
  readonly $raw: string;
}

export interface SqlType {
  readonly id: string;
  readonly type_info?: { readonly width?: number; readonly scale?: number } | null;
}

/** An expression, which has a `class`, a table reference or a query. */
export interface Node {
  readonly class?: string;
  readonly type: string;
  readonly alias?: string;
  /** In bytes. Some nodes have none, and then it is a `RawNumber`. */
  readonly query_location?: number | RawNumber;
  readonly children?: readonly Node[];
  readonly child?: Node;
  readonly left?: Node;
  readonly right?: Node;
  readonly input?: Node;
  readonly lower?: Node;
  readonly upper?: Node;
  readonly column_names?: readonly string[];
  readonly function_name?: string;
  readonly schema?: string;
  readonly catalog?: string;
  readonly identifier?: string;
  readonly cast_type?: SqlType;
  readonly value?: { readonly type: SqlType; readonly is_null: boolean; readonly value?: string | number | RawNumber };
  readonly function?: Node;
  readonly table_name?: string;
  readonly schema_name?: string;
  readonly catalog_name?: string;
  readonly column_name_alias?: readonly string[];
  readonly using_columns?: readonly string[];
  readonly ref_type?: string;
  readonly query?: Node | null;
  readonly sample?: object | null;
  readonly cte_name?: string;
  readonly cte_map?: { readonly map: readonly { readonly key: string; readonly value: { query: { node: Node } } }[] };
  readonly select_list?: readonly Node[];
  /** On a star: whether it is `COLUMNS(...)`. */
  readonly columns?: boolean;
  readonly group_expressions?: readonly Node[];
  readonly modifiers?: readonly Node[];
  readonly from_table?: Node;
  readonly where_clause?: Node | null;
}

export interface Serialized {
  readonly error: boolean;
  readonly error_type?: string;
  readonly error_message?: string;
  readonly position?: string;
  readonly statements?: readonly { readonly node: Node }[];
}

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:\d[\d.eE+-]*|Infinity|NaN)/g;

async function call(name: 'json_serialize_sql' | 'json_deserialize_sql', value: string): Promise<string> {
  const params = { text: { type: 'string', value } } as const;
  const [text] = await (await sharedEngine()).texts(`SELECT ${name}($text::VARCHAR)`, { params });
  return text ?? '';
}

export function parseJson<T>(json: string): T {
  return JSON.parse(json.replace(TOKEN, (token) => (/^(?:"|-?\d{1,15}$)/.test(token) ? token : `{"$raw":"${token}"}`)));
}

export async function serialize(sql: string): Promise<Serialized> {
  return parseJson(await call('json_serialize_sql', withoutNul(sql)));
}

/** The one SELECT that `sql` holds. The user's own text starts `offset` bytes into it. */
export async function parseSelect(sql: string, text = sql, offset = 0): Promise<Node> {
  const { error, error_type, error_message, position, statements = [] } = await serialize(sql);
  if (error && error_type === 'parser') {
    // The parser counts characters, where the binder counts bytes.
    const before = [...sql].slice(0, Number(position)).join('');
    const place = position === undefined ? '' : placeIn(text, Buffer.byteLength(before) - offset);
    throw new LadingError('Invalid', `The SQL cannot be parsed${place}: ${error_message}.`);
  }
  if (!error && statements.length === 1) return statements[0].node;
  const hint = /\bpivot\b/i.test(text) ? ' A PIVOT must list its values, as in ON state IN (...).' : '';
  throw new LadingError('Invalid', `The SQL must be exactly one SELECT statement.${hint}`);
}

/** The one expression that `where` holds. */
export async function parseExpression(where: string): Promise<Node> {
  const prefix = 'SELECT 1 WHERE ';
  const { where_clause } = await parseSelect(`${prefix}${where}`, where, prefix.length);
  const enclosed = await serialize(`${prefix}(${where}\n)`);
  if (where_clause && !enclosed.error) return where_clause;
  throw new LadingError('Invalid', '"where" must be one condition, with no other clause and no semicolon.');
}

/** A constant's value as text, if it is a string or one number. */
export function textOf({ value }: Node): string | undefined {
  const held = value?.value;
  return typeof held === 'object' ? held.$raw : held === undefined ? undefined : String(held);
}

/** Every node at or below `root`, parents first. */
export function nodesOf(root: unknown, found: Node[] = []): Node[] {
  if (typeof root !== 'object' || root === null) return found;
  if ('type' in root && typeof root.type === 'string') found.push(root as Node);
  for (const member of Object.values(root)) nodesOf(member, found);
  return found;
}

/** The expressions among them. */
export function expressionsOf(root: unknown): Node[] {
  return nodesOf(root).filter((node) => node.class !== undefined);
}

/** A copy of a tree, in which `change` has replaced nodes. It is given each node, and a copy with its members done. */
export function mapTree(root: Node, change: (node: Node, copy: Node) => Node): Node {
  const copy = (held: unknown): unknown => {
    if (typeof held !== 'object' || held === null) return held;
    if (Array.isArray(held)) return held.map(copy);
    const members = Object.entries(held).map(([key, member]) => [key, copy(member)]);
    return change(held as Node, Object.fromEntries(members));
  };
  return copy(root) as Node;
}

/** Makes calls with one argument. The call takes over the argument's alias. */
export async function callMaker(): Promise<(name: string, argument: Node) => Node> {
  const [call] = expressionsOf(await parseSelect('SELECT f(1)'));
  return (name, argument) => ({
    ...call,
    function_name: name,
    alias: argument.alias,
    children: [{ ...argument, alias: '' }],
  });
}

/** DuckDB would print the double `1.5e0` as the decimal `1.5`. */
function keepDoubles(_key: string, node: Node | null): unknown {
  if (node?.class !== 'CONSTANT' || node.value?.type.id !== 'DOUBLE') return node;
  const child = {
    ...node,
    alias: '',
    value: { type: { id: 'VARCHAR', type_info: null }, is_null: false, value: textOf(node) },
  };
  return {
    class: 'CAST',
    type: 'OPERATOR_CAST',
    alias: node.alias,
    child,
    cast_type: { id: 'DOUBLE', type_info: null },
    try_cast: false,
  };
}

/** Text that is the same for trees that differ only in layout. With `loosely`, also in how they spell columns. */
export function shapeOf(root: Node, loosely = false): string {
  return JSON.stringify(root, (key, held) => {
    if (loosely && key === 'column_names') return held.at(-1).toLowerCase();
    return key === 'query_location' || key === 'named_param_map' ? undefined : keepDoubles(key, held);
  });
}

/** A query as SQL. Parameters stay `$name`. */
export function toStatement(node: Node, replacer: typeof keepDoubles = keepDoubles): Promise<string> {
  const json = JSON.stringify({ statements: [{ node }] }, replacer).replace(/\{"\$raw":"([^"]*)"\}/g, '$1');
  return call('json_deserialize_sql', json);
}

let template: Node | undefined;

/** An expression as SQL. */
export function toSql(expression: Node): Promise<string> {
  return printed(expression, keepDoubles);
}

async function printed(expression: Node, replacer: typeof keepDoubles): Promise<string> {
  template ??= await parseSelect('SELECT 1');
  return (await toStatement({ ...template, select_list: [expression] }, replacer)).slice('SELECT '.length);
}

/** The name that DuckDB gives a column that has no alias. */
export async function defaultName(expression: Node): Promise<string> {
  return expression.column_names?.at(-1) ?? printed(expression, (_key, node) => node);
}
