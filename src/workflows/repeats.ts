/** Keeps a run from undoing or doubling what an earlier run of its id or interval did, also one that Temporal has forgotten. */
import { isCancellation, patched } from '@temporalio/workflow';
import type { Json } from '../core/json.ts';
import { type CompiledStep, type Dataset, type StepOptions, traitsOf } from '../pipeline/compiled.ts';
import { dependenciesOf, downstream, reachable } from '../pipeline/graph.ts';
import type { Run, StepResult } from '../pipeline/messages.ts';
import type { RunInput } from '../pipeline/protocol.ts';
import { addWarnings, newStepReport, notRunAgain, type StepReport } from '../pipeline/report.ts';
import { WATERMARK_INPUT } from '../pipeline/watermark-input.ts';
import { eachIndex } from './concurrency.ts';
import { executeStep, type StepRun } from './execute-step.ts';
import { explain } from './failures.ts';
import { controlOf } from './policy.ts';
import type { RunState } from './run-state.ts';

/** A command's own activity asks this many destinations. Each further one, and each on another task queue, gets an activity. */
const ASKED_INLINE = 10;
const ASKED_AT_ONCE = 8;

/** A run that may be a repeat, and the interval that it stands in for, if any. */
export interface Repeatable {
  readonly input: RunInput;
  readonly run: Omit<Run, 'id'>;
  readonly state: RunState;
  readonly covers?: string | undefined;
}

export function isPlainAppend(step: CompiledStep): boolean {
  return step.kind === 'write' && traitsOf(step).mode === 'append' && !step.inputs[WATERMARK_INPUT];
}

/** Asks about a write's keys on the workers that would do the write. */
export async function askKeys(
  { input, run, state }: Repeatable,
  write: CompiledStep,
  more: StepOptions = {},
): Promise<Json | undefined> {
  const { name, uses, options } = write;
  const question = { write: { name, uses, options }, ...more } as StepOptions;
  const step = { name: `${name}@keys`, uses: 'keys', options: question, control: controlOf(input, write), hints: {} };
  return (await executeStep({ state, run, step, inputs: {}, report: newStepReport(step.uses) })).value;
}

export class Repeats {
  readonly #of: Repeatable;
  readonly #later: (name: string) => string[];
  readonly #writes: ReadonlyMap<string, CompiledStep>;
  readonly #answers = new Map<string, Promise<Json | undefined>>();

  constructor(of: Repeatable) {
    const { scope, named, completed, pipeline } = of.input;
    // Only a scope that was made up for this very run can have no key anywhere.
    const isFirst = scope !== undefined && !named && completed === undefined;
    this.#of = of;
    this.#later = downstream(pipeline.steps, dependenciesOf);
    this.#writes = new Map(
      pipeline.steps.flatMap((step) => (step.kind === 'write' && !isFirst ? [[step.name, step]] : [])),
    );
  }

  /**
   * A command that clears a table must not run again once the write after it is committed, since that write would find
   * its key and leave the table empty. So the command asks each such write first.
   */
  guard(step: CompiledStep): Pick<CompiledStep, 'hints'> & Pick<StepRun, 'instead'> {
    if (step.kind !== 'command') return { hints: step.hints };
    const writes = [...reachable([step.name], this.#later)].flatMap((name) => this.#writes.get(name) ?? []);
    const near = writes.filter(({ control }) => control.taskQueue === step.control.taskQueue).slice(0, ASKED_INLINE);
    const far = writes.filter((write) => !near.includes(write));
    const hints = { ...step.hints, precedes: near.map(({ name, uses, options }) => ({ name, uses, options })) };
    return { hints, instead: far.length > 0 && patched('ask-every-write') ? () => this.#ask(far) : undefined };
  }

  /**
   * A run by hand has keys of its own, so that it can be repeated. To keep a backfill from adding its day again, each
   * append then commits the interval's key too, with no rows. Undefined for a step that has no need of that.
   */
  cover(step: CompiledStep, inputs: Record<string, Dataset>, report: StepReport): Promise<unknown> | undefined {
    const { input, run, state, covers } = this.#of;
    if (covers === undefined || covers === run.scope || !isPlainAppend(step) || report.outcome === 'ignored') return;
    const keyOnly = { ...step, control: controlOf(input, step), hints: { keyOnly: true } as const };
    const own = { state, run: { ...run, scope: covers }, step: keyOnly, inputs, report: newStepReport(step.uses) };
    return executeStep(own).catch((error) => {
      if (isCancellation(error)) throw error;
      const risk = 'The rows are written, but a backfill may add them again once Temporal has forgotten this run';
      addWarnings(report, [`${risk}: ${explain(error)}`]);
    });
  }

  async #ask(writes: readonly CompiledStep[]): Promise<StepResult | undefined> {
    let committed: string | undefined;
    await eachIndex(writes.length, ASKED_AT_ONCE, async (index) => {
      const write = writes[index];
      if (committed !== undefined) return;
      if (!this.#answers.has(write.name)) this.#answers.set(write.name, askKeys(this.#of, write));
      if ((await this.#answers.get(write.name)) !== false) committed ??= write.name;
    });
    return committed === undefined ? undefined : { rows: 0, bytes: 0, summary: notRunAgain(committed) };
  }
}
