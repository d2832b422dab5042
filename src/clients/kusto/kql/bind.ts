/** Puts parameters into the user's KQL, so that a value can never be read as code. */

import { LadingError } from '../../../core/errors.ts';
import type { Param, Params } from '../../../core/params.ts';
import { parseTimestamp } from '../../../data/time/calendar.ts';
import { parseValue } from '../../../data/values/value-text.ts';
import { fillTemplate, TEMPLATE_SOURCE } from '../../../pipeline/templates.ts';
import { fitsDatetime, fitsDecimal } from '../type-map.ts';
import { datetimeText, escapeText, quoteName, quoteString } from './quote.ts';

const COMMENT_OR_STRING =
  /\/\/[^\r\n]*|```[\s\S]*?```|~~~[\s\S]*?~~~|[hH]?@(?:"(?:[^"]|"")*"|'(?:[^']|'')*')|[hH]?(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')/;
const TOKEN = new RegExp(String.raw`${COMMENT_OR_STRING.source}|(?:\w|${TEMPLATE_SOURCE})+|\$\w+|\s+|[\s\S]`, 'g');

const NULLS = { boolean: 'bool', integer: 'long', decimal: 'decimal', date: 'datetime', timestamp: 'datetime' };

function tokensOf(text: string): string[] {
  return text.match(TOKEN) ?? [];
}

function isBlank(token: string): boolean {
  return /^(\s|\/\/)/.test(token);
}

function unfit(name: string, reason: string): LadingError {
  return new LadingError('Invalid', `Parameter "${name}" ${reason}.`);
}

function literal(name: string, { type, value }: Param): string {
  if (type === 'string') {
    if (value === null) throw unfit(name, 'is a NULL string, which Kusto does not have. Give it a value');
    return quoteString(value);
  }
  if (value === null) return `${NULLS[type]}(null)`;
  if (type === 'boolean') return String(value === 'true');
  if (type === 'integer' && parseValue({ kind: 'int64' }, value) !== undefined) return `long(${value})`;
  if (type === 'integer' || type === 'decimal') {
    if (/^-?[\d.]+$/.test(value) && fitsDecimal(value)) return `decimal(${value})`;
    throw unfit(name, 'has more than the 34 digits that Kusto holds');
  }
  const nanos = parseTimestamp(value);
  if (nanos !== undefined && fitsDatetime(nanos)) return `datetime(${datetimeText(nanos)})`;
  throw unfit(name, 'is outside the years 1 to 9999 or has more than the 7 fraction digits that Kusto holds');
}

function fillToken(token: string, params: Params): string {
  if (isBlank(token) || !token.includes('{{')) return token;
  const [, verbatim, quote] = /^[hH]?(@?)(["'])/.exec(token) ?? [];
  return fillTemplate(token, params, (value, name) => {
    if (quote !== undefined && !verbatim) return escapeText(value, quote);
    if (quote !== undefined && !/[\r\n\u0085\u2028\u2029]/.test(value)) return value.replaceAll(quote, quote + quote);
    if (/^\w+$/.test(value)) return value;
    if (/^\{\{[^{]*\}\}$/.test(token)) return quoteName(value);
    throw unfit(name, `cannot be quoted where {{${name}}} stands. Use $${name}, or put it inside "..." or ['...']`);
  });
}

/** Replaces `$name` by a typed literal and `{{name}}` by quoted text, and drops leading comments and a final `;`. */
export function bindKql(text: string, params: Params): string {
  const tokens = tokensOf(text);
  const first = tokens.findIndex((token) => !isBlank(token));
  const last = tokens.findLastIndex((token) => !isBlank(token) && token !== ';');
  const bound = tokens.slice(first, last + 1).map((token, i, all) => {
    const name = token.slice(1);
    const joinSide = (name === 'left' || name === 'right') && all[i + 1] === '.';
    if (token[0] === '$' && !joinSide && Object.hasOwn(params, name)) return literal(name, params[name]);
    return fillToken(token, params);
  });
  return bound.join('');
}

/** What the `h"..."` literals of some KQL hold. */
export function hiddenStrings(text: string): string[] {
  return tokensOf(text).flatMap((token) => /^[hH]@?["'](.+)["']$/s.exec(token)?.[1] ?? []);
}
