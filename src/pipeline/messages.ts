/** The activities' arguments and results. They are stored in histories, so they only ever gain optional keys. */

import type { Json } from '../core/json.ts';
import type { Params } from '../core/params.ts';
import type { CompiledPipeline, Dataset, StepHints, StepOptions } from './compiled.ts';

export interface Run {
  /** Names its folder in staging. See pipeline/ids.ts. */
  readonly id: string;
  readonly pipeline: string;
  /** Writes with the same pipeline, scope and step are one write. A retry of a failed run keeps the scope. */
  readonly scope: string;
  /** Default: the worker's folder. */
  readonly baseDir?: string | undefined;
  /** Missing in a user's workflow that gives none. `{{name}}` is then left as it is. */
  readonly params?: Params | undefined;
}

/** Enough to name a step in logs and to find its connection's queue. */
export interface StepRef {
  readonly id: string;
  readonly name: string;
  readonly connection?: string | undefined;
}

export interface StepCall extends StepRef {
  readonly run: Run;
  readonly uses: string;
  readonly options: StepOptions;
  readonly inputs: Readonly<Record<string, Dataset>>;
  readonly hints: StepHints;
  readonly startedAtMs: number;
}

export interface StepResult {
  readonly rows: number;
  readonly bytes: number;
  readonly dataset?: Dataset | undefined;
  /** The rows that a check set aside. */
  readonly rejected?: Dataset | undefined;
  readonly value?: Json | undefined;
  readonly outcome?: 'committed' | 'ignored' | undefined;
  readonly summary?: string | undefined;
}

/** A step that has been planned. The plan itself, with its splits, is a file in staging. */
export interface PlannedStep extends StepRef {
  readonly plan: string;
}

/** Some tasks that may run at once. A phase starts when the one before it is done. */
export interface Phase {
  readonly name: string;
  readonly tasks: number;
}

export interface BeginResult {
  readonly plan?: string | undefined;
  /** Present if the step was small enough to finish at once. */
  readonly done?: StepResult | undefined;
  readonly phases: readonly Phase[];
  /** The receipts of the last phase, if it was small enough to do at once. */
  readonly receipts?: readonly string[] | undefined;
  readonly keepAliveMs?: number | undefined;
  /** The receipts go to `ladingContinue`, and not to `ladingFinish`. */
  readonly continues?: boolean | undefined;
  readonly cleanup: boolean;
}

export interface TaskDone {
  /** Names the file that says what this attempt made. */
  readonly receipt: string;
  readonly rows: number;
}

export interface CleanupCall {
  readonly call: StepCall;
  readonly plan?: string | undefined;
  /** The commit was tried and did not answer with success, so find out whether it took effect. */
  readonly settle?: boolean | undefined;
}

export interface SweepOptions {
  readonly dryRun?: boolean | undefined;
  /** How old a leftover must be whose run this staging has no record of. */
  readonly olderThanMs?: number | undefined;
}

export interface SweepReport {
  /** In a dry run: what would be removed. The lists are cut short; the counts are not. */
  readonly removed: readonly string[];
  readonly removedCount: number;
  readonly keptCount: number;
  readonly failures: readonly string[];
}

/** Every result comes with how many attempts it took, and what the user should know. */
export interface Reply<T> {
  readonly value: T;
  readonly attempt: number;
  readonly warnings?: readonly string[] | undefined;
}

/** A heartbeat's details. */
export interface Progress {
  readonly step: string;
  readonly rows: number;
}

export interface Started {
  readonly params: Params;
  /** Names the interval, if the time is one of the schedule's ticks. */
  readonly interval?: string | undefined;
  /** Names the last whole interval up to the time, which a triggered run stands in for. */
  readonly covers?: string | undefined;
  /** The time is a tick's wall clock come round again, as summer time ends. */
  readonly repeat: boolean;
}

export interface Activities {
  ladingStart(run: Pick<CompiledPipeline, 'schedule' | 'params'>, timeMs: number): Promise<Started>;
  /** `upkeepQueue` is where its worker takes renewals and clean-ups ahead of other work. */
  ladingBegin(call: StepCall): Promise<Reply<BeginResult> & { readonly upkeepQueue?: string | undefined }>;
  ladingSplit(step: PlannedStep, phase: string, index: number): Promise<Reply<TaskDone>>;
  /** Plans a step's next phases, which could not be known until these were done. */
  ladingContinue(step: PlannedStep, receipts: readonly string[]): Promise<Reply<BeginResult>>;
  ladingFinish(step: PlannedStep, receipts: readonly string[]): Promise<Reply<StepResult>>;
  ladingKeepAlive(step: PlannedStep): Promise<Reply<null>>;
  /** Gives the step's result if `settle` found that it was committed. */
  ladingCleanUp(cleanup: CleanupCall): Promise<Reply<StepResult | null>>;
  ladingReceive(call: StepCall): Promise<Reply<null>>;
  /** Removes a run's staging. With `keepRecord` it leaves the note that lets the sweeper find what else the run left. */
  ladingEnd(runId: string, keepRecord: boolean): Promise<void>;
  ladingSweep(options: SweepOptions): Promise<SweepReport>;
}
