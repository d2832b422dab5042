import { randomBytes } from 'node:crypto';
import type { NativeConnection, Worker } from '@temporalio/worker';
import type { ResolvedTemporal } from '../clients/temporal/connection.ts';
import { reachTemporal } from '../clients/temporal/reach.ts';
import type { Config } from '../config/config.ts';
import type { Task } from '../engine/task.ts';
import { type ActivityPool, startActivityPool } from './activity-pool.ts';
import { prebuiltBundle } from './worker-options.ts';

const LOCAL_PREFIX = 'lading-local-';

export function isLocalQueue(taskQueue: string): boolean {
  return taskQueue.startsWith(LOCAL_PREFIX);
}

/** Failures are in the run's report, so the SDK need not log them too. An application's own runtime is left alone. */
function quietRuntime({ Runtime, DefaultLogger }: typeof import('@temporalio/worker')): void {
  const level = process.env.LADING_DEBUG ? 'DEBUG' : 'ERROR';
  try {
    Runtime.install({
      logger: new DefaultLogger(level),
      shutdownSignals: [],
      telemetryOptions: { logging: { filter: { core: 'ERROR', other: 'ERROR' } } },
    });
  } catch (error) {
    if ((error as Error).name !== 'IllegalStateError') throw error;
  }
}

/**
 * The workers inside a command or script. They listen on a task queue of their own, so that they run what this process
 * starts and nothing else, and on the queue of a run that an earlier process left unfinished.
 */
export class LocalWorkers {
  readonly taskQueue = LOCAL_PREFIX + randomBytes(6).toString('hex');
  readonly #config: Config;
  readonly #tasks: Readonly<Record<string, Task>> | undefined;
  readonly #isCommand: boolean;
  readonly #workers = new Map<string, Promise<{ worker: Worker; running: Promise<void> }>>();
  #pool: Promise<ActivityPool> | undefined;
  #connection: Promise<NativeConnection> | undefined;

  constructor(config: Config, tasks: Readonly<Record<string, Task>> | undefined, isCommand: boolean) {
    this.#isCommand = isCommand;
    this.#config = config;
    this.#tasks = tasks;
  }

  /** Starts the threads, which can load while Temporal starts. */
  warm(preload: readonly string[] = []): Promise<ActivityPool> {
    this.#pool ??= startActivityPool(this.#config, { confined: false, tasks: this.#tasks, preload });
    return this.#pool;
  }

  async serve(temporal: ResolvedTemporal, taskQueue: string): Promise<void> {
    const started = this.#workers.get(taskQueue) ?? this.#start(temporal, taskQueue);
    this.#workers.set(taskQueue, started);
    await started.catch((error) => {
      this.#workers.delete(taskQueue);
      throw error;
    });
  }

  async close(): Promise<void> {
    for (const result of await Promise.allSettled(this.#workers.values())) {
      if (result.status === 'rejected') continue;
      const { worker, running } = result.value;
      if (worker.getState() === 'RUNNING') worker.shutdown();
      await running;
    }
    await Promise.allSettled([
      this.#connection?.then((connection) => connection.close()),
      this.#pool?.then((pool) => pool.close()),
    ]);
  }

  async #start(temporal: ResolvedTemporal, taskQueue: string): Promise<{ worker: Worker; running: Promise<void> }> {
    const [pool, sdk, { createPairedWorker }] = await Promise.all([
      this.warm(),
      import('@temporalio/worker'),
      import('./paired-worker.ts'),
    ]);
    if (!this.#connection) quietRuntime(sdk);
    this.#connection ??= reachTemporal(temporal, (options) => sdk.NativeConnection.connect(options)).catch((error) => {
      this.#connection = undefined;
      throw error;
    });
    const options = {
      ...prebuiltBundle(),
      shutdownGraceTime: 0,
      // Runs workflows on the main thread, as one of their own would load the SDK a second time. It sets hooks for the
      // whole process, so a user's script is spared it.
      debugMode: this.#isCommand,
      namespace: temporal.namespace,
    };
    const connection = await this.#connection;
    const { worker, beside } = await createPairedWorker(sdk, this.#config, pool, {
      ...options,
      connection,
      taskQueue,
    });
    return { worker, running: beside(() => worker.run()) };
  }
}
