/** Puts parameters into HiveQL. The Thrift service has no bound values, so each becomes an exact literal. */

import { LadingError, located } from '../../../core/errors.ts';
import { getParam, type Param, type Params } from '../../../core/params.ts';
import type { DataType } from '../../../data/types/types.ts';
import { MAX_DECIMAL_DIGITS } from '../../../data/types/types.ts';
import { parseValue } from '../../../data/values/value-text.ts';
import { fillTemplate, isPlain, TEMPLATE_SOURCE, templatesIn } from '../../../pipeline/templates.ts';
import { literal, quoteName } from './quote.ts';

interface Piece {
  readonly kind: 'code' | 'string' | 'name' | 'comment';
  readonly text: string;
}

/** Where the quoted text or comment that `opening` starts at `start` ends. */
function endOf(sql: string, opening: string, start: number): number {
  const closing = opening === '--' ? '\n' : opening === '/*' ? '*/' : opening;
  for (let at = start + opening.length; at < sql.length; at++) {
    if (sql[at] === '\\' && (opening === "'" || opening === '"')) at++;
    else if (opening === '`' && sql.startsWith('``', at)) at++;
    else if (sql.startsWith(closing, at)) return at + closing.length;
  }
  if (opening === '--') return sql.length;
  const line = sql.slice(0, start).split('\n').length;
  throw new LadingError('Invalid', `The ${opening} on line ${line} of the HiveQL is never closed. Add ${closing}.`);
}

export function* pieces(sql: string): Generator<Piece> {
  const openings = /['"`]|--|\/\*/g;
  let at = 0;
  for (let match = openings.exec(sql); match; match = openings.exec(sql)) {
    yield { kind: 'code', text: sql.slice(at, match.index) };
    at = endOf(sql, match[0], match.index);
    openings.lastIndex = at;
    const kind = match[0] === '`' ? 'name' : match[0].length === 1 ? 'string' : 'comment';
    yield { kind, text: sql.slice(match.index, at) };
  }
  yield { kind: 'code', text: sql.slice(at) };
}

/** The statements of a script, without comments (but with hints) or the `;` that Hive refuses. */
export function splitStatements(script: string): string[] {
  const statements = [''];
  for (const { kind, text } of pieces(script)) {
    const dropped = kind === 'comment' && !text.startsWith('/*+');
    const [first, ...rest] = kind === 'code' ? text.split(';') : [dropped ? ` ${text.replace(/[^\n]/g, '')}` : text];
    statements[statements.length - 1] += first;
    statements.push(...rest);
  }
  return statements.map((statement) => statement.trim()).filter(Boolean);
}

/** A statement with its quoted text and comments blanked, for looking at its keywords. Positions stay the same. */
export function codeOnly(sql: string): string {
  return [...pieces(sql)].map(({ kind, text }) => (kind === 'code' ? text : ' '.repeat(text.length))).join('');
}

function numberLiteral(text: string): string {
  const [, sign, whole, fraction = ''] = /^(-?)(\d+)(?:\.(\d+))?$/.exec(text) ?? [];
  if (whole === undefined || whole.replace(/^0+/, '').length + fraction.length > MAX_DECIMAL_DIGITS) {
    throw new LadingError('Invalid', `It is not a number of at most ${MAX_DECIMAL_DIGITS} digits, as Hive needs.`);
  }
  // A plain integer works wherever Hive wants one, as after LIMIT. Without BD, some versions read a double.
  const exact = fraction === '' && BigInt(whole) < 2n ** 63n ? text : `${text}BD`;
  // The space keeps a minus sign before it from starting a comment.
  return sign ? ` ${exact}` : exact;
}

function paramLiteral({ type, value }: Param, toLiteral: typeof literal): string {
  if (value === null) return 'null';
  if (type === 'integer' || type === 'decimal') return numberLiteral(value);
  const dataType: DataType = { kind: type };
  const parsed = parseValue(dataType, value);
  if (parsed === undefined) throw new LadingError('Invalid', `It is not a ${type}.`);
  return toLiteral(dataType, parsed);
}

function bindValue(params: Params, name: string, toLiteral: typeof literal): string {
  const param = getParam(params, name);
  try {
    return paramLiteral(param, toLiteral);
  } catch (error) {
    throw located(`Parameter "${name}"`, error);
  }
}

/** A word with `{{name}}` in it, such as `sales_{{year}}`, is one name. A value that is the whole word may be `database.table`. */
function bindName(word: string, params: Params): string {
  const filled = fillTemplate(word, params);
  return (/^\{\{[^}]*\}\}$/.test(word) ? filled.split('.') : [filled]).map(quoteName).join('.');
}

const PLACEHOLDER = new RegExp(String.raw`(?<![\w$])\$([A-Za-z_]\w*)|(?<!\w)\w*(?:${TEMPLATE_SOURCE}\w*)+`, 'g');

/** A date with an offset or a pattern is only digits and separators, so it needs no escape in any dialect. */
function bindString(text: string, params: Params): string {
  const known = templatesIn(text).filter(({ name }) => Object.hasOwn(params, name));
  const plain = known.find(isPlain);
  if (!plain) return known.reduce((all, one) => all.replace(one.text, () => fillTemplate(one.text, params)), text);
  const fix = `Write $${plain.name}, with no quotes`;
  throw new LadingError('Invalid', `{{${plain.name}}} is inside a string, where it cannot be filled. ${fix}.`);
}

/** Replaces `$name` with a literal and `{{name}}` with a quoted name. Comments stay as they are. */
export function bindParams(sql: string, params: Params, toLiteral = literal): string {
  const bound = [...pieces(sql)].map(({ kind, text }) => {
    if (kind === 'code') {
      return text.replace(PLACEHOLDER, (word, name?: string) =>
        name ? bindValue(params, name, toLiteral) : bindName(word, params),
      );
    }
    if (kind === 'comment' || templatesIn(text).length === 0) return text;
    if (kind === 'name') return quoteName(fillTemplate(text.slice(1, -1).replaceAll('``', '`'), params));
    return bindString(text, params);
  });
  return bound.join('');
}
