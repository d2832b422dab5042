import type { WorkerOptions } from '@temporalio/worker';
import type { Config } from '../config/config.ts';
import { toMs } from '../core/duration.ts';
import { packagePath } from '../system/index.ts';

/** Lading's settings for a Temporal worker, but for its connection, task queue, slots, workflows and activities. */
export function tuning(config: Config): Partial<WorkerOptions> {
  return {
    // Bounds how stale progress is, and how long a cancellation takes to reach an activity.
    maxHeartbeatThrottleInterval: '1s',
    defaultHeartbeatThrottleInterval: '1s',
    shutdownGraceTime: toMs(config.worker.drain),
    // How long a workflow waits for a worker that has died before another takes it.
    stickyQueueScheduleToStartTimeout: '3s',
  };
}

/** Lading's own workflows, bundled by the build. */
export function prebuiltBundle(): Pick<WorkerOptions, 'workflowBundle'> {
  return { workflowBundle: { codePath: packagePath('dist/workflow-bundle.js') } };
}
