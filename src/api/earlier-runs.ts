/** What Temporal remembers of a backfill's intervals: their own runs, and the runs by hand that stood in for them. */
import { isDeepStrictEqual } from 'node:util';
import type { Client, WorkflowExecutionDescription } from '@temporalio/client';
import pLimit from 'p-limit';
import { inputOf } from '../clients/temporal/start-run.ts';
import { LadingError } from '../core/errors.ts';
import { coveredInterval, intervalScope } from '../engine/commit-keys.ts';
import type { CompiledPipeline } from '../pipeline/compiled.ts';
import { type BackfillInput, intervalRunId, MEMO, WORKFLOWS } from '../pipeline/protocol.ts';
import { withRunParams } from '../pipeline/schedule/run-params.ts';
import { calendarOf } from '../pipeline/schedule/ticks.ts';
import { describeRun, statusOf } from './run-handle.ts';
import { completedSteps, timeOf } from './runs.ts';

export interface EarlierRun {
  readonly run: WorkflowExecutionDescription;
  /** It was started by hand or triggered, so its id is not the interval's. */
  readonly standsIn: boolean;
}

const LOOKUPS_AT_ONCE = 16;

function unlessGone<T>(lookup: Promise<T>): Promise<T | undefined> {
  const isGone = (error: unknown): boolean => error instanceof LadingError || (error as { code?: number }).code === 5;
  return lookup.catch((error) => (isGone(error) ? undefined : Promise.reject(error)));
}

export function needsNoRun({ run }: EarlierRun): boolean {
  return ['completed', 'running'].includes(statusOf(run));
}

/** The latest run of each other id that this pipeline has had since `sinceMs`. */
async function otherRuns(client: Client, name: string, sinceMs: number, own: ReadonlySet<string>): Promise<string[]> {
  const query = `WorkflowType = "${WORKFLOWS.pipeline}" and StartTime >= "${new Date(sinceMs).toISOString()}"`;
  const ids = new Set<string>();
  for await (const { workflowId, memo, parentExecution } of client.workflow.list({ query })) {
    if (memo?.[MEMO.pipeline] === name && !parentExecution && !own.has(workflowId)) ids.add(workflowId);
  }
  return [...ids];
}

/** By tick: the run that counts. One that succeeded or is running goes before one that failed. */
export async function earlierRuns(
  client: Client,
  pipeline: CompiledPipeline,
  ticks: readonly number[],
): Promise<Map<number, EarlierRun>> {
  const found = new Map<number, EarlierRun>();
  const limit = pLimit(LOOKUPS_AT_ONCE);
  const ids = new Map(ticks.map((tick) => [intervalRunId(pipeline.name, tick), tick]));
  await limit.map(ids, async ([id, tick]) => {
    const run = await unlessGone(describeRun(client, id));
    if (run) found.set(tick, { run, standsIn: false });
  });

  const [calendar, wanted] = [await calendarOf(pipeline.schedule), new Set(ticks)];
  const sinceMs = Math.max(0, Math.min(ticks[0], ticks[ticks.length - 1]));
  await limit.map(await otherRuns(client, pipeline.name, sinceMs, new Set(ids.keys())), async (id) => {
    const [run, input] = await Promise.all([unlessGone(describeRun(client, id)), unlessGone(inputOf(client, id))]);
    if (!run || !input) return;
    const params = withRunParams(await calendarOf(input.pipeline.schedule), input.pipeline.params, timeOf(input, run));
    const { tickMs = Number.NaN, scope } = coveredInterval(calendar, params) ?? {};
    if (!wanted.has(tickMs) || scope !== intervalScope(calendar, tickMs, pipeline.params)) return;
    const [known, standIn] = [found.get(tickMs), { run, standsIn: true }];
    if (!known || (needsNoRun(standIn) && !needsNoRun(known))) found.set(tickMs, standIn);
  });
  return found;
}

/** Only an interval's failed run knows its commands, and what its keys are made from. With other parameters they are others. */
export async function failedRuns(
  client: Client,
  pipeline: CompiledPipeline,
  earlier: ReadonlyMap<number, EarlierRun>,
): Promise<Pick<BackfillInput, 'done' | 'scopes'>> {
  const commands = pipeline.steps.filter(({ kind }) => kind === 'command').map(({ name }) => name);
  const scopes: Record<number, string> = {};
  const done: Record<number, string[]> = {};
  await pLimit(LOOKUPS_AT_ONCE).map(earlier, async ([tick, { run, standsIn }]) => {
    if (needsNoRun({ run, standsIn })) return;
    const input = await inputOf(client, run.workflowId);
    if (!standsIn && !isDeepStrictEqual(input.pipeline.params, pipeline.params)) return;
    const scope = input.scope ?? (standsIn ? run.workflowId : undefined);
    if (scope !== undefined) scopes[tick / 1000] = scope;
    const names = Object.keys(completedSteps(input, run.memo)).filter((name) => commands.includes(name));
    if (names.length > 0) done[tick / 1000] = names;
  });
  return { done, scopes };
}
