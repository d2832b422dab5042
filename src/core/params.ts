import { LadingError } from './errors.ts';
import { suggest } from './nearest.ts';

export type ParamType = 'string' | 'boolean' | 'integer' | 'decimal' | 'date' | 'timestamp';

/**
 * A parameter's exact value, as text. Numbers have no exponent, a date is `2024-01-31`, and a timestamp is UTC as
 * `2024-01-31 12:00:00` with up to nine fraction digits. `value` is null for SQL's NULL.
 */
export interface Param {
  readonly type: ParamType;
  readonly value: string | null;
}

export type Params = Readonly<Record<string, Param>>;

export function getParam(params: Params, name: string): Param {
  if (Object.hasOwn(params, name)) return params[name];
  throw new LadingError('Invalid', `There is no parameter "${name}". ${suggest(name, Object.keys(params))}`);
}

/** The same parameters in the order of their names, so that equal ones have equal JSON. */
export function sortedParams(params: Params): Params {
  return Object.fromEntries(Object.entries(params).sort(([a], [b]) => (a < b ? -1 : 1)));
}
