import type { Client } from '@temporalio/client';
import type { Pipeline } from '../clients/step-keys.ts';
import { loadConfig } from '../config/config.ts';
import type { SessionOptions as ConnectionOptions, NamedConnection } from '../engine/direct/connection.ts';
import type { SweepReport } from '../pipeline/messages.ts';
import type { RunReport } from '../pipeline/report.ts';
import { type Backfill, type BackfillOptions, type Interval, planBackfill, startBackfill } from './backfills.ts';
import type { DryRunReport } from './dry-run.ts';
import type { Run } from './run-handle.ts';
import { type PipelineOptions, type Runs, runsOf, type StartOptions, start } from './runs.ts';
import { type Schedules, schedulesOf } from './schedules.ts';
import { Session, type SessionOptions } from './session.ts';
import { type SweepOptions, sweep } from './sweep.ts';
import type { Watermark, WatermarkOptions } from './watermarks.ts';

export interface ConnectOptions extends SessionOptions {
  /** The path of the configuration. Default: lading.yaml in `folder`, if there is one. */
  readonly config?: string | undefined;
  /** Where `.lading/` is kept. Default: the current folder. */
  readonly folder?: string | undefined;
}

/** A pipeline is the path of a YAML, JSON or TypeScript file, or an object. An invalid one throws before anything starts. */
export interface Lading {
  start(pipeline: string | Pipeline, options?: StartOptions): Promise<Run>;
  /** Starts a run and waits for it. A run that failed is a result too: see its `status`. */
  run(pipeline: string | Pipeline, options?: StartOptions): Promise<RunReport>;
  /** Proves the connections and runs the steps on a sample. It writes nothing. */
  dryRun(pipeline: string | Pipeline, options?: PipelineOptions): Promise<DryRunReport>;
  backfill(pipeline: string | Pipeline, options: BackfillOptions): Promise<Backfill>;
  /** The intervals that `backfill` would consider, in its order. */
  planBackfill(pipeline: string | Pipeline, options: BackfillOptions): Promise<Interval[]>;
  watermarks(pipeline: string | Pipeline, options?: WatermarkOptions): Promise<Watermark[]>;
  /** Makes the next run read from the beginning, and gives the watermarks as they were. The rows stay. */
  resetWatermarks(pipeline: string | Pipeline, options?: WatermarkOptions): Promise<Watermark[]>;
  sweep(options?: SweepOptions): Promise<SweepReport>;
  /** A connection of the configuration, to read and write with in this process. It needs no Temporal. Close it after use. */
  connection(name: string, options?: ConnectionOptions): Promise<NamedConnection>;
  readonly runs: Runs;
  readonly schedules: Schedules;
  /** Temporal's own client, on the same server, for workflows of your own. */
  temporal(): Promise<Client>;
  /**
   * Stops the worker and the embedded server, if this process has them. Calls that still wait, such as a run's `result`,
   * reject. Unfinished runs resume under their id.
   */
  close(): Promise<void>;
}

export function ladingOf(session: Session): Lading {
  const { config } = session;
  return {
    start: (pipeline, options) => start(session, pipeline, options),
    run: async (pipeline, options) => (await start(session, pipeline, options, true)).result(),
    dryRun: async (pipeline, options) => (await import('./dry-run.ts')).dryRun(config, pipeline, options),
    backfill: (pipeline, options) => startBackfill(session, pipeline, options),
    planBackfill: (pipeline, options) => planBackfill(session, pipeline, options),
    watermarks: async (pipeline, options = {}) =>
      (await import('./watermarks.ts')).watermarks(config, pipeline, options, false),
    resetWatermarks: async (pipeline, options = {}) =>
      (await import('./watermarks.ts')).watermarks(config, pipeline, options, true),
    sweep: (options) => sweep(session, options),
    connection: async (name, options = {}) =>
      (await import('../engine/direct/connection.ts')).namedConnection(config.registry, config, name, options),
    runs: runsOf(session),
    schedules: schedulesOf(session),
    temporal: async () => (await session.connect()).client,
    close: () => session.close(),
  };
}

/** A client for the server that the `TEMPORAL_*` variables name, or else for an embedded one, started on first use. */
export async function connect(options: ConnectOptions = {}): Promise<Lading> {
  return ladingOf(new Session(await loadConfig(options.config, options.folder), options));
}
