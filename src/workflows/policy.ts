/** How activities are retried and timed out. */
import { ActivityCancellationType, type ActivityOptions, proxyActivities } from '@temporalio/workflow';
import { toMs } from '../core/duration.ts';
import type { CompiledStep, StepControl } from '../pipeline/compiled.ts';
import { summaryOf } from '../pipeline/describe.ts';
import type { Activities } from '../pipeline/messages.ts';
import type { RunInput } from '../pipeline/protocol.ts';

const CLEANUP_ATTEMPTS = 4;

export function controlOf({ local }: RunInput, { control }: CompiledStep): StepControl {
  return local ? { ...control, taskQueue: undefined } : control;
}

export function activityOptions(
  { retry, timeout, heartbeatTimeout, taskQueue }: StepControl,
  summary: string,
): ActivityOptions {
  const {
    attempts = 6,
    delay = '1s',
    maxDelay = '1m',
  } = typeof retry === 'number' ? { attempts: retry } : (retry ?? {});
  const initialInterval = Math.max(1, toMs(delay));
  return {
    summary: summaryOf(summary),
    taskQueue,
    startToCloseTimeout: Math.max(1, toMs(timeout ?? '24h')),
    heartbeatTimeout: Math.max(1000, toMs(heartbeatTimeout ?? '20s')),
    retry: { maximumAttempts: attempts, initialInterval, maximumInterval: Math.max(initialInterval, toMs(maxDelay)) },
    // Else the clean-up would race a writer that is still running.
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
  };
}

export function activities(control: StepControl, summary: string, more?: Partial<ActivityOptions>): Activities {
  return proxyActivities<Activities>({ ...activityOptions(control, summary), ...more });
}

/** A clean-up has its own limits: it must not wait for ever for a worker, nor hold a failure back for long. */
export function cleanUpActivities(
  { taskQueue, heartbeatTimeout }: StepControl,
  summary: string,
  attempts = CLEANUP_ATTEMPTS,
  more?: Partial<ActivityOptions>,
): Activities {
  const control = { taskQueue, heartbeatTimeout, timeout: '30m', retry: { attempts, delay: 500 } };
  return activities(control, summary, { scheduleToCloseTimeout: '1h', ...more });
}
