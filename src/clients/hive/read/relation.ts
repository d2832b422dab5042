/** What a read reads: a table, or a user's query, as something to select from. */

import { LadingError } from '../../../core/errors.ts';
import { suggest } from '../../../core/nearest.ts';
import type { Params } from '../../../core/params.ts';
import type { DataType, Schema } from '../../../data/types/types.ts';
import type { ResultColumn } from '../client/results/columns.ts';
import type { HiveSession, StatementOptions, TableInfo } from '../client/session.ts';
import { HIVE_CODES } from '../errors.ts';
import { bindParams, codeOnly, splitStatements } from '../hiveql/bind.ts';
import { parseTableName, quoteName, quoteTable } from '../hiveql/quote.ts';
import { fromHiveType } from '../type-map.ts';

export interface Relation {
  /** For messages: `default.visits`, or `the query`. */
  readonly label: string;
  readonly schema: Schema;
  /** The query's WITH clause, which Hive 3 does not take inside a subquery. Empty, or ends with a space. */
  readonly prefix: string;
  readonly from: string;
  readonly table?: TableInfo;
  /** The query as it was given. */
  readonly query?: string;
  /** Only `query` itself does what was asked: Hive drops sorting and assertions from a subquery, and a listing cannot be one. */
  readonly asGiven?: 'select' | 'listing';
}

async function missingTable(session: HiveSession, database: string, name: string): Promise<LadingError> {
  const names = (sql: string): Promise<string[] | undefined> =>
    session.rows(sql).then(
      (rows) => rows.map(([first]) => first ?? ''),
      () => undefined,
    );
  const tables = await names(`show tables in ${quoteName(database)}`);
  const hint = tables ? suggest(name, tables) : `Check the database "${database}".`;
  return new LadingError('Permanent', `Hive has no table ${database}.${name}. ${hint}`, { code: HIVE_CODES.noTable });
}

export async function tableRelation(session: HiveSession, text: string, options: StatementOptions): Promise<Relation> {
  const name = parseTableName(text, session.database);
  const table = await session.describe(name);
  if (!table) throw await missingTable(session, name.database, name.name);
  const label = `${name.database}.${name.name}`;
  // A view keeps the types that its tables had when it was made, while its rows have today's.
  if (table.kind === 'view')
    return { label, prefix: '', table, ...(await selectable(session, '', quoteTable(name), options)) };
  return { label, schema: [...table.columns, ...table.partitionColumns], prefix: '', from: quoteTable(name), table };
}

/** The statement with all that is quoted or in brackets blanked. Positions stay the same. */
function outermost(sql: string): string {
  let depth = 0;
  return codeOnly(sql).replace(/[()]|[^()]+/g, (text) => {
    depth += text === '(' ? 1 : text === ')' ? -1 : 0;
    return depth === 0 && text !== ')' ? text : ' '.repeat(text.length);
  });
}

/**
 * The service gives no more of a nested type than its kind, and `typeof` is new in Hive 4 and needs a row. But every
 * version names the argument types when it refuses to compile a call, which costs no job and no privilege.
 */
async function nestedTypes(
  session: HiveSession,
  select: (list: string) => string,
  names: readonly string[],
  options: StatementOptions,
): Promise<DataType[]> {
  const refusal = await session
    .columns(select(`sqrt(${names.map(quoteName).join(', ')})`), options)
    .catch((error) => error);
  const types = /UDFSqrt with \((.*)\)\. Possible choices/s.exec(String(refusal.cause))?.[1].split(', ');
  if (types?.length === names.length) return types.map(fromHiveType);
  if (refusal instanceof Error && !(refusal instanceof LadingError && refusal.kind === 'Permanent')) throw refusal;
  const fix = 'Read a table or view that has the column, or select its parts.';
  throw new LadingError('Permanent', `The server does not say what column "${names[0]}" of the query holds. ${fix}`);
}

/** A year-month interval is read as a string, so it must be one: Hive 3 cannot cast it. */
function withIntervalsAsText(from: string, columns: readonly ResultColumn[]): string {
  if (!columns.some(({ yearMonth }) => yearMonth)) return from;
  const list = columns.map(({ name, yearMonth }) => (yearMonth ? `concat(${quoteName(name)}) ` : '') + quoteName(name));
  return `(select ${list.join(', ')} from ${from}) lading_text`;
}

function onlyStatement(text: string, params: Params): string {
  const statements = splitStatements(bindParams(text, params));
  if (statements.length === 1) return statements[0];
  throw new LadingError(
    'Invalid',
    `query holds ${statements.length} statements. Give one, and put any SET under settings.`,
  );
}

export async function queryRelation(
  session: HiveSession,
  text: string,
  params: Params,
  options: StatementOptions,
): Promise<Relation> {
  return statementRelation(session, onlyStatement(text, params), options);
}

/** Hive gives a place in `select * from (...)`, which is further right than in the query that it wraps. */
function inOwnPlace(error: unknown, prefix: string): unknown {
  if (!(error instanceof LadingError)) return error;
  const before = prefix.split('\n');
  const shift = 'select * from ('.length;
  const message = error.message.replace(
    /\b(line (\d+):)(\d+)/i,
    (place, start: string, line: string, column: string) =>
      Number(line) === before.length && Number(column) >= before[before.length - 1].length + shift
        ? start + (Number(column) - shift)
        : place,
  );
  return new LadingError(error.kind, message, { cause: error.cause, code: error.code });
}

/** `query` is one statement, with its parameters bound. */
export async function statementRelation(
  session: HiveSession,
  query: string,
  options: StatementOptions,
): Promise<Relation> {
  const outer = outermost(query);
  const base = { label: 'the query', query };
  if (/^(?:show|desc|describe|explain(?!\s+analyze))\b/i.test(outer)) {
    const schema = (await session.columns(query, options)).map(({ name, type }) => ({ name, type }));
    return { ...base, schema, prefix: '', from: '', asGiven: 'listing' };
  }
  // A read may run twice, and in a dry run.
  if (!/^(?:\(|(?:select|with|from|values)\b)/i.test(query) || /(?<![.\w])insert\b/i.test(outer)) {
    throw new LadingError(
      'Invalid',
      'query must be a SELECT, SHOW, DESCRIBE or EXPLAIN. Run other statements with hive.execute.',
    );
  }
  const body = /^with\b/i.test(outer) ? Math.max(outer.search(/\b(?:select|from)\b/i), 0) : 0;
  const prefix = query.slice(0, body);
  const found = await selectable(session, prefix, `(${query.slice(body)}) lading_query`, options);
  const asGiven = /\b(?:(?:order|sort|cluster)\s+by|assert_true)\b/i.test(outer);
  return { ...base, ...found, prefix, ...(asGiven && { asGiven: 'select' }) };
}

/** The columns of a subquery or view, as Hive compiles it. */
async function selectable(
  session: HiveSession,
  prefix: string,
  from: string,
  options: StatementOptions,
): Promise<Pick<Relation, 'schema' | 'from'>> {
  const select = (list: string): string => `${prefix}select ${list} from ${from} limit 0`;
  const columns = await session.columns(select('*'), options).catch((error) => {
    throw inOwnPlace(error, prefix);
  });
  const names = columns.map(({ name }) => name);
  const twice = names.find((name, i) => names.indexOf(name) !== i);
  if (twice) throw new LadingError('Invalid', `The query has two columns named "${twice}". Rename one with AS.`);
  const nested = columns.filter((column) => column.nested).map(({ name }) => name);
  const types = nested.length > 0 ? await nestedTypes(session, select, nested, options) : [];
  const schema = columns.map(({ name, type }) => ({ name, type: types[nested.indexOf(name)] ?? type }));
  return { schema, from: withIntervalsAsText(from, columns) };
}

/** Without the relation's `prefix`, which goes before the whole statement. */
export function selectFrom(relation: Relation, expressions: readonly string[], condition: string | undefined): string {
  return `select ${expressions.join(', ')} from ${relation.from}${condition === undefined ? '' : ` where ${condition}`}`;
}
