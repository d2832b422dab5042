import { NativeConnection, Worker, type WorkerOptions } from '@temporalio/worker';
import { resolveTemporal } from '../clients/temporal/connection.ts';
import { reachTemporal } from '../clients/temporal/reach.ts';
import { type Config, loadConfig } from '../config/config.ts';
import type { Task } from '../engine/task.ts';
import { DEFAULT_TASK_QUEUE } from '../pipeline/protocol.ts';
import { startActivityPool } from './activity-pool.ts';
import { createPairedWorker } from './paired-worker.ts';
import { identityOf } from './standing-match.ts';
import { prebuiltBundle } from './worker-options.ts';

export interface ActivityOptions {
  /** The path of the configuration. Default: lading.yaml in the current folder. */
  readonly config?: string | undefined;
  /** Tasks besides those of the configuration's `tasks` module. */
  readonly tasks?: Readonly<Record<string, Task>> | undefined;
}

export interface LadingActivities {
  /** Spread these into the `activities` of your worker. */
  readonly activities: object;
  /** Call it after your worker has stopped. */
  close(): Promise<void>;
}

/** Lading's activities, for a worker of your own. Its workflows must re-export `lading/workflow`'s. */
export async function createActivities({ config, tasks }: ActivityOptions = {}): Promise<LadingActivities> {
  const { activitiesFor, close } = await startActivityPool(await loadConfig(config), { confined: true, tasks });
  return { activities: activitiesFor(), close };
}

/** Any of Temporal's options may be given. With `workflowsPath`, that module must re-export Lading's workflows. */
export type LadingWorkerOptions = ActivityOptions & Partial<WorkerOptions>;

export interface LadingWorker {
  /** Temporal's own worker. */
  readonly worker: Worker;
  /** Works until `shutdown` or a signal, then drains, and frees all that it holds. */
  run(): Promise<void>;
  /** Works until `work` settles, and gives its result. */
  runUntil<T>(work: () => Promise<T>): Promise<T>;
  shutdown(): void;
}

export async function workerFor(
  config: Config,
  { tasks, config: _, ...options }: LadingWorkerOptions,
): Promise<LadingWorker> {
  const closers: (() => Promise<void>)[] = [];
  const close = async (): Promise<void> => {
    for (const closer of closers.splice(0).reverse()) await closer();
  };
  try {
    const pool = await startActivityPool(config, { confined: true, tasks });
    closers.push(pool.close);
    let { connection, namespace } = options;
    if (!connection) {
      const temporal = await resolveTemporal({ folder: config.baseDir });
      closers.push(temporal.release);
      namespace ??= temporal.namespace;
      const own = await reachTemporal({ ...temporal, namespace }, (settings) => NativeConnection.connect(settings));
      closers.push(() => own.close());
      connection = own;
    }
    const { worker, beside } = await createPairedWorker({ Worker }, config, pool, {
      identity: identityOf(config),
      ...(options.workflowsPath || options.workflowBundle ? {} : prebuiltBundle()),
      ...options,
      connection,
      namespace,
      taskQueue: options.taskQueue ?? config.temporal.taskQueue ?? DEFAULT_TASK_QUEUE,
    });
    return {
      worker,
      run: () => beside(() => worker.run()).finally(close),
      runUntil: (work) => beside(() => worker.runUntil(work)).finally(close),
      shutdown: () => worker.shutdown(),
    };
  } catch (error) {
    await close();
    throw error;
  }
}

/** A standing worker on the server that the `TEMPORAL_*` variables name, or else on the folder's embedded one. */
export async function createWorker(options: LadingWorkerOptions = {}): Promise<LadingWorker> {
  return workerFor(await loadConfig(options.config), options);
}
