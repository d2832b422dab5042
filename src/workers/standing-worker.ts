import type { Config } from '../config/config.ts';
import { LadingError, messageOf } from '../core/errors.ts';
import { getConnection } from '../engine/settings.ts';
import { workerFor } from './create-worker.ts';
import { serveHealth } from './health.ts';
import { installTelemetry, type Telemetry } from './telemetry.ts';

export interface StandingOptions extends Pick<Telemetry, 'level' | 'format'> {
  readonly taskQueue?: string | undefined;
  /** A module of the user's workflows, which re-exports Lading's. */
  readonly workflowsPath?: string | undefined;
  /** Aborts to make the worker drain. */
  readonly signal: AbortSignal;
  onReady?(): void;
}

/** Runs a worker with its logs, metrics and health check until it has drained. */
export async function runStandingWorker(config: Config, options: StandingOptions): Promise<void> {
  const { taskQueue, workflowsPath, signal } = options;
  for (const name of Object.keys(config.connections)) getConnection(config, name);
  let log: ReturnType<typeof installTelemetry>;
  try {
    log = installTelemetry({ ...options, metrics: config.worker.metrics, secrets: config.secrets });
  } catch (cause) {
    throw new LadingError(
      'Invalid',
      `Cannot serve metrics at ${config.worker.metrics}: ${messageOf(cause)}. Choose another address.`,
      { cause },
    );
  }
  const { worker, run, shutdown } = await workerFor(config, { taskQueue, workflowsPath });
  const running = run();
  const drain = (): void => {
    log.info('Draining: no new work is taken, and running activities may finish', { drain: config.worker.drain });
    if (worker.getState() === 'RUNNING') shutdown();
  };
  const { health } = config.worker;
  const server = await Promise.resolve(health === undefined ? undefined : serveHealth(health, worker)).catch(
    async (error) => {
      shutdown();
      await running;
      throw error;
    },
  );
  if (signal.aborted) drain();
  else signal.addEventListener('abort', drain);
  log.info('Worker is ready', { taskQueue: worker.options.taskQueue, namespace: worker.options.namespace });
  options.onReady?.();
  await running.finally(() => server?.close());
}
