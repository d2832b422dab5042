/** What clients and workflows agree on. Histories and schedules store all of it, so names stay and inputs only gain keys. */
import type { CompiledPipeline } from './compiled.ts';
import type { StepReport } from './report.ts';

export const DEFAULT_TASK_QUEUE = 'lading';

export const WORKFLOWS = {
  pipeline: 'ladingPipeline',
  stream: 'ladingStream',
  backfill: 'ladingBackfill',
  sweep: 'ladingSweeper',
} as const;
export const STATUS_QUERY = 'ladingStatus';
export const STOP_SIGNAL = 'ladingStop';

/** The memo's keys: the pipeline's name, the report once the run has ended, and a mark for each command that is done. */
export const MEMO = { pipeline: 'ladingPipeline', report: 'ladingReport', done: 'ladingDone:' } as const;
export const SEARCH_ATTRIBUTES = { pipeline: 'LadingPipeline', runDate: 'LadingRunDate' } as const;

export interface RunInput {
  readonly pipeline: CompiledPipeline;
  /** The time that the run stands for. Default: its schedule's, or else its start. */
  readonly timeMs?: number | undefined;
  /** Default: the interval, for a run at one of its schedule's ticks, or else the workflow id. */
  readonly scope?: string | undefined;
  /** The user chose the run's id, so a run that Temporal has forgotten may have had its scope. */
  readonly named?: boolean | undefined;
  /** For a run by hand: the scope of the interval that it stands in for. */
  readonly covers?: string | undefined;
  /** For a retry: the writes and commands that are done. */
  readonly completed?: Readonly<Record<string, StepReport>> | undefined;
  /** Run every step on the run's own task queue. */
  readonly local?: boolean | undefined;
  readonly searchAttributes?: boolean | undefined;
}

export interface BackfillInput {
  readonly run: RunInput;
  /** The times to run for, in seconds and in order. */
  readonly ticks: readonly number[];
  readonly concurrency: number;
  /** Also run the intervals that have succeeded. */
  readonly rerun?: boolean | undefined;
  /** By tick: the commands that an interval's failed run has done. */
  readonly done?: Readonly<Record<number, readonly string[]>> | undefined;
  /** By tick: the scope of an interval's failed run, if it was given one, as a rerun is. */
  readonly scopes?: Readonly<Record<number, string>> | undefined;
  /** The ticks of which Temporal has a run. If it is given, the others must be ones that each destination would remember. */
  readonly known?: readonly number[] | undefined;
  readonly report?: BackfillReport | undefined;
}

export interface BackfillReport {
  total: number;
  completed: number;
  /** Intervals that had succeeded already, or were running. */
  skipped: number;
  failed: number;
  running: string[];
  /** The ids of the first failed runs. */
  failedRuns: string[];
  /** Why no interval was run. */
  error?: string;
}

export function newBackfillReport(total: number, skipped = 0): BackfillReport {
  return { total, completed: 0, skipped, failed: 0, running: [], failedRuns: [] };
}

/** The id that a schedule gives the run for a tick. A backfill uses it too, so Temporal itself knows what is done. */
export function intervalRunId(pipeline: string, tickMs: number): string {
  return `${pipeline}-${new Date(tickMs).toISOString().slice(0, 19)}Z`;
}

/** The workflow that runs a stream's batches. */
export function batchesId(streamId: string): string {
  return `${streamId}/batches`;
}
