import { messageOf } from '../../core/errors.ts';
import { suggest } from '../../core/nearest.ts';
import { noting } from '../../core/noting.ts';
import { type ParamInput, RUN_PARAMS, toParam } from '../../core/param-values.ts';
import type { Param, Params, ParamType } from '../../core/params.ts';
import type { Path, Problem } from '../../core/problems.ts';
import { checkTemplate, type Template } from '../templates.ts';

export interface ParamUse {
  readonly name: string;
  readonly path: Path;
  /** Found in another system's language, where `$name` may mean something else. */
  readonly guessed?: boolean;
  readonly template?: Template;
}

interface Given {
  readonly params?: Readonly<Record<string, ParamInput>> | undefined;
  readonly checkOnly?: boolean | undefined;
}

/** The pipeline with its bigint and `Date` defaults in the object form, which JSON can carry with their type. */
export function plainParams(pipeline: unknown, problems: Problem[]): unknown {
  const params = (pipeline as { params?: unknown } | null | undefined)?.params;
  if (typeof params !== 'object' || params === null || Array.isArray(params)) return pipeline;
  const entries = Object.entries(params).map(([name, value]) => {
    try {
      return [name, typeof value === 'bigint' || value instanceof Date ? toParam(name, value) : value];
    } catch (error) {
      problems.push({ path: ['params', name], message: messageOf(error) });
      return [name, null];
    }
  });
  return { ...(pipeline as object), params: Object.fromEntries(entries) };
}

function hasNoDefault(input: ParamInput): boolean {
  return input === null || (typeof input === 'object' && !(input instanceof Date) && input.value === undefined);
}

/** The defaults with the given values over them. Each name that is used must be known, and each given one wanted. */
export async function resolveParams(
  declared: Readonly<Record<string, ParamInput>>,
  uses: readonly ParamUse[],
  { params: given = {}, checkOnly }: Given,
  problems: Problem[],
): Promise<Params> {
  const params = new Map<string, Param>();
  const types = new Map<string, ParamType>(Object.entries(RUN_PARAMS));
  for (const [name, input] of Object.entries(declared)) {
    const path = ['params', name];
    if (types.has(name)) problems.push({ path, message: `Every run has "${name}" already. Choose another name.` });
    if (hasNoDefault(input) && !checkOnly && !Object.hasOwn(given, name)) {
      problems.push({ path, message: `It has no default. Give it a value, as in --param ${name}=VALUE.` });
    }
    const param = await noting(problems, path, () => toParam(name, input));
    if (param) params.set(name, param);
    types.set(name, param?.type ?? 'string');
  }
  for (const [name, input] of Object.entries(given)) {
    if (!types.has(name) && !uses.some((use) => use.name === name)) {
      problems.push({ path: ['params'], message: `There is no parameter "${name}". ${suggest(name, types.keys())}` });
    }
    const param = await noting(problems, ['params', name], () => toParam(name, input, types.get(name)));
    if (param) params.set(name, param);
  }
  for (const { name, path, guessed, template } of uses) {
    const type = params.get(name)?.type ?? types.get(name);
    if (template && type) await noting(problems, path, () => checkTemplate(template, type));
    if (guessed || types.has(name) || Object.hasOwn(given, name)) continue;
    problems.push({ path, message: `There is no parameter "${name}" under params. ${suggest(name, types.keys())}` });
  }
  return Object.fromEntries(params);
}
