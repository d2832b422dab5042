import type { WorkflowExecutionDescription } from '@temporalio/client';
import type { Pipeline } from '../clients/step-keys.ts';
import { checkWorkflowId, inputOf, newWorkflowId, startRun } from '../clients/temporal/start-run.ts';
import { LadingError } from '../core/errors.ts';
import { type ParamInput, RUN_PARAMS, refuseRunParams, usesRunParams, withoutRunParams } from '../core/param-values.ts';
import type { Params } from '../core/params.ts';
import { coveredInterval, intervalScope } from '../engine/commit-keys.ts';
import type { CompiledPipeline } from '../pipeline/compiled.ts';
import { MEMO, type RunInput, WORKFLOWS } from '../pipeline/protocol.ts';
import { doneStepReport, type RunReport, type RunStatus, type StepReport } from '../pipeline/report.ts';
import { withRunParams } from '../pipeline/schedule/run-params.ts';
import { calendarOf } from '../pipeline/schedule/ticks.ts';
import { describeRun, type Run, runHandle, statusOf } from './run-handle.ts';
import type { Session, Target } from './session.ts';

export interface PipelineOptions {
  /** Values in place of the pipeline's defaults. */
  readonly params?: Readonly<Record<string, ParamInput>> | undefined;
  /** Where relative paths start. Default: the pipeline file's folder, or the current one. */
  readonly baseDir?: string | undefined;
}

export interface StartOptions extends PipelineOptions {
  /** Given again, it resumes or reports that run and never repeats it. Default: a new one. */
  readonly id?: string | undefined;
}

export interface RunSummary {
  readonly id: string;
  readonly pipeline: string;
  readonly status: RunStatus;
  readonly startedAt: Date;
  readonly endedAt?: Date | undefined;
}

export interface ListOptions {
  readonly pipeline?: string | undefined;
  readonly status?: RunStatus | undefined;
  /** Default 20. */
  readonly limit?: number | undefined;
}

export interface Runs {
  /** The newest first. */
  list(options?: ListOptions): Promise<RunSummary[]>;
  get(id: string): Promise<Run>;
  /**
   * Runs a failed or cancelled run again under its id, with its parameters, and leaves out what it committed.
   * `pipeline` is a mended one to use in place of the one that failed. If it is an object, it has that one's folder.
   */
  retry(id: string, pipeline?: string | Pipeline): Promise<Run>;
}

export function runInput(session: Session, pipeline: CompiledPipeline, { local }: Pick<Target, 'local'>): RunInput {
  return { pipeline, local, searchAttributes: session.config.temporal.searchAttributes };
}

/** Takes up a run that exists, and does its work if that was a command's. */
async function resume(session: Session, id: string, pipeline?: string): Promise<Run> {
  const { client } = await session.connect();
  const description = await describeRun(client, id);
  const owner = description.memo?.[MEMO.pipeline];
  if (pipeline !== undefined && owner !== pipeline) {
    throw new LadingError(
      'Invalid',
      `The id "${id}" belongs to ${owner ? `a run of "${owner}"` : 'another workflow'}. Choose another id.`,
    );
  }
  if (statusOf(description) === 'running') await session.serve(description.taskQueue);
  return runHandle(client, id, true);
}

/** As `resume`, but it leaves the work to a command that is still doing it. */
export async function adopt(session: Session, id: string): Promise<Run> {
  const run = runHandle((await session.connect()).client, id, true);
  const { steps } = await run.status();
  return Object.keys(steps).length > 0 ? run : resume(session, id);
}

/** The run's own times count only if they were given, since they are others at each start. */
async function warnOfOtherParams(session: Session, id: string, given: Params): Promise<void> {
  const { params } = (await inputOf((await session.connect()).client, id)).pipeline;
  const names = Object.keys({ ...withoutRunParams(params), ...given });
  const other = names.filter((name) => params[name]?.value !== given[name]?.value).map((name) => `"${name}"`);
  if (other.length === 0) return;
  const cause = `Run "${id}" was started with another value of ${other.join(', ')}, and keeps that`;
  session.warn(`${cause}. To run with the values given now, choose another id.`);
}

export async function start(
  session: Session,
  source: string | Pipeline,
  options: StartOptions = {},
  isAwaited?: true,
): Promise<Run> {
  if (options.id !== undefined) checkWorkflowId(options.id);
  const loaded = await session.load(source, options);
  if (loaded.stream) refuseRunParams(loaded.params, 'stream', 'batch');
  const calendar = await calendarOf(loaded.schedule);
  const pipeline = { ...loaded, params: withRunParams(calendar, loaded.params, Date.now()) };
  const isDated =
    Object.keys(RUN_PARAMS).some((name) => name in loaded.params) ||
    loaded.steps.some(({ options }) => usesRunParams(options));
  const covers = isDated ? coveredInterval(calendar, pipeline.params)?.scope : undefined;
  const id = options.id ?? newWorkflowId(pipeline.name);
  const target = await session.target(pipeline, isAwaited);
  const { client } = await session.connect();
  const input = {
    ...runInput(session, pipeline, target),
    scope: id,
    named: id === options.id,
    covers,
  };
  // A stream keeps its place in the destination, so starting it again repeats nothing.
  const reuse = pipeline.stream ? 'ALLOW_DUPLICATE' : 'REJECT_DUPLICATE';
  if (!(await startRun(client, id, input, target.taskQueue, reuse))) {
    const run = await resume(session, id, pipeline.name);
    await warnOfOtherParams(session, id, loaded.params);
    return run;
  }
  await session.serve(target.taskQueue);
  return runHandle(client, id, false);
}

async function list(session: Session, { pipeline, status, limit = 20 }: ListOptions = {}): Promise<RunSummary[]> {
  const { client } = await session.connect();
  const runs: RunSummary[] = [];
  for await (const run of client.workflow.list({
    query: `WorkflowType in ("${WORKFLOWS.pipeline}", "${WORKFLOWS.stream}")`,
  })) {
    const summary = {
      id: run.workflowId,
      pipeline: String(run.memo?.[MEMO.pipeline] ?? ''),
      status: statusOf(run),
      startedAt: run.startTime,
      endedAt: run.closeTime,
    };
    if ((pipeline ?? summary.pipeline) === summary.pipeline && (status ?? summary.status) === summary.status)
      runs.push(summary);
    if (runs.length >= limit) break;
  }
  return runs.sort((a, b) => b.startedAt.getTime() - a.startedAt.getTime());
}

/** The writes and commands that a run finished. A terminated run's writes are not known, and are found by their keys. */
export function completedSteps(input: RunInput, memo: Record<string, unknown> = {}): Record<string, StepReport> {
  const report = memo[MEMO.report] as RunReport | undefined;
  const done = input.pipeline.steps.flatMap(({ name, uses, kind }): [string, StepReport][] => {
    if (report?.steps[name]?.status === 'completed' && (kind === 'write' || kind === 'command'))
      return [[name, report.steps[name]]];
    return memo[MEMO.done + name] ? [[name, doneStepReport(uses)]] : [];
  });
  return { ...input.completed, ...Object.fromEntries(done) };
}

/** A mended pipeline with the values that the failed run had, but for those that it no longer declares. */
async function mended(session: Session, source: string | Pipeline, old: CompiledPipeline): Promise<CompiledPipeline> {
  const { name, params: declared } = await session.load(source, { checkOnly: true }, false);
  if (name !== old.name)
    throw new LadingError('Invalid', `The run is of "${old.name}", and this pipeline is "${name}". Give the same one.`);
  const params = Object.fromEntries(Object.entries(old.params).filter(([key]) => key in declared || key in RUN_PARAMS));
  return session.load(source, { params, baseDir: typeof source === 'string' ? undefined : old.baseDir });
}

/** The time that a run stands for, unless its parameters say. */
export function timeOf(input: RunInput, { typedSearchAttributes, startTime }: WorkflowExecutionDescription): number {
  const scheduled = typedSearchAttributes.getAll().find(({ key }) => key.name === 'TemporalScheduledStartTime');
  return input.timeMs ?? ((scheduled?.value as Date | undefined) ?? startTime).getTime();
}

async function retry(session: Session, id: string, source?: string | Pipeline): Promise<Run> {
  const { client } = await session.connect();
  const description = await describeRun(client, id);
  const status = statusOf(description);
  if (status === 'running' || status === 'completed')
    throw new LadingError('Invalid', `Run "${id}" is ${status}, so there is nothing to retry.`);
  const old = await inputOf(client, id);
  const pipeline = source === undefined ? old.pipeline : await mended(session, source, old.pipeline);
  const target = await session.target(pipeline);
  const timeMs = timeOf(old, description);
  const input: RunInput = {
    ...runInput(session, pipeline, target),
    // From the pipeline as it was, or a new parameter or schedule would give the writes new keys.
    scope: old.scope ?? intervalScope(await calendarOf(old.pipeline.schedule), timeMs, old.pipeline.params) ?? id,
    timeMs,
    covers: old.covers,
    completed: completedSteps(old, description.memo),
  };
  if (!(await startRun(client, id, input, target.taskQueue, 'ALLOW_DUPLICATE_FAILED_ONLY'))) return resume(session, id);
  await session.serve(target.taskQueue);
  return runHandle(client, id, false);
}

export function runsOf(session: Session): Runs {
  return {
    list: (options) => list(session, options),
    retry: (id, pipeline) => retry(session, id, pipeline),
    get: async (id) => {
      const { client } = await session.connect();
      await describeRun(client, id);
      return runHandle(client, id, true);
    },
  };
}
