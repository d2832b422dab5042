import type { Client, Connection } from '@temporalio/client';
import type { Pipeline } from '../clients/step-keys.ts';
import { isEmbedded, type ResolvedTemporal, resolveTemporal } from '../clients/temporal/connection.ts';
import { closedError, PendingCalls } from '../clients/temporal/pending-calls.ts';
import { reachTemporal } from '../clients/temporal/reach.ts';
import { type Config, compileScopeOf } from '../config/config.ts';
import { getConnection } from '../engine/settings.ts';
import type { Task } from '../engine/task.ts';
import { type LoadOptions, loadPipeline } from '../pipeline/compile/load.ts';
import type { CompiledPipeline } from '../pipeline/compiled.ts';
import { DEFAULT_TASK_QUEUE } from '../pipeline/protocol.ts';
import { isLocalQueue, LocalWorkers } from '../workers/local-workers.ts';
import { hasMatchingWorker, workersOn } from '../workers/standing-match.ts';

export interface SessionOptions {
  /** Where runs go. Default: the configuration's, or `lading`. */
  readonly taskQueue?: string | undefined;
  /**
   * Whether runs are done by a worker in this process. Default: yes on the embedded server, and on another if no
   * worker listens on the task queue. While `lading dev` is up, only `run` is done here, and `start` is left to it.
   */
  readonly worker?: boolean | undefined;
  /** Tasks for that worker, besides those of the configuration's `tasks` module. */
  readonly tasks?: Readonly<Record<string, Task>> | undefined;
}

/** Where a workflow is to run. */
export interface Target {
  readonly taskQueue: string;
  /** Whether that task queue's workers do every step, whatever its `taskQueue`. */
  readonly local: boolean;
}

export interface Connected {
  readonly client: Client;
  readonly temporal: ResolvedTemporal;
}

/** One process's link to Temporal. It connects on first use, so that bad input is refused before anything starts. */
export class Session {
  readonly config: Config;
  readonly taskQueue: string;
  readonly #worker: boolean | undefined;
  readonly #hasTasks: boolean;
  readonly #local: LocalWorkers;
  readonly #say: ((message: string) => void) | undefined;
  readonly #calls = new PendingCalls();
  #closed = false;
  #temporal: Promise<ResolvedTemporal> | undefined;
  #connected: Promise<Connected> | undefined;

  /** `say` is given by a command, which owns its process. */
  constructor(config: Config, options: SessionOptions = {}, say?: (message: string) => void) {
    this.#say = say;
    this.config = config;
    this.taskQueue = options.taskQueue ?? config.temporal.taskQueue ?? DEFAULT_TASK_QUEUE;
    this.#worker = options.worker;
    this.#hasTasks = options.tasks !== undefined;
    this.#local = new LocalWorkers(config, options.tasks, say !== undefined);
  }

  warn(message: string): void {
    if (this.#say) this.#say(`Warning: ${message}`);
    else process.emitWarning(message, 'LadingWarning');
  }

  /** Checks a pipeline, and its connections if there is a configuration here or no other worker could have one. */
  async load(
    pipeline: string | Pipeline,
    options: Omit<LoadOptions, 'registry'> = {},
    willRun = true,
  ): Promise<CompiledPipeline> {
    const isHere = willRun && (this.#worker ?? isEmbedded());
    const scope = compileScopeOf(this.config);
    const connections = this.config.file !== undefined || isHere ? scope.connections : undefined;
    const compiled = await loadPipeline(pipeline, { ...options, registry: scope.registry, connections });
    if (isHere) this.#checkConnections(compiled);
    return compiled;
  }

  /** `uses` names the steps that will run here, whose code then loads while Temporal starts. */
  connect(uses?: readonly string[]): Promise<Connected> {
    if (this.#closed) return Promise.reject(closedError());
    this.#connected ??= this.#connect(uses).catch(async (error) => {
      // The next call starts afresh, since the server may be back by then.
      await this.#release().finally(() => (this.#connected = undefined));
      throw error;
    });
    return this.#connected;
  }

  /**
   * Chooses where a new workflow runs. `isAwaited` says that the caller stays until it ends, as a command does. A script
   * that may leave first gives it to a standing worker, also on the embedded server.
   */
  async target(pipeline?: CompiledPipeline, isAwaited = this.#say !== undefined): Promise<Target> {
    const { client, temporal } = await this.connect([...new Set(pipeline?.steps.map(({ uses }) => uses))]);
    const here = { taskQueue: this.#local.taskQueue, local: temporal.embedded };
    const standing = { taskQueue: this.taskQueue, local: false };
    if (this.#worker !== undefined) return this.#worker ? here : standing;
    if (!temporal.embedded)
      return this.#canRun(pipeline) && (await workersOn(client, this.taskQueue)).length === 0 ? here : standing;
    const mayLeave = pipeline && !isAwaited && !this.#hasTasks;
    return mayLeave && (await hasMatchingWorker(client, this.taskQueue, this.config, pipeline))
      ? { ...standing, local: true }
      : here;
  }

  /** Does the work of a task queue that belongs to a command, whether this one or one that has ended. */
  async serve(taskQueue: string): Promise<void> {
    if (isLocalQueue(taskQueue) && this.#worker !== false)
      await this.#local.serve((await this.connect()).temporal, taskQueue);
  }

  async close(): Promise<void> {
    this.#closed = true;
    const connected = await this.#connected?.catch(() => undefined);
    this.#calls.end();
    try {
      await this.#local.close();
    } finally {
      await (connected?.client.connection as Connection | undefined)?.close();
      await this.#release();
    }
  }

  async #release(): Promise<void> {
    const temporal = this.#temporal;
    this.#temporal = undefined;
    await (await temporal?.catch(() => undefined))?.release();
  }

  #checkConnections({ steps }: CompiledPipeline): void {
    for (const { options } of steps) {
      if (typeof options.connection === 'string' && !options.connection.includes('{{'))
        getConnection(this.config, options.connection);
    }
  }

  #canRun(pipeline: CompiledPipeline | undefined): boolean {
    try {
      if (pipeline) this.#checkConnections(pipeline);
      return true;
    } catch {
      return false;
    }
  }

  async #connect(uses: readonly string[] | undefined): Promise<Connected> {
    // Loading the SDK blocks this thread, so the server is launched first and starts meanwhile.
    await new Promise<void>((onLaunch) => {
      this.#temporal = resolveTemporal({ folder: this.config.baseDir, say: this.#say, onLaunch });
      this.#temporal.then(() => onLaunch(), onLaunch);
    });
    const willWork = uses !== undefined && (this.#worker ?? isEmbedded());
    const warming = willWork && this.#local.warm(uses).then(() => import('@temporalio/worker'));
    const [temporal, sdk] = await Promise.all([
      this.#temporal as Promise<ResolvedTemporal>,
      import('@temporalio/client'),
      warming,
    ]);
    const interceptors = [sdk.makeGrpcRetryInterceptor(sdk.defaultGrpcRetryOptions()), this.#calls.interceptor];
    const connection = await reachTemporal(temporal, (options) => sdk.Connection.connect({ ...options, interceptors }));
    return { temporal, client: new sdk.Client({ connection, namespace: temporal.namespace }) };
  }
}
