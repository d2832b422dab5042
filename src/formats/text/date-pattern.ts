/** Dates that are not ISO 8601, described by patterns such as `dd/MM/yyyy`. */
import { LadingError } from '../../core/errors.ts';

/** Rewrites a date, and a time of day after it, as ISO 8601. It does not check that the day exists. */
export type DateRewriter = (text: string) => string | undefined;

/** What inference tries. A column takes one only if it alone fits every value. */
export const COMMON_PATTERNS: readonly string[] = [
  ...['/', '.', '-'].flatMap((mark) => ['dd/MM/yyyy', 'MM/dd/yyyy', 'yyyy/MM/dd'].map((p) => p.replaceAll('/', mark))),
  'dd MMM yyyy',
  'dd-MMM-yyyy',
  'MMM dd, yyyy',
];

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const CLOCK = String.raw`(?:,?[ T](?<hour>\d\d?)(?<rest>:\d\d(?::\d\d(?:\.\d+)?)?)(?: ?(?<half>[ap])m)?(?<zone> ?(?:Z|[+-][\d:]+))?)?`;
/** A time of day needs no pattern, but Spark's users will write one. */
const CLOCK_PATTERN = /(?:,? |'T'|T)[Hh]{1,2}:mm.*$/;

function compile(pattern: string): RegExp {
  const date = pattern.replace(CLOCK_PATTERN, '');
  const digits = /^[yMd]+$/.test(date) ? '\\d\\d' : '\\d\\d?';
  const seen: string[] = [];
  const source = date.replace(/([a-zA-Z])\1*|[^\w ]/g, (token, letter?: string) => {
    if (letter === undefined) return `\\${token}`;
    seen.push(/^(yyyy|M{1,4}|dd?)$/.test(token) ? letter : '?');
    if (letter === 'y') return '(?<year>\\d{4})';
    return letter === 'd' ? `(?<day>${digits})` : `(?<month>${token.length > 2 ? '[a-z]{3,9}' : digits})`;
  });
  if (seen.sort().join('') !== 'Mdy') {
    const fix = 'Use yyyy, MM or MMM, and dd once each, as in dd/MM/yyyy. A time of day may follow with no pattern.';
    throw new LadingError('Invalid', `dateFormat "${pattern}" is not a date pattern. ${fix}`);
  }
  if (/^yyyy-dd?-MM?$/.test(date)) {
    const fix = 'Give the column the type string in schema, and convert it with strptime in a sql step.';
    throw new LadingError(
      'Invalid',
      `dateFormat "${pattern}" cannot be told from ISO 8601, which is always read. ${fix}`,
    );
  }
  return new RegExp(`^${source}${CLOCK}$`, 'i');
}

function twoDigits(value: number): string {
  return String(value).padStart(2, '0');
}

const rewriters = new Map<string, DateRewriter>();

export function dateRewriter(pattern: string): DateRewriter {
  const known = rewriters.get(pattern);
  if (known) return known;
  const expression = compile(pattern);
  const rewrite: DateRewriter = (text) => {
    const parts = expression.exec(text)?.groups;
    if (!parts) return undefined;
    const month = Number(parts.month) || MONTHS.findIndex((name) => name.startsWith(parts.month.toLowerCase())) + 1;
    const date = `${parts.year}-${twoDigits(month)}-${twoDigits(Number(parts.day))}`;
    if (parts.hour === undefined) return date;
    const hour = Number(parts.hour);
    if (parts.half && hour > 12) return undefined;
    const hours = parts.half ? (hour % 12) + (parts.half.toLowerCase() === 'p' ? 12 : 0) : hour;
    return `${date} ${twoDigits(hours)}${parts.rest}${parts.zone ?? ''}`;
  };
  rewriters.set(pattern, rewrite);
  return rewrite;
}
