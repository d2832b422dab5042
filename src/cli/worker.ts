import { resolve } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import type { Config } from '../config/config.ts';
import { onInterrupt } from '../system/interrupt.ts';
import { configOption, taskQueueOption, wholeNumber } from './options.ts';

export interface WorkerFlags {
  readonly config?: string;
  readonly taskQueue?: string;
  readonly workflows?: string;
  readonly concurrency?: number;
  readonly metrics?: string;
  readonly health?: string;
  readonly logLevel: string;
  readonly logFormat?: 'json' | 'text';
}

function address(text: string): string {
  if (/^\d{1,5}$/.test(text)) return `127.0.0.1:${text}`;
  if (/^.+:\d{1,5}$/.test(text)) return text;
  throw new InvalidArgumentError('Expected a port, or host:port.');
}

export function withWorkerOptions(command: Command, logLevel: string): Command {
  return command
    .addOption(configOption())
    .addOption(taskQueueOption())
    .option('--workflows <file>', "a module of your own workflows, which also exports all of 'lading/workflow'")
    .option('--concurrency <count>', 'activities at once (default: by cores and memory)', wholeNumber)
    .option('--metrics <address>', 'serve Prometheus metrics at this port or host:port', address)
    .option('--health <address>', 'serve a health check at this port or host:port', address)
    .addOption(new Option('--log-level <level>').choices(['debug', 'info', 'warn', 'error']).default(logLevel))
    .addOption(new Option('--log-format <format>', 'default: text on a terminal, else json').choices(['json', 'text']));
}

export async function workerConfig(flags: WorkerFlags): Promise<Config> {
  const config = await (await import('../config/config.ts')).loadConfig(flags.config);
  const {
    concurrency = config.worker.concurrency,
    metrics = config.worker.metrics,
    health = config.worker.health,
  } = flags;
  return { ...config, worker: { ...config.worker, concurrency, metrics, health } };
}

/** Works until Ctrl-C or SIGTERM, and then drains. */
export async function work(config: Config, flags: WorkerFlags, onReady?: () => void): Promise<void> {
  const stop = new AbortController();
  onInterrupt(() => stop.abort());
  const { runStandingWorker } = await import('../workers/standing-worker.ts');
  await runStandingWorker(config, {
    taskQueue: flags.taskQueue,
    workflowsPath: flags.workflows && resolve(flags.workflows),
    level: flags.logLevel,
    format: flags.logFormat ?? (process.stderr.isTTY ? 'text' : 'json'),
    signal: stop.signal,
    onReady,
  });
}

export function workerCommand(): Command {
  const command = new Command('worker')
    .summary('run a standing worker')
    .description(
      "Does the work of runs and schedules on the server that the TEMPORAL_* variables name, or else on this folder's " +
        'embedded one. Pipelines may use only the paths under `roots` in its configuration. On SIGTERM it drains.',
    );
  return withWorkerOptions(command, 'info').action(async (flags: WorkerFlags) =>
    work(await workerConfig(flags), flags),
  );
}
