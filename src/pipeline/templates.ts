/** `{{name}}` in a step's options, and on dates and times `{{name - 1 | yyyyMMdd}}`. */
import { LadingError } from '../core/errors.ts';
import { getParam, type Params, type ParamType } from '../core/params.ts';

const NAME = String.raw`[A-Za-z_]\w*`;
const OFFSET = String.raw`([+-])\s*(\d{1,9})\s*([smhdw]?)`;
const PATTERN = '(?:[yMdHmsS][-_/:. =T]*)*[yMdHmsS]';

/** The source of a regular expression that finds one template, and captures nothing. */
export const TEMPLATE_SOURCE = String.raw`\{\{\s*${NAME}\s*(?:[+-]\s*\d{1,9}\s*(?:[smhdw]\s*)?)?(?:\|\s*${PATTERN}\s*)?\}\}`;

const TEMPLATE = new RegExp(TEMPLATE_SOURCE, 'g');
const PARTS = new RegExp(String.raw`^\{\{\s*(${NAME})\s*(?:${OFFSET})?\s*(?:\|(.*))?\}\}$`, 's');
const UNIT_MS: Readonly<Record<string, number>> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };

/** Where each pattern letter's digits are in `2024-01-31 12:00:00.000`. */
const FIELDS: Readonly<Record<string, readonly [start: number, end: number]>> = {
  yyyy: [0, 4],
  yy: [2, 4],
  MM: [5, 7],
  M: [5, 7],
  dd: [8, 10],
  d: [8, 10],
  HH: [11, 13],
  H: [11, 13],
  mm: [14, 16],
  ss: [17, 19],
  SSS: [20, 23],
};

export const TEMPLATE_FORMS =
  'Write {{name}}, or for a date or time {{run_date - 1 | yyyyMMdd}} or {{interval_start - 2h | yyyy/MM/dd/HH}}.';

export interface Template {
  /** As written, with its braces. */
  readonly text: string;
  readonly name: string;
  readonly offset?: { readonly count: number; readonly unit: string } | undefined;
  readonly pattern?: string | undefined;
}

function parse(text: string): Template {
  const [, name, sign, count, unit, pattern] = PARTS.exec(text) as RegExpExecArray;
  return { text, name, offset: sign ? { count: Number(sign + count), unit } : undefined, pattern: pattern?.trim() };
}

export function templatesIn(text: string): Template[] {
  return (text.match(TEMPLATE) ?? []).map(parse);
}

export function templateNames(text: string): string[] {
  return templatesIn(text).map(({ name }) => name);
}

export function isPlain({ offset, pattern }: Template): boolean {
  return offset === undefined && pattern === undefined;
}

/** Each `{{...}}` in `text` that is no template. */
export function unknownForms(text: string): string[] {
  return text.replace(TEMPLATE, '0').match(/\{\{[^{}]*\}\}/g) ?? [];
}

function refusal({ text }: Template, cause: string): LadingError {
  return new LadingError('Invalid', `${text} cannot be filled: ${cause}.`);
}

function lettersOf(pattern = ''): string[] {
  return pattern.match(/([yMdHmsS])\1*/g) ?? [];
}

/** Throws unless the template's offset and pattern suit a parameter of this type. */
export function checkTemplate(template: Template, type: ParamType): void {
  const { name, offset, pattern } = template;
  if (isPlain(template)) return;
  if (type !== 'date' && type !== 'timestamp') {
    const fix = `Declare it as in "${name}: { type: date, value: 2024-01-31 }"`;
    throw refusal(template, `only a date or timestamp takes an offset or a pattern, and "${name}" is ${type}. ${fix}`);
  }
  const letters = lettersOf(pattern);
  const unknown = letters.find((field) => !Object.hasOwn(FIELDS, field));
  if (unknown) throw refusal(template, `a pattern has no "${unknown}". Use ${Object.keys(FIELDS).join(', ')}`);
  if (type === 'timestamp' && offset?.unit === '')
    throw refusal(template, `"${name}" is a timestamp, so its offset needs a unit: s, m, h, d or w`);
  if (type === 'date' && /[smh]|[HS]/.test(`${offset?.unit ?? ''}${letters.join('')}`))
    throw refusal(template, `"${name}" is a date, which has no time of day. Use MM for the month, or a timestamp`);
}

/** A timestamp is in UTC, so each of its days has 24 hours. Its fraction is carried as text. */
function shifted(template: Template, value: string): string {
  const { count = 0, unit = '' } = template.offset ?? {};
  const whole = `${value.slice(0, 10)}T${value.slice(11, 19) || '00:00:00'}Z`;
  const time = new Date(Date.parse(whole) + count * UNIT_MS[unit || 'd']);
  if (!(time.getUTCFullYear() >= 1 && time.getUTCFullYear() <= 9999))
    throw refusal(template, 'the result is outside the years 1 to 9999');
  return time.toISOString().replace('T', ' ').slice(0, Math.min(19, value.length)) + value.slice(19);
}

function formatted(value: string, pattern: string): string {
  const full = value.length > 19 ? `${value}00` : `${value}.000`;
  return pattern.replace(/([yMdHmsS])\1*/g, (field) => {
    const digits = full.slice(...FIELDS[field]);
    return field.length === 1 ? String(Number(digits)) : digits;
  });
}

/**
 * Replaces each template with its text, passed through `quote`. What goes in is not read again. One with an offset or a
 * pattern that names no parameter is left as it is, since it may be meant for another program.
 */
export function fillTemplate(text: string, params: Params, quote = (value: string, _name: string) => value): string {
  return text.replace(TEMPLATE, (found) => {
    const template = parse(found);
    const { name, pattern } = template;
    if (!isPlain(template) && !Object.hasOwn(params, name)) return found;
    const { type, value } = getParam(params, name);
    if (value === null)
      throw new LadingError('Invalid', `Parameter "${name}" is NULL, so it cannot fill ${found}. Give it a value.`);
    if (isPlain(template)) return quote(value, name);
    checkTemplate(template, type);
    const moved = shifted(template, value);
    return quote(pattern === undefined ? moved : formatted(moved, pattern), name);
  });
}

export const SHELL_VARIABLE = /\$\{\w+(?:[:.?=+-][^{}]*)?\}/;

/** Throws if a name holds something that looks like a template or a shell's variable, and would stay as it is. */
export function checkName(text: string): void {
  const [form] = unknownForms(text);
  if (form) throw new LadingError('Invalid', `Lading does not know the template ${form}. ${TEMPLATE_FORMS}`);
  if (SHELL_VARIABLE.test(text))
    throw new LadingError('Invalid', 'A name or path does not expand ${NAME}. Write it out, or use a {{parameter}}.');
}
