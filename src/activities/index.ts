/** The activities. They stay thin: note the run, wait for the connection's turn, heartbeat, and hand the call to a thread. */

import { activityInfo, Context, log, metricMeter } from '@temporalio/activity';
import pLimit, { type LimitFunction } from 'p-limit';
import type { Registry } from '../clients/kit/registry.ts';
import { runIdOf } from '../core/ids.ts';
import { coveredInterval, intervalScope } from '../engine/commit-keys.ts';
import { warningList } from '../engine/failure.ts';
import type { Lifecycle } from '../engine/lifecycle.ts';
import type { Settings } from '../engine/settings.ts';
import { openStaging } from '../engine/staging.ts';
import type { Task } from '../engine/task.ts';
import type { Activities, Reply, StepCall, StepRef } from '../pipeline/messages.ts';
import { withRunParams } from '../pipeline/schedule/run-params.ts';
import { calendarOf, repeatsTick } from '../pipeline/schedule/ticks.ts';
import { applicationFailure, attempt } from './attempt.ts';
import { hasEnded, RunRecords } from './run-records.ts';
import type { Slots } from './slots.ts';
import { withPlace } from './task-errors.ts';
import type { ThreadCall } from './thread.ts';
import type { Threads } from './threads.ts';

type ArgumentsOf<Method extends keyof Lifecycle> =
  Parameters<Lifecycle[Method]> extends [unknown, ...infer Rest] ? Rest : never;
type ResultOf<Method extends keyof Lifecycle> = Awaited<ReturnType<Lifecycle[Method]>>;

/** These must not wait behind the splits whose lease they renew or whose leftovers they remove. */
const UNCAPPED: readonly ThreadCall['method'][] = ['keepAlive', 'cleanUp', 'receive'];

/** Waits for a turn, unless the activity is cancelled first. */
function inTurn<T>(limit: LimitFunction, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(signal.reason);
    signal.addEventListener('abort', giveUp);
    void limit(async () => {
      signal.removeEventListener('abort', giveUp);
      await (signal.aborted ? giveUp() : work().then(resolve, reject));
    });
  });
}

/** Waits for the connection, with the slot lent out meanwhile, and then for room on the worker. */
function whenAllowed<T>(
  connection: LimitFunction | undefined,
  slots: Slots | undefined,
  signal: AbortSignal,
  work: () => Promise<T>,
): Promise<T> {
  const onWorker = (): Promise<T> => (slots ? inTurn(slots.working, signal, work) : work());
  if (!connection) return onWorker();
  const mustWait = connection.activeCount + connection.pendingCount >= connection.concurrency;
  const takeBack = mustWait ? slots?.lend() : undefined;
  return inTurn(connection, signal, () => {
    takeBack?.();
    return onWorker();
  }).finally(takeBack);
}

function replyOf<T>(value: T, warnings: readonly string[]): Reply<T> {
  return { value, attempt: activityInfo().attempt, warnings: warnings.length > 0 ? warnings : undefined };
}

function logWarnings({ name }: StepRef, warnings: readonly string[]): void {
  for (const warning of warnings) log.warn(warning, { step: name });
}

/** What all the Temporal workers of one process share. */
interface Shared {
  readonly settings: Settings;
  readonly registry: Registry;
  readonly threads: Threads;
  readonly tasks: Readonly<Record<string, Task>>;
  readonly records: RunRecords;
  readonly turns: ReadonlyMap<string, LimitFunction>;
}

export function activityFactory(
  settings: Settings,
  registry: Registry,
  threads: Threads,
  tasks: Shared['tasks'],
): (slots?: Slots) => Activities {
  const turns = new Map(
    Object.entries(settings.connections).map(([name, { maxConcurrency }]) => [name, pLimit(maxConcurrency)]),
  );
  const shared = { settings, registry, threads, tasks, turns, records: new RunRecords() };
  return (slots) => createActivities(shared, slots);
}

function createActivities(
  { settings, registry, threads, tasks, records, turns }: Shared,
  slots: Slots | undefined,
): Activities {
  const { secrets } = settings;
  const noteRun = async ({ run }: StepCall): Promise<void> => records.note(await openStaging(settings), run.id);

  const restoreRun = async ({ id }: StepRef): Promise<void> =>
    records.restore(await openStaging(settings), runIdOf(id)).catch(() => undefined);

  const inThread = <Method extends keyof Lifecycle>(
    step: StepRef,
    method: Method,
    args: ArgumentsOf<Method>,
    first?: () => Promise<void>,
  ): Promise<Reply<ResultOf<Method>>> =>
    attempt(step.name, secrets, async (watch) => {
      await first?.();
      const run = (): ReturnType<Threads['run']> => threads.run(method, args, watch);
      const running = UNCAPPED.includes(method)
        ? run()
        : whenAllowed(turns.get(step.connection ?? ''), slots, watch.signal, run);
      const reply = await running.finally(() => restoreRun(step));
      logWarnings(step, reply.warnings);
      if ('failure' in reply) throw applicationFailure(reply.failure);
      return replyOf(reply.value as ResultOf<Method>, reply.warnings);
    });

  const count = (step: StepRef, rows: number | undefined): void => {
    if (rows)
      metricMeter
        .createCounter('lading_rows', undefined, 'Rows that finished steps read, made or wrote')
        .add(rows, { step: step.name });
  };

  const userTasks = Object.entries(tasks).map(([name, task]) => [
    name,
    (call: StepCall) =>
      attempt(call.name, secrets, async (watch) => {
        await noteRun(call);
        const { runTask } = await import('../engine/task.ts');
        const { warn, warnings } = warningList(secrets);
        const run = (): ReturnType<typeof runTask> => runTask(task, { ...watch, settings, registry, warn }, call);
        try {
          return replyOf(await whenAllowed(undefined, slots, watch.signal, run), warnings);
        } catch (error) {
          throw withPlace(error, secrets);
        } finally {
          logWarnings(call, warnings);
          await restoreRun(call);
        }
      }),
  ]);

  return {
    ...Object.fromEntries(userTasks),
    ladingStart: ({ schedule, params }, timeMs) =>
      attempt('start', secrets, async () => {
        const calendar = await calendarOf(schedule);
        const interval = intervalScope(calendar, timeMs, params);
        const all = withRunParams(calendar, params, timeMs);
        return {
          params: all,
          interval,
          covers: coveredInterval(calendar, all)?.scope,
          repeat: repeatsTick(calendar, timeMs),
        };
      }),
    ladingBegin: async (call) => {
      const reply = await inThread(call, 'begin', [call], () => noteRun(call));
      count(call, reply.value.done?.rows);
      return { ...reply, upkeepQueue: slots?.upkeepQueue };
    },
    ladingSplit: (step, phase, index) => inThread(step, 'split', [step, phase, index]),
    ladingContinue: async (step, receipts) => {
      const reply = await inThread(step, 'continue', [step, receipts]);
      count(step, reply.value.done?.rows);
      return reply;
    },
    ladingFinish: async (step, receipts) => {
      const reply = await inThread(step, 'finish', [step, receipts]);
      count(step, reply.value.rows);
      return reply;
    },
    ladingKeepAlive: (step) => inThread(step, 'keepAlive', [step]),
    ladingCleanUp: (cleanup) => inThread(cleanup.call, 'cleanUp', [cleanup]),
    ladingReceive: (call) => inThread(call, 'receive', [call]).finally(slots?.lend()),
    ladingEnd: (runId, keepRecord) =>
      attempt('end', secrets, async () => records.end(await openStaging(settings), runId, keepRecord)),
    ladingSweep: (options) =>
      attempt('sweep', secrets, async ({ signal }) => {
        const { client } = Context.current();
        const { sweep } = await import('../engine/sweep.ts');
        return sweep({ settings, registry, signal }, (record) => hasEnded(client, record), options);
      }),
  } satisfies Activities;
}
