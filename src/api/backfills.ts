import type { Client } from '@temporalio/client';
import { z } from 'zod';
import type { Pipeline } from '../clients/step-keys.ts';
import { explainClosed } from '../clients/temporal/pending-calls.ts';
import { registerSearchAttributes } from '../clients/temporal/start-run.ts';
import { LadingError } from '../core/errors.ts';
import { parseParam, refuseRunParams } from '../core/param-values.ts';
import { sortedParams } from '../core/params.ts';
import { parseOptions } from '../core/problems.ts';
import type { CompiledPipeline } from '../pipeline/compiled.ts';
import { summaryOf } from '../pipeline/describe.ts';
import {
  type BackfillInput,
  type BackfillReport,
  intervalRunId,
  newBackfillReport,
  WORKFLOWS,
} from '../pipeline/protocol.ts';
import type { RunStatus } from '../pipeline/report.ts';
import { type Calendar, calendarOf, ticksBetween } from '../pipeline/schedule/ticks.ts';
import { DAY_MS, dateIn, instantOf } from '../pipeline/schedule/zone.ts';
import { digest } from '../system/digest.ts';
import { type EarlierRun, earlierRuns, failedRuns, needsNoRun } from './earlier-runs.ts';
import { poll, queryStatus, statusOf } from './run-handle.ts';
import { type PipelineOptions, runInput } from './runs.ts';
import type { Session } from './session.ts';

export interface BackfillOptions extends PipelineOptions {
  /** The first and last `run_date`, both included, or times in the schedule's zone. */
  readonly from: string;
  readonly to: string;
  /** Runs at once. Default 1. */
  readonly concurrency?: number | undefined;
  /** Default: oldest first. */
  readonly order?: 'oldest' | 'newest' | undefined;
  /** Also run the intervals that have succeeded. An `append` then adds their rows again. */
  readonly rerun?: boolean | undefined;
  /** Also append the intervals that are so old that neither Temporal nor the destination can tell whether they were loaded. */
  readonly allowRepeats?: boolean | undefined;
}

export interface Interval {
  readonly id: string;
  readonly runDate: string;
  readonly time: Date;
  /** Of its latest run, if Temporal has one. */
  readonly status: RunStatus | undefined;
}

export type BackfillProgress = BackfillReport & { readonly status: RunStatus };

export interface Backfill {
  readonly id: string;
  result(): Promise<BackfillProgress>;
  watch(everyMs?: number): AsyncIterable<BackfillProgress>;
  cancel(): Promise<void>;
}

const MOST_INTERVALS = 50_000;

const limits = z.object({
  concurrency: z.int().min(1).max(100).default(1),
  order: z.enum(['oldest', 'newest']).default('oldest'),
});

function utcOf(name: string, text: string): number {
  try {
    return Date.parse(`${parseParam(name, 'timestamp', text).value?.replace(' ', 'T')}Z`);
  } catch (cause) {
    const problem = `The range's "${name}" is ${JSON.stringify(text.slice(0, 80))}, which is no date or time.`;
    throw new LadingError('Invalid', `${problem} Write it like 2024-01-31 or 2024-01-31T06:00:00.`, { cause });
  }
}

function boundOf({ zone }: Calendar, name: 'from' | 'to', text: string): number {
  const utc = utcOf(name, text);
  if (/.{11}.*(Z|[+-]\d\d:\d\d)$/.test(text)) return utc;
  return name === 'to' && text.length === 10 ? instantOf(zone, utc + DAY_MS) - 1 : instantOf(zone, utc);
}

async function ticksOf(
  pipeline: CompiledPipeline,
  options: BackfillOptions,
): Promise<{ ticks: number[]; zone: string }> {
  const refuse = (message: string): never => {
    throw new LadingError('Invalid', message);
  };
  if (pipeline.steps.some(({ kind }) => kind === 'watermark'))
    refuse('An incremental pipeline has one watermark, not intervals. Reset the watermark and run it.');
  refuseRunParams(pipeline.params, 'backfill', 'run');
  const calendar = await calendarOf(pipeline.schedule);
  const [from, to] = [boundOf(calendar, 'from', options.from), boundOf(calendar, 'to', options.to)];
  if (from > to) refuse(`The range starts at ${options.from}, after its end at ${options.to}. Swap them.`);
  const ticks: number[] = [];
  for (const tick of ticksBetween(calendar, from, Math.min(to, Date.now()))) {
    if (ticks.push(tick) > MOST_INTERVALS)
      refuse(`The range has over ${MOST_INTERVALS} intervals. Backfill it in parts.`);
  }
  if (ticks.length === 0)
    refuse(`The schedule was not due between ${options.from} and ${options.to}, or that time has not come yet.`);
  return { ticks: parseOptions(limits, options).order === 'newest' ? ticks.reverse() : ticks, zone: calendar.zone };
}

/** The intervals of a backfill in its order, and how each has fared. It starts nothing. */
export async function planBackfill(
  session: Session,
  source: string | Pipeline,
  options: BackfillOptions,
): Promise<Interval[]> {
  const pipeline = await session.load(source, options, false);
  const { ticks, zone } = await ticksOf(pipeline, options);
  const { client } = await session.connect();
  const earlier = await earlierRuns(client, pipeline, ticks);
  return ticks.map((tick) => {
    const run = earlier.get(tick)?.run;
    const id = run?.workflowId ?? intervalRunId(pipeline.name, tick);
    return { id, runDate: dateIn(zone, tick), time: new Date(tick), status: run && statusOf(run) };
  });
}

function backfillHandle(client: Client, id: string, total: number): Backfill {
  const handle = client.workflow.getHandle(id);
  let last = newBackfillReport(total);
  const status = async (): Promise<BackfillProgress> => {
    last = (await queryStatus<BackfillReport>(client, handle)) ?? last;
    return { ...last, status: 'running' };
  };
  const result = async (): Promise<BackfillProgress> => {
    try {
      return { ...(await handle.result()), status: 'completed' };
    } catch (error) {
      if ((error as Error).name !== 'WorkflowFailedError') throw explainClosed(error);
      const report = ((error as Error).cause as { details?: BackfillReport[] } | undefined)?.details?.[0];
      return { ...(report ?? (await status())), status: statusOf(await handle.describe()) };
    }
  };
  return {
    id,
    result,
    cancel: async () => void (await handle.cancel()),
    watch: (everyMs = 500) => poll(status, result, everyMs),
  };
}

/** Starts a backfill, or takes up the same one if it is still open. */
export async function startBackfill(
  session: Session,
  source: string | Pipeline,
  options: BackfillOptions,
): Promise<Backfill> {
  const pipeline = await session.load(source, options);
  const { ticks } = await ticksOf(pipeline, options);
  const target = await session.target(pipeline);
  const { client } = await session.connect();
  const run = runInput(session, pipeline, target);
  if (run.searchAttributes) await registerSearchAttributes(client);
  const { from, to, rerun, allowRepeats } = options;
  const earlier = rerun ? new Map<number, EarlierRun>() : await earlierRuns(client, pipeline, ticks);
  // Temporal itself refuses a second run under an interval's own id.
  const covered = new Set([...earlier].flatMap(([tick, found]) => (found.standsIn && needsNoRun(found) ? tick : [])));
  const input: BackfillInput = {
    run,
    ticks: ticks.flatMap((tick) => (covered.has(tick) ? [] : tick / 1000)),
    concurrency: parseOptions(limits, options).concurrency,
    rerun,
    ...(await failedRuns(client, pipeline, earlier)),
    known: rerun || allowRepeats ? undefined : [...earlier.keys()].map((tick) => tick / 1000),
    report: newBackfillReport(ticks.length, covered.size),
  };
  const workflowId = `${pipeline.name}-backfill-${digest(from, to, sortedParams(pipeline.params), Boolean(rerun)).slice(0, 12)}`;
  const staticSummary = summaryOf(`${pipeline.name}: ${from} to ${to}`);
  const handle = await client.workflow.start(WORKFLOWS.backfill, {
    workflowId,
    taskQueue: target.taskQueue,
    args: [input],
    staticSummary,
    workflowIdConflictPolicy: 'USE_EXISTING',
  });
  await session.serve((await handle.describe()).taskQueue);
  return backfillHandle(client, workflowId, ticks.length);
}
