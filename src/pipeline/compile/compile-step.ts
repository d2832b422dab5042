import { LadingError } from '../../core/errors.ts';
import { stringsIn } from '../../core/json.ts';
import { nearest, suggest } from '../../core/nearest.ts';
import { noting } from '../../core/noting.ts';
import { type Path, type Problem, parseInto } from '../../core/problems.ts';
import { holdsSignature } from '../../core/secrets.ts';
import { isQuery } from '../check-rules.ts';
import type { CompiledStep, StepControl, StepInput, StepOptions } from '../compiled.ts';
import { splitStep } from '../split-step.ts';
import { modeOf, nameKeysOf, type StepType, type StepTypes, stepSchema } from '../step-types.ts';
import { checkName, isPlain, templateNames, templatesIn } from '../templates.ts';
import type { ParamUse } from './compile-params.ts';

export interface StepScope {
  readonly registry: StepTypes;
  /** All the steps, as written. */
  readonly steps: Readonly<Record<string, unknown>>;
  readonly connections?: Readonly<Record<string, string>> | undefined;
  readonly problems: Problem[];
  readonly paramUses: ParamUse[];
}

const REJECTED = /[._]rejected$/;

function usesOf(step: unknown): string | undefined {
  const uses = (step as { uses?: unknown } | null)?.uses;
  return typeof uses === 'string' ? uses : undefined;
}

/** The step that `name` refers to. SQL ignores case, and a check's rejected rows are `STEP.rejected` or `STEP_rejected`. */
function findInput(name: string, self: string, { steps, registry }: StepScope): StepInput {
  const names = (): string[] => Object.keys(steps).filter((other) => other !== self);
  const lower = name.toLowerCase();
  const step = Object.hasOwn(steps, name) ? name : names().find((other) => other.toLowerCase() === lower);
  if (step === undefined) {
    const check = name.replace(REJECTED, '');
    if (Object.hasOwn(steps, check) && usesOf(steps[check]) === 'check') return { step: check, rejected: true };
    const advice = /[./]/.test(name)
      ? 'Read a file or table with a read step, and name that step.'
      : suggest(name, names());
    throw new LadingError('Invalid', `There is no step "${name}". ${advice}`);
  }
  const kind = registry.steps.get(usesOf(steps[step]) ?? '')?.kind;
  if (kind === 'write' || kind === 'command') {
    throw new LadingError('Invalid', `Step "${step}" gives no rows. To wait for it, name it under needs.`);
  }
  return { step };
}

/** A pipeline is compiled with no configuration too, and its `engine` is then taken to be of the first type that can be one. */
function engineTypeOf(engine: unknown, { connections, registry }: StepScope): string {
  return registry.engineTypes.find((type) => type === connections?.[String(engine)]) ?? registry.engineTypes[0];
}

/** In a query for another engine, a table that is not a step with rows is the engine's own. */
async function engineInputs({ query, engine }: StepOptions, path: Path, scope: StepScope): Promise<[string, Path][]> {
  const found = await noting(scope.problems, path, async () =>
    (await scope.registry.loadEngine(engineTypeOf(engine, scope))).inspect(String(query)),
  );
  for (const name of found?.params ?? []) scope.paramUses.push({ name, path });
  const self = String(path[1]);
  const inputs: [string, Path][] = [];
  for (const table of found?.tables ?? []) {
    const input = await noting([], path, () => findInput(table, self, scope));
    if (input && input.step !== self) inputs.push([table, path]);
  }
  return inputs;
}

/** The names that the step takes rows from, each with the key that names it. Notes the parameters that its SQL uses. */
async function namedInputs(
  options: StepOptions,
  type: StepType,
  at: Path,
  scope: StepScope,
): Promise<[string, Path][]> {
  const { problems, paramUses } = scope;
  const named = [...stringsIn(options.from, [...at, 'from'])];
  const inspect = async (sql: string, path: Path, whole: boolean): Promise<void> => {
    const found = await noting(problems, path, async () => {
      const { inspectQuery, inspectWhere } = await import('../../sql/inspect.ts');
      return whole ? inspectQuery(sql) : { tables: [], ...(await inspectWhere(sql)) };
    });
    for (const name of found?.params ?? []) paramUses.push({ name, path });
    for (const table of found?.tables ?? []) named.push([table, path]);
  };
  if (type.kind === 'read' && typeof options.where === 'string') await inspect(options.where, [...at, 'where'], false);
  if (type.kind === 'sql' && (options.engine ?? 'embedded') !== 'embedded')
    named.push(...(await engineInputs(options, [...at, 'query'], scope)));
  else if (type.kind === 'sql') await inspect(String(options.query), [...at, 'query'], true);
  if (type.kind === 'check') {
    for (const [i, { sql }] of (options.rules as readonly { sql?: string }[]).entries()) {
      if (sql !== undefined) await inspect(sql, [...at, 'rules', i, 'sql'], isQuery(sql));
    }
  }
  return named;
}

function checkConnection(name: unknown, wanted: string, { connections }: StepScope): void {
  if (typeof name !== 'string' || !connections || templateNames(name).length > 0) return;
  if (!Object.hasOwn(connections, name)) {
    const known = Object.keys(connections);
    const advice =
      known.length > 0 ? suggest(name, known) : 'Add it under connections in lading.yaml, or pass --config.';
    throw new LadingError('Invalid', `There is no connection "${name}". ${advice}`);
  }
  if (connections[name] !== wanted) {
    throw new LadingError(
      'Invalid',
      `Connection "${name}" has the type ${connections[name]}, and this step needs ${wanted}.`,
    );
  }
}

function missingUses(step: unknown, at: Path, registry: StepTypes): Problem {
  const keys = typeof step === 'object' && step !== null ? Object.keys(step) : [];
  const misspelt = keys.find((key) => key !== 'uses' && nearest(key, ['uses']));
  if (misspelt) return { path: [...at, misspelt], message: `There is no key "${misspelt}". Did you mean "uses"?` };
  return { path: at, message: `A step needs "uses", with one of ${[...registry.steps.keys()].join(', ')}.` };
}

/** Checks one step and finds its edges. Undefined if it is too wrong to go on with; `scope.problems` then says why. */
export async function compileStep(name: string, scope: StepScope): Promise<CompiledStep | undefined> {
  const { problems, paramUses, steps, registry } = scope;
  const at = ['steps', name];
  const uses = usesOf(steps[name]);
  if (uses === undefined) return void problems.push(missingUses(steps[name], at, registry));
  const type = await noting(problems, [...at, 'uses'], () => registry.step(uses));
  if (!type || !parseInto(problems, stepSchema(uses, type), steps[name], at)) return undefined;

  const { needs: written, ...keys } = steps[name] as StepControl & StepOptions;
  const { control, options } = splitStep(keys);
  const nameKeys = nameKeysOf(type).filter((key) => Object.hasOwn(options, key));
  for (const [text, path] of stringsIn(options, at)) {
    if (holdsSignature(text)) {
      problems.push({ path, message: 'This holds a SAS signature, which would reach history. Put it in lading.yaml.' });
    }
    const isName = nameKeys.includes(String(path[2]));
    if (isName) await noting(problems, path, () => checkName(text));
    if (path[2] !== 'where' && !(type.kind === 'sql' && path[2] === 'query')) {
      for (const template of templatesIn(text))
        paramUses.push({ name: template.name, path, template, guessed: !isName && !isPlain(template) });
    }
    for (const [, param] of text.matchAll(/\$(\w+)/g)) paramUses.push({ name: param, path, guessed: true });
  }
  const [key, wanted] =
    type.kind === 'sql' ? ['engine', engineTypeOf(options.engine, scope)] : ['connection', type.connectionType];
  if (wanted && options[key] !== 'embedded')
    await noting(problems, [...at, key], () => checkConnection(options[key], wanted, scope));

  const inputs = new Map<string, StepInput>();
  for (const [input, path] of await namedInputs(options, type, at, scope)) {
    const found = await noting(problems, path, () => findInput(input, name, scope));
    if (found) inputs.set(input, found);
  }
  const needs = [...stringsIn(written, [...at, 'needs'])].map(([need, path]) => {
    if (!Object.hasOwn(steps, need))
      problems.push({ path, message: `There is no step "${need}". ${suggest(need, Object.keys(steps))}` });
    return need;
  });
  const traits = { mode: modeOf(type, options), receives: type.stream === 'receives' || undefined, nameKeys };
  return {
    name,
    uses,
    kind: type.kind,
    options,
    control,
    inputs: Object.fromEntries(inputs),
    needs,
    hints: {},
    ...traits,
  };
}
