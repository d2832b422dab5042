export type StepStatus = 'pending' | 'running' | 'completed' | 'failed' | 'cancelled' | 'skipped';

export interface StepReport {
  uses: string;
  /** `skipped`: it never started, because the run ended first or a retry did not need it. */
  status: StepStatus;
  /** Rows read, made or written. */
  rows: number;
  /** Their size in staging. */
  bytes: number;
  /** The most attempts that one of its activities took. */
  attempts: number;
  splits?: { done: number; total: number };
  /** For a write that changed nothing: it was `committed` by an earlier run, or `ignored` under its mode. */
  outcome?: 'committed' | 'ignored';
  /** One line on how it read or wrote. */
  summary?: string;
  startedAtMs?: number;
  endedAtMs?: number;
  warnings?: string[];
  error?: string;
}

export type RunStatus = 'running' | 'completed' | 'failed' | 'cancelled';

export interface RunReport {
  readonly version: 1;
  status: RunStatus;
  steps: Record<string, StepReport>;
  error?: string;
  /** For a stream: the batches done. Rows and bytes are then totals. */
  batches?: number;
}

const MOST_WARNINGS = 10;

export function newStepReport(uses: string): StepReport {
  return { uses, status: 'pending', rows: 0, bytes: 0, attempts: 0 };
}

/** For a step of which nothing is known but that an earlier run did it. */
export function doneStepReport(uses: string): StepReport {
  return { ...newStepReport(uses), status: 'completed' };
}

export function addWarnings(report: StepReport, warnings: readonly string[] = []): void {
  if (warnings.length === 0) return;
  report.warnings = [...new Set([...(report.warnings ?? []), ...warnings])].slice(0, MOST_WARNINGS);
}

/** The summary of a command that was left out. */
export function notRunAgain(write: string): string {
  return `Not run again: "${write}", which follows it, was committed by an earlier run.`;
}
