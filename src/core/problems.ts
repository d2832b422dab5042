/** Turns what a schema found wrong into sentences that name the key and the nearest right name. */
import type { z } from 'zod';
import { LadingError } from './errors.ts';
import { nearest, suggest } from './nearest.ts';

export type Path = readonly PropertyKey[];

export interface Problem {
  readonly path: Path;
  readonly message: string;
}

type Definition = z.core.$ZodTypes['_zod']['def'];

/** The schemas that a value of `schema` may really have: wrappers are opened and unions spread. */
export function alternativesOf(schema: z.core.$ZodType): z.core.$ZodType[] {
  const definition = schema._zod.def as Definition;
  if ('innerType' in definition) return [schema, ...alternativesOf(definition.innerType)];
  if (definition.type === 'pipe') return [schema, ...alternativesOf(definition.in), ...alternativesOf(definition.out)];
  if (definition.type === 'union') return [schema, ...definition.options.flatMap(alternativesOf)];
  return [schema];
}

/** The schemas of the member `key` of a value of `schema`. */
export function membersOf(schema: z.core.$ZodType, key: PropertyKey): z.core.$ZodType[] {
  return alternativesOf(schema).flatMap((alternative) => {
    const definition = alternative._zod.def as Definition;
    if (definition.type === 'array') return [definition.element];
    if (definition.type === 'record') return [definition.valueType];
    return definition.type === 'object' && Object.hasOwn(definition.shape, key) ? [definition.shape[String(key)]] : [];
  });
}

function keysAt(schema: z.core.$ZodType, path: Path): string[] {
  const schemas = path.reduce((all: z.core.$ZodType[], key) => all.flatMap((one) => membersOf(one, key)), [schema]);
  const definitions = schemas.flatMap(alternativesOf).map((alternative) => alternative._zod.def as Definition);
  return [...new Set(definitions.flatMap((one) => (one.type === 'object' ? Object.keys(one.shape) : [])))];
}

function valueAt(value: unknown, path: Path): unknown {
  return path.reduce((inner, key) => (inner as Record<PropertyKey, unknown> | undefined)?.[key], value);
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: 'text',
  int: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  array: 'a list',
  object: 'keys and values, as in "key: value"',
  record: 'keys and values, as in "key: value"',
};

function explain(issue: z.core.$ZodIssue, parent: Path, schema: z.core.$ZodType, root: unknown): Problem[] {
  const path = [...parent, ...issue.path];
  const given = valueAt(root, path);
  const sentence = (text: string): Problem[] => [{ path, message: /[.?]$/.test(text) ? text : `${text}.` }];
  if (given === undefined && issue.code !== 'custom') return sentence(`"${String(path.at(-1))}" is missing`);
  switch (issue.code) {
    case 'unrecognized_keys':
      return issue.keys.slice(0, 20).map((key) => ({
        path: [...path, key],
        message: `There is no key "${key}". ${suggest(key, keysAt(schema, path))}`,
      }));
    case 'invalid_value': {
      const choices = issue.values.map(String);
      const best = nearest(String(given), choices);
      return sentence(`Expected one of ${choices.join(', ')}.${best ? ` Did you mean "${best}"?` : ''}`);
    }
    case 'invalid_type': {
      const hint = issue.expected === 'string' && given !== null ? '. Put the value in quotes' : '';
      return sentence(`Expected ${TYPE_NAMES[issue.expected] ?? issue.expected}${hint}`);
    }
    case 'invalid_key':
      return sentence(issue.issues[0].message);
    case 'invalid_union': {
      const wrongType = (one: z.core.$ZodIssue): boolean => one.code === 'invalid_type' && one.path.length === 0;
      const [closest] = issue.errors.filter((branch) => !branch.some(wrongType)).sort((a, b) => a.length - b.length);
      if (closest) return closest.flatMap((inner) => explain(inner, path, schema, root));
      const expected = issue.errors.flat().flatMap((one) => (one.code === 'invalid_type' ? [one.expected] : []));
      if (expected.length === 0) return sentence(issue.message);
      return sentence(`Expected ${[...new Set(expected.map((type) => TYPE_NAMES[type] ?? type))].join(', or ')}`);
    }
    default:
      return sentence(issue.message);
  }
}

/** Parses `value`, or adds to `problems` what is wrong with it. `at` is where the value lies in its document. */
export function parseInto<S extends z.ZodType>(
  problems: Problem[],
  schema: S,
  value: unknown,
  at: Path = [],
): z.output<S> | undefined {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  // A misspelt key also leaves the right one missing, so it comes first.
  const misspelt = (issue: z.core.$ZodIssue): number => Number(issue.code === 'unrecognized_keys');
  for (const issue of result.error.issues.toSorted((a, b) => misspelt(b) - misspelt(a))) {
    for (const { path, message } of explain(issue, [], schema, value))
      problems.push({ path: [...at, ...path], message });
  }
  return undefined;
}

const MOST_PROBLEMS = 20;

/** One error for all the problems. `locate` gives the file and line of a path. */
export function problemsError(problems: readonly Problem[], locate?: (path: Path) => string): LadingError {
  const lines = problems.slice(0, MOST_PROBLEMS).map(({ path, message }) => {
    const key = path.map((part, i) => (typeof part === 'number' ? `[${part}]` : `${i ? '.' : ''}${String(part)}`));
    return [locate?.(path), key.join(''), message].filter(Boolean).join(': ');
  });
  if (problems.length > MOST_PROBLEMS) lines.push(`And ${problems.length - MOST_PROBLEMS} more.`);
  return new LadingError('Invalid', lines.join('\n'));
}

/** Parses `value`, or throws an `Invalid` error that says all that is wrong with it. */
export function parseOptions<S extends z.ZodType>(schema: S, value: unknown, at: Path = []): z.output<S> {
  const problems: Problem[] = [];
  const parsed = parseInto(problems, schema, value, at);
  if (problems.length > 0) throw problemsError(problems);
  return parsed as z.output<S>;
}
