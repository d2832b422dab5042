/**
 * A Temporal worker with a small one beside it, on a task queue of its own, for renewals and clean-up. Those would
 * otherwise queue behind splits, and a lease that is renewed late is lost.
 */
import type { Worker, WorkerOptions } from '@temporalio/worker';
import { Slots } from '../activities/slots.ts';
import { missingActivity } from '../activities/task-errors.ts';
import type { Config } from '../config/config.ts';
import type { ActivityPool } from './activity-pool.ts';
import { capacityOf } from './capacity.ts';
import { tuning } from './worker-options.ts';

export interface PairedWorker {
  readonly worker: Worker;
  /** Runs the small worker for as long as `main` runs the other. */
  beside<T>(main: () => Promise<T>): Promise<T>;
}

const UPKEEP_AT_ONCE = 16;

function fixed(numSlots: number): { type: 'fixed-size'; numSlots: number } {
  return { type: 'fixed-size', numSlots };
}

/** Temporal takes either a tuner or these limits, so they move into the tuner, with Temporal's own defaults. */
function withSlots(options: WorkerOptions, slots: Slots): WorkerOptions {
  const {
    maxConcurrentActivityTaskExecutions: _,
    maxConcurrentWorkflowTaskExecutions: workflows = 40,
    maxConcurrentLocalActivityExecutions: local = 100,
    maxConcurrentNexusTaskExecutions: nexus = 100,
    ...rest
  } = options;
  const tuner = {
    activityTaskSlotSupplier: slots,
    workflowTaskSlotSupplier: fixed(workflows),
    localActivityTaskSlotSupplier: fixed(local),
    nexusTaskSlotSupplier: fixed(nexus),
  };
  return { maxConcurrentWorkflowTaskPolls: Math.min(10, workflows), tuner, ...rest };
}

export async function createPairedWorker(
  sdk: { readonly Worker: typeof Worker },
  config: Config,
  pool: ActivityPool,
  given: WorkerOptions,
): Promise<PairedWorker> {
  const { connection, namespace, taskQueue, identity, dataConverter, interceptors } = given;
  const slots = new Slots(given.maxConcurrentActivityTaskExecutions ?? capacityOf(config).concurrency);
  const own = { ...given.activities, ...pool.activitiesFor(slots) };
  const activities = { default: missingActivity(Object.keys(own)), ...own };
  const worker = await sdk.Worker.create(withSlots({ ...tuning(config), ...given, activities }, slots));

  const runUpkeep = async (until: Promise<unknown>): Promise<void> => {
    const upkeep = await sdk.Worker.create({
      ...tuning(config),
      ...{ connection, namespace, dataConverter, identity: identity ?? worker.options.identity },
      interceptors: { activity: interceptors?.activity },
      shutdownGraceTime: worker.options.shutdownGraceTime,
      taskQueue: `${taskQueue}@upkeep`,
      activities: { ladingKeepAlive: own.ladingKeepAlive, ladingCleanUp: own.ladingCleanUp },
      maxConcurrentActivityTaskExecutions: UPKEEP_AT_ONCE,
      maxConcurrentActivityTaskPolls: 2,
    });
    slots.upkeepQueue = upkeep.options.taskQueue;
    await upkeep.runUntil(until).finally(() => (slots.upkeepQueue = undefined));
  };
  return {
    worker,
    async beside<T>(main: () => Promise<T>): Promise<T> {
      const running = main();
      // Without the small worker, steps renew and clean up on their own task queue.
      await runUpkeep(running.catch(() => undefined)).catch(() => undefined);
      return running;
    },
  };
}
