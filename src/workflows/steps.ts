/** Each step as a function, for users' own workflows. */
import { AsyncLocalStorage, isCancellation, uuid4, workflowInfo } from '@temporalio/workflow';
import type { KindOf, StepKeys, Uses } from '../clients/step-keys.ts';
import { LadingError } from '../core/errors.ts';
import type { Json } from '../core/json.ts';
import { type ParamInput, toParams } from '../core/param-values.ts';
import type { Dataset } from '../pipeline/compiled.ts';
import { newStepReport } from '../pipeline/report.ts';
import { splitStep } from '../pipeline/split-step.ts';
import { executeStep } from './execute-step.ts';
import { explain, kindOf, workflowFailure } from './failures.ts';
import { RunState } from './run-state.ts';

export interface CallKeys {
  /** Shown in the Temporal UI. Default: the value of `uses`. */
  readonly name?: string;
  /** Values for `$name` and `{{name}}`. Without this key, `{{name}}` is left as it is. */
  readonly params?: Readonly<Record<string, ParamInput>>;
}

type Inputs<U extends Uses> = U extends 'sql'
  ? { /** The query's tables. */ readonly tables?: Readonly<Record<string, Dataset>> }
  : U extends 'task'
    ? { readonly from?: Dataset | Readonly<Record<string, Dataset>> }
    : KindOf<U> extends 'write' | 'check'
      ? {
          readonly from: Dataset;
          /** Of the writes to one destination with one key, only the first takes effect, in whichever workflow. */
          readonly key?: string;
        }
      : unknown;

/** A step's keys as a pipeline has them, but with datasets in place of the names of steps. */
export type StepArguments<U extends Uses> = Omit<StepKeys<U>, 'from' | 'incremental'> & Inputs<U> & CallKeys;

export interface Written {
  readonly rows: number;
  /** Set if nothing was written: the key was `committed` before, or the mode `ignored` the write. */
  readonly outcome?: 'committed' | 'ignored' | undefined;
}

export interface Executed {
  readonly rows?: number | undefined;
  readonly value?: Json | undefined;
}

export type StepOutput<U extends Uses> = U extends 'check'
  ? Dataset & { readonly rejected: Dataset }
  : KindOf<U> extends 'read' | 'sql' | 'task'
    ? Dataset
    : KindOf<U> extends 'write'
      ? Written
      : Executed;

/** The name that a lone `from` has in a check's SQL and among a task's inputs. */
const INPUT = 'input';

/** The staging of the `withStaging` that a call is in, and that of calls in none. Module state belongs to one workflow. */
const enclosing = new AsyncLocalStorage<RunState>();
let unenclosed: RunState | undefined;

function currentState(): RunState {
  unenclosed ??= new RunState();
  return enclosing.getStore() ?? unenclosed;
}

type Loose = CallKeys & {
  uses: string;
  key?: string;
  from?: Dataset | Record<string, Dataset>;
  tables?: Record<string, Dataset>;
};

async function run({ name, params, key, from, tables, ...step }: Loose): Promise<unknown> {
  const { uses } = step;
  const { control, options } = splitStep(step);
  // No schema has seen these keys, and with no lane a read would give no rows.
  const { parallelism = 1 } = control;
  if (!Number.isInteger(parallelism) || parallelism < 1)
    throw new LadingError('Invalid', '"parallelism" must be a whole number above 0.');
  const inputs = (typeof from?.manifest === 'string' ? { [INPUT]: from } : (from ?? tables ?? {})) as Record<
    string,
    Dataset
  >;
  const names = Object.keys(inputs);
  const { dataset, rejected, rows, outcome, value } = await executeStep({
    state: currentState(),
    run: { pipeline: workflowInfo().workflowType, scope: uuid4(), params: params && toParams(params) },
    step: {
      name: name ?? uses,
      uses,
      control,
      hints: { key },
      options: from ? { ...options, from: uses === 'task' ? names : INPUT } : options,
    },
    inputs,
    report: newStepReport(uses),
  });
  if (dataset) return rejected ? { ...dataset, rejected } : dataset;
  return from ? { rows, outcome } : { rows, value };
}

/** Runs one step. It fails with an `ApplicationFailure` whose `type` is the error's kind. */
export async function runStep<U extends Uses>(step: { readonly uses: U } & StepArguments<U>): Promise<StepOutput<U>> {
  try {
    return (await run(step as Loose)) as StepOutput<U>;
  } catch (error) {
    throw isCancellation(error)
      ? error
      : workflowFailure(`Step "${step.name ?? step.uses}" failed: ${explain(error)}`, kindOf(error));
  }
}

/**
 * Runs `body`, and then removes the datasets that it has made, whatever the outcome. Wrap a workflow's whole body in it,
 * each turn of a loop, or each branch. A signal's handler needs its own. Without it they stay until `lading sweep`.
 */
export async function withStaging<T>(body: () => Promise<T>): Promise<T> {
  const own = new RunState();
  try {
    return await enclosing.run(own, body);
  } catch (error) {
    throw error instanceof LadingError ? workflowFailure(explain(error), kindOf(error)) : error;
  } finally {
    await own.end();
  }
}
