import { LadingError } from './errors.ts';
import type { Param, Params, ParamType } from './params.ts';

/** A parameter as users give it. The object form keeps a decimal's digits, and without `value` it must be given. */
export type ParamInput =
  | string
  | number
  | bigint
  | boolean
  | Date
  | null
  | { readonly type: ParamType; readonly value?: string | number | boolean | null | undefined };

/** The parameters that every run has. */
export const RUN_PARAMS = {
  run_time: 'timestamp',
  run_date: 'date',
  interval_start: 'timestamp',
  interval_end: 'timestamp',
} as const satisfies Record<string, ParamType>;

const RUN_PARAM_USE = new RegExp(`(\\$|\\{\\{\\s*)(${Object.keys(RUN_PARAMS).join('|')})\\b`);

/** Whether some part of `options` uses one of the run's own parameters. */
export function usesRunParams(options: unknown): boolean {
  return RUN_PARAM_USE.test(JSON.stringify(options));
}

export function withoutRunParams(params: Params): Params {
  return Object.fromEntries(Object.entries(params).filter(([name]) => !Object.hasOwn(RUN_PARAMS, name)));
}

/** For whatever sets a run's own parameters itself, such as a schedule for each run. */
export function refuseRunParams(params: Params, setter: string, unit: 'run' | 'batch'): void {
  const fixed = Object.keys(RUN_PARAMS).find((name) => name in params);
  if (fixed) throw new LadingError('Invalid', `A ${setter} sets "${fixed}" for each ${unit} itself. Leave it out.`);
}

const FORMS: Record<ParamType, { readonly pattern: RegExp; readonly example: string }> = {
  string: { pattern: /(?:)/, example: 'text' },
  boolean: { pattern: /^(true|false)$/, example: 'true or false' },
  integer: { pattern: /^-?\d{1,38}$/, example: '42' },
  decimal: { pattern: /^-?(?=(?:\.?\d){1,38}$)\d+(\.\d+)?$/, example: '1.10' },
  date: { pattern: /^\d{4}-\d\d-\d\d$/, example: '2024-01-31' },
  timestamp: {
    pattern: /^\d{4}-\d\d-\d\d(?:[ T](?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,9})?)?(?:Z|[+-][01]\d:[0-5]\d)?)?$/,
    example: '2024-01-31 12:00:00',
  },
};

function isCalendarDate(text: string): boolean {
  const date = new Date(`${text.slice(0, 10)}T00:00:00Z`);
  return !Number.isNaN(date.getTime()) && date.toISOString().startsWith(text.slice(0, 10));
}

/** The fraction is carried as text, since a `Date` stops at milliseconds. */
function inUtc(text: string): string {
  const [, clock = '00:00', fraction = '', zone = 'Z'] = /^.{10}(?:.([\d:]+)(\.\d+)?(.+)?)?$/.exec(text) ?? [];
  const whole = new Date(`${text.slice(0, 10)}T${clock}${zone}`).toISOString().slice(0, 19).replace('T', ' ');
  return whole + fraction.replace(/\.?0*$/, '');
}

/** Reads `text` as a value of `type`. */
export function parseParam(name: string, type: ParamType, text: string | null): Param {
  if (text === null) return { type, value: null };
  const { pattern, example } = FORMS[type];
  if (!pattern.test(text) || ((type === 'date' || type === 'timestamp') && !isCalendarDate(text))) {
    const given = JSON.stringify(text.slice(0, 80));
    throw new LadingError(
      'Invalid',
      `Parameter "${name}" has the type ${type}, which ${given} is not. Write it like ${example}.`,
    );
  }
  return { type, value: type === 'timestamp' ? inUtc(text) : text };
}

function typeOf(input: string | number | bigint | boolean | Date): ParamType {
  if (input instanceof Date) return 'timestamp';
  if (typeof input === 'number') return Number.isInteger(input) ? 'integer' : 'decimal';
  if (typeof input === 'bigint') return 'integer';
  return typeof input === 'boolean' ? 'boolean' : 'string';
}

function textOf(name: string, input: string | number | bigint | boolean | Date): string {
  if (typeof input === 'number' && Math.abs(input) > Number.MAX_SAFE_INTEGER) {
    throw new LadingError(
      'Invalid',
      `Parameter "${name}" is too large for a JS number. Give it as a bigint or as text.`,
    );
  }
  return input instanceof Date ? input.toISOString() : String(input);
}

/** A given value as a parameter. A plain one takes the `declared` type, where an integer default admits decimals too. */
export function toParam(name: string, input: ParamInput, declared?: ParamType): Param {
  if (input === null) return { type: declared ?? 'string', value: null };
  if (typeof input === 'object' && !(input instanceof Date)) {
    return parseParam(name, input.type, input.value == null ? null : textOf(name, input.value));
  }
  const text = textOf(name, input);
  const type = declared === 'integer' && text.includes('.') ? 'decimal' : (declared ?? typeOf(input));
  return parseParam(name, type, text);
}

export function toParams(inputs: Readonly<Record<string, ParamInput>> = {}): Record<string, Param> {
  return Object.fromEntries(Object.entries(inputs).map(([name, input]) => [name, toParam(name, input)]));
}
