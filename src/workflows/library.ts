/** The steps by name. Each takes the keys that it has in a pipeline, and runs as durable activities. */
import type { Uses } from '../clients/step-keys.ts';
import { STEP_NAMES } from './step-names.ts';
import { runStep, type StepArguments, type StepOutput } from './steps.ts';

type StepFunction<U extends Uses> = (step: StepArguments<U>) => Promise<StepOutput<U>>;
type SystemOf<U> = U extends `${infer System}.${string}` ? System : never;

type Steps = {
  readonly [System in SystemOf<Uses>]: {
    readonly [U in Uses as U extends `${System}.${infer Action}` ? Action : never]: StepFunction<U>;
  };
} & { readonly [U in Exclude<Uses, `${string}.${string}`>]: StepFunction<U> };

function step(uses: string): (keys: object) => Promise<unknown> {
  return (keys) => runStep({ ...keys, uses } as never);
}

/** Makes up a member for any other name, but for those that JavaScript and Temporal probe an object for. */
function open(known: Record<string, unknown>, other: (name: string) => unknown): object {
  const isStep = (name: string | symbol): name is string =>
    typeof name === 'string' && !(name in known) && !/^(then|toJSON|workflowDefinitionOptions|_.*)$/.test(name);
  return new Proxy(known, { get: (_, name) => (isStep(name) ? other(name) : Reflect.get(known, name)) });
}

function builtIn(): Record<string, unknown> {
  const all: Record<string, unknown> = {};
  for (const uses of STEP_NAMES) {
    const [system, action] = uses.split('.');
    all[system] = action === undefined ? step(uses) : { ...(all[system] as object), [action]: step(uses) };
  }
  return all;
}

/** A workflow cannot see the workers' plugins, so any other system is taken to be one, as in `steps.postgres.read`. */
export const steps = open(builtIn(), (system) => open({}, (action) => step(`${system}.${action}`))) as Steps;
