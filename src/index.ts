/** `lading`: define pipelines, and start, schedule, watch and cancel their runs. */

export type { Backfill, BackfillOptions, BackfillProgress, Interval } from './api/backfills.ts';
export type { DryRunReport } from './api/dry-run.ts';
export { type ConnectOptions, connect, type Lading } from './api/lading.ts';
export type { Run, RunProgress } from './api/run-handle.ts';
export type { RunSummary, StartOptions } from './api/runs.ts';
export type { ScheduleStatus } from './api/schedules.ts';
export type { Watermark } from './api/watermarks.ts';
export { definePipeline, type Pipeline, type Step } from './clients/step-keys.ts';
export { type ErrorKind, LadingError } from './core/errors.ts';
export type { ParamInput } from './core/param-values.ts';
export type { NamedConnection } from './engine/direct/connection.ts';
export type { SweepReport } from './pipeline/messages.ts';
export type { RunReport, RunStatus, StepReport } from './pipeline/report.ts';
