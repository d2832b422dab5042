import { LadingError } from '../../../core/errors.ts';
import { formatClock, formatTimestamp, NANOS_PER_DAY } from '../../../data/time/calendar.ts';

const ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Text as it must stand between quotes of either kind. */
export function escapeText(text: string, quote: string): string {
  return text.replace(/[\\"'\p{Cc}\u2028\u2029]/gu, (char) => {
    if (char === '"' || char === "'") return char === quote ? `\\${char}` : char;
    if (char === '\\') return '\\\\';
    return ESCAPES[char] ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
}

export function quoteString(text: string): string {
  return `"${escapeText(text, '"')}"`;
}

/** A string that Kusto keeps out of its own logs. */
export function quoteSecret(text: string): string {
  return `h${quoteString(text)}`;
}

export function quoteName(name: string): string {
  return `['${escapeText(name, "'")}']`;
}

/** Refuses a name that Kusto would not give to a table or column, quoted or not. */
export function checkName(kind: 'table' | 'column', name: string): void {
  if (/^[\p{L}\p{N}_ .-]{1,1024}$/u.test(name) && !/^__|__$|^ | $/.test(name)) return;
  throw new LadingError(
    'Invalid',
    `Kusto cannot have a ${kind} named ${JSON.stringify(name)}. Rename it: a name has up to 1024 letters, digits, ` +
      'underscores, spaces, dots and dashes, and does not start or end with a space or two underscores.',
  );
}

/** `2024-01-31T12:00:00.5Z`, from nanoseconds since 1970. */
export function datetimeText(nanos: bigint): string {
  return `${formatTimestamp(nanos).replace(' ', 'T')}Z`;
}

/** `-1.02:03:04.5`, from nanoseconds. */
export function timespanText(nanos: bigint): string {
  if (nanos < 0n) return `-${timespanText(-nanos)}`;
  const days = nanos / NANOS_PER_DAY;
  return `${days > 0n ? `${days}.` : ''}${formatClock(nanos % NANOS_PER_DAY)}`;
}

/** A table of literals. `columns` is its schema in KQL, and each cell is already quoted. */
export function datatable(columns: string, rows: readonly (readonly string[])[]): string {
  return `datatable(${columns})[${rows.map((row) => row.join(', ')).join(',\n')}]`;
}
