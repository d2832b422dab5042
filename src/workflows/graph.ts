/** Runs a pipeline's steps, each as soon as what it depends on is done. */
import { CancellationScope, CancelledFailure, isCancellation } from '@temporalio/workflow';
import type { CompiledStep, Dataset } from '../pipeline/compiled.ts';
import { dependenciesOf, downstream, reachable, sourcesOf, upstream } from '../pipeline/graph.ts';
import type { Run, StepResult } from '../pipeline/messages.ts';
import type { RunInput } from '../pipeline/protocol.ts';
import { addWarnings, newStepReport, type RunReport } from '../pipeline/report.ts';
import { warningsOf } from '../pipeline/warnings.ts';
import { WATERMARK_INPUT } from '../pipeline/watermark-input.ts';
import { Gate, together } from './concurrency.ts';
import { executeStep } from './execute-step.ts';
import { explain, kindOf, workflowFailure } from './failures.ts';
import { controlOf } from './policy.ts';
import type { Repeats } from './repeats.ts';
import type { RunState } from './run-state.ts';

export interface GraphRun {
  readonly input: RunInput;
  readonly run: Omit<Run, 'id'>;
  readonly state: RunState;
  readonly report: RunReport;
  /** A stream has none, since each of its writes keeps its place by a watermark. */
  readonly repeats?: Repeats;
  onChange?(): void;
  onDone?(step: CompiledStep): void;
}

/** More at once could put over 4 MB of commands in one workflow task. */
const STEPS_AT_ONCE = 50;

export function newReport({ pipeline, completed }: RunInput): RunReport {
  const steps = pipeline.steps.map((step) => {
    const report = completed && Object.hasOwn(completed, step.name) ? completed[step.name] : newStepReport(step.uses);
    addWarnings(report, warningsOf(pipeline, step));
    return [step.name, report];
  });
  return { version: 1, status: 'running', steps: Object.fromEntries(steps) };
}

/**
 * The steps that a retry must run: those that are not done, less the ones that only feed steps that are. A check that
 * one of them waits for runs again if its rows are read again.
 */
function stepsToRun(steps: readonly CompiledStep[], report: RunReport): CompiledStep[] {
  const readers = downstream(steps, sourcesOf);
  const sources = upstream(steps, sourcesOf);
  // Past the watermark of a write that is done, a step would see other rows than those still to be written.
  const done = steps.filter(({ name }) => report.steps[name].status === 'completed');
  const moved = reachable(
    done.flatMap(({ inputs }) => inputs[WATERMARK_INPUT]?.step ?? []),
    readers,
  );
  const passed = new Set(done.flatMap(({ needs }) => needs.filter((name) => moved.has(name))));
  const wanted = new Set<string>();
  for (const { name, kind } of steps.toReversed()) {
    const isLast = readers(name).length === 0 && !(kind === 'check' && passed.has(name));
    const isWanted = isLast || readers(name).some((reader) => wanted.has(reader));
    if (isWanted && report.steps[name].status !== 'completed') wanted.add(name);
  }
  const awaited = new Set(steps.flatMap(({ name, needs }) => (wanted.has(name) ? needs : [])));
  for (const { name, kind } of steps) {
    if (kind !== 'check' || wanted.has(name) || moved.has(name) || !awaited.has(name)) continue;
    const way = [...reachable([name], sources)];
    if (way.some((one) => wanted.has(one))) for (const one of way) wanted.add(one);
  }
  return steps.filter(({ name }) => wanted.has(name));
}

function inputsOf(step: CompiledStep, results: ReadonlyMap<string, StepResult>): Record<string, Dataset> {
  const inputs = Object.entries(step.inputs).map(([name, { step: source, rejected }]) => {
    const dataset = results.get(source)?.[rejected ? 'rejected' : 'dataset'];
    if (!dataset)
      throw workflowFailure(
        `Step "${source}" gave no rows. Register its activity under "tasks", or wait for it with "needs".`,
        'Invalid',
      );
    return [name, dataset];
  });
  return Object.fromEntries(inputs);
}

/** Whether a stream's step has nothing to do, because none of the reads that feed it found anything new. */
function isIdle(inputs: readonly Dataset[]): boolean {
  const followed = inputs.filter(({ watermarks }) => watermarks !== undefined);
  return followed.length > 0 && followed.every(({ watermarks }) => watermarks?.length === 0);
}

/** Whether it follows a folder or socket and found nothing. It has then not learnt its columns. */
function foundNothing({ kind, options }: CompiledStep, { dataset }: StepResult): boolean {
  return kind === 'read' && options.incremental === undefined && dataset?.watermarks?.length === 0;
}

const IDLE: Dataset = { manifest: '', rows: 0, bytes: 0, watermarks: [] };

/** Fills in the report, removes the run's staging, and throws if the run failed or was cancelled. */
export async function runGraph({ input, run, state, report, repeats, onChange, onDone }: GraphRun): Promise<void> {
  const steps = stepsToRun(input.pipeline.steps, report);
  const results = new Map<string, StepResult>();
  const idle = new Set<string>();
  const started = new Map<string, Promise<void>>();
  const gate = new Gate(STEPS_AT_ONCE);

  /** For each step of a stream that has no dataset yet: makes its empty one, for a step that joins it with news. */
  const wakers = new Map<string, () => Promise<unknown>>();

  const execute = async (step: CompiledStep): Promise<StepResult> => {
    for (const wake of sourcesOf(step).flatMap((name) => wakers.get(name) ?? [])) await wake();
    const inputs = inputsOf(step, results);
    const result = await gate.pass(() => {
      if (CancellationScope.current().consideredCancelled) throw new CancelledFailure('The run was cancelled');
      const { hints = step.hints, instead } = repeats?.guard(step) ?? {};
      const own = { ...step, hints, control: controlOf(input, step) };
      return executeStep({ state, run, step: own, inputs, instead, report: report.steps[step.name], onChange });
    });
    const covering = repeats?.cover(step, inputs, report.steps[step.name]);
    if (covering) await covering;
    results.set(step.name, result);
    return result;
  };

  const putOff = (step: CompiledStep): void => {
    let woken: Promise<unknown> | undefined;
    wakers.set(step.name, () => (woken ??= execute({ ...step, hints: { ...step.hints, columnsOnly: true } })));
  };

  const runOne = async (step: CompiledStep): Promise<void> => {
    await Promise.all(dependenciesOf(step).map((name) => started.get(name)));
    const followsIdle = step.kind === 'command' && step.needs.length > 0 && step.needs.every((name) => idle.has(name));
    if (input.pipeline.stream && (followsIdle || isIdle(Object.values(inputsOf(step, results))))) {
      idle.add(step.name);
      results.set(step.name, { rows: 0, bytes: 0, dataset: IDLE, rejected: IDLE });
      return putOff(step);
    }
    if (foundNothing(step, await execute(step))) putOff(step);
    onDone?.(step);
  };
  const start = (step: CompiledStep): Promise<void> => {
    const promise = runOne(step);
    started.set(step.name, promise);
    return promise;
  };

  try {
    await together(steps.map((step) => () => start(step)));
    report.status = 'completed';
  } catch (error) {
    report.status = isCancellation(error) ? 'cancelled' : 'failed';
    if (isCancellation(error)) throw error;
    const failed = Object.entries(report.steps).find(([, step]) => step.error === explain(error));
    report.error = failed ? `Step "${failed[0]}" failed: ${explain(error)}` : explain(error);
    throw workflowFailure(report.error, kindOf(error));
  } finally {
    for (const step of Object.values(report.steps)) if (step.status === 'pending') step.status = 'skipped';
    await state.end();
  }
}
