/** Reads and extends a query's text. It knows only as much grammar as HiveQL and Spark SQL share. */
import { LadingError } from '../../../core/errors.ts';
import type { QueryNames } from '../../../pipeline/step-types.ts';
import { templateNames } from '../../../pipeline/templates.ts';
import { codeOnly, pieces, splitStatements } from '../hiveql/bind.ts';

interface Token {
  /** In lower case. Empty for a quoted name or a string, which is never a keyword. */
  readonly word: string;
  /** What it would name. Undefined for punctuation, a string or a parameter. */
  readonly name?: string | undefined;
}

/** What is between one pair of brackets. */
interface Scope {
  /** The names that a WITH clause has defined so far. */
  readonly defined: Set<string>;
  /** The name that this scope is the definition of. */
  readonly defines?: string | undefined;
  clause: 'with' | 'from' | 'other';
  /** Whether FROM starts a clause here, as it does not in `extract(year from day)`. */
  isQuery: boolean;
  /** The name whose definition comes next. */
  defining?: string | undefined;
}

const WORD = /(?:[\p{L}\p{N}_$]|\{\{[^{}]*\}\})+|\S/gu;
const ENDS_FROM = /^(?:select|where|having|window|qualify|limit|union|intersect|except|values|view|by|\|)$/;
const STARTS_QUERY = /^(?:select|with|from|values|table)$/;

function tokensOf(sql: string): Token[] {
  return [...pieces(sql)].flatMap(({ kind, text }): Token[] => {
    if (kind === 'comment') return [];
    if (kind === 'string') return [{ word: '' }];
    if (kind === 'name') return [{ word: '', name: text.slice(1, -1).replaceAll('``', '`') }];
    return [...text.matchAll(WORD)].map(([word]) => ({
      word: word.toLowerCase(),
      name: /^[\p{L}\p{N}_]+$/u.test(word) ? word : undefined,
    }));
  });
}

/** The names with no database where a table goes, less those that the query's own WITH clauses define. */
function tablesIn(tokens: readonly Token[]): string[] {
  const tables = new Map<string, string>();
  const scopes: Scope[] = [{ defined: new Set(), clause: 'other', isQuery: true }];
  let wantsTable = false;
  let isRecursive = false;
  for (const [i, { word, name }] of tokens.entries()) {
    const scope = scopes[scopes.length - 1];
    const [before, after] = [tokens[i - 1]?.word ?? '(', tokens[i + 1]?.word];
    const isTable: boolean = wantsTable;
    wantsTable = false;
    if (word === '(') {
      const defines = scope.clause === 'with' && before === 'as' ? scope.defining : undefined;
      if (defines !== undefined && isRecursive) scope.defined.add(defines);
      scopes.push({ defined: new Set(), defines, clause: isTable ? 'from' : 'other', isQuery: false });
      wantsTable = isTable;
    } else if (word === ')' && scopes.length > 1) {
      scopes.pop();
      if (scope.defines !== undefined) scopes[scopes.length - 1].defined.add(scope.defines);
    } else if (before === '.') continue;
    else if (word === 'with' && before === '(') {
      Object.assign(scope, { clause: 'with', isQuery: true });
      isRecursive = after === 'recursive';
    } else if (scope.clause === 'with' && /^(?:with|recursive|,)$/.test(before)) scope.defining = name?.toLowerCase();
    else if (word === 'from') {
      const compares = before === 'distinct' && /^(?:is|not)$/.test(tokens[i - 2]?.word ?? '');
      const trims = before === '(' && tokens[i - 2]?.word === 'trim';
      wantsTable = !compares && !trims && (scope.isQuery || before === '(');
      if (wantsTable) Object.assign(scope, { clause: 'from', isQuery: true });
    } else if (word === 'join' || word === 'table') {
      wantsTable = true;
      if (word === 'join') scope.clause = 'from';
    } else if (word === ',') wantsTable = scope.clause === 'from';
    else if (isTable && name !== undefined && !STARTS_QUERY.test(word)) {
      const lower = name.toLowerCase();
      const isPlain = after !== '.' && after !== '(' && templateNames(name).length === 0;
      if (isPlain && !tables.has(lower) && !scopes.some(({ defined }) => defined.has(lower))) tables.set(lower, name);
    } else if (endsFrom(word, before, after)) {
      scope.clause = 'other';
      scope.isQuery ||= word === 'select';
    }
  }
  return [...tables.values()];
}

/** Few of these words are reserved, so one that only names a column in a join's condition must not end the clause. */
function endsFrom(word: string, before: string, after: string | undefined): boolean {
  if (word === 'view') return before === 'lateral';
  if (word === '|') return after === '>';
  return ENDS_FROM.test(word) && !/^(?:on|and|or|=|<|>|as)$/.test(before) && after !== '.';
}

/** The one SELECT in the text, with no comments. It may run more than once, so nothing else is taken. */
export function onlyQuery(text: string): string {
  const statements = splitStatements(text);
  if (statements.length !== 1) {
    const fix = "Give one SELECT, and put any SET under the connection's settings.";
    throw new LadingError('Invalid', `The query holds ${statements.length} statements. ${fix}`);
  }
  const tokens = tokensOf(statements[0]);
  const inserts = tokens.some(
    ({ word }, i) => /^(?:insert|merge)$/.test(word) && /^(?:into|overwrite)$/.test(tokens[i + 1]?.word ?? ''),
  );
  if (!inserts && STARTS_QUERY.test(tokens.find(({ word }) => word !== '(')?.word ?? '')) return statements[0];
  throw new LadingError('Invalid', 'The query must be a SELECT. Run other statements with hive.execute.');
}

export function inspectQuery(text: string): QueryNames {
  const query = onlyQuery(text);
  const values = [...codeOnly(query).matchAll(/(?<![\w$])\$([A-Za-z_]\w*)/g)].map(([, name]) => name);
  const names = [...pieces(query)].flatMap(({ kind, text }) => (kind === 'string' ? [] : templateNames(text)));
  return { tables: tablesIn(tokensOf(query)), params: [...new Set([...values, ...names])] };
}

/** Puts `name as (...)` definitions before the query's own, on its first line, so that errors keep their line numbers. */
export function withDefinitions(query: string, definitions: readonly string[]): string {
  if (definitions.length === 0) return query;
  const [opening] = /^with\b(?:\s+recursive\b)?/i.exec(query) ?? [];
  const list = definitions.join(', ');
  return opening === undefined ? `with ${list} ${query}` : `${opening} ${list},${query.slice(opening.length)}`;
}
