import { setTimeout } from 'node:timers/promises';

export interface BackoffOptions {
  /** Default: 100. */
  readonly firstMs?: number;
  /** Default: 10,000. */
  readonly maxMs?: number;
}

/** The wait after failed attempt number `attempt`, counted from 0. It doubles, with jitter so that clients spread out. */
export function backoffMs(attempt: number, { firstMs = 100, maxMs = 10_000 }: BackoffOptions = {}): number {
  return Math.round(Math.min(firstMs * 2 ** attempt, maxMs) * (0.5 + Math.random() / 2));
}

/** Waits, or throws the signal's own reason when it aborts. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  try {
    await setTimeout(ms, undefined, { signal });
  } catch (error) {
    throw signal?.aborted ? signal.reason : error;
  }
}

/** How long to wait after a failure, or undefined to give up with it. `attempt` counts from 0. */
export type RetryPolicy = (error: unknown, attempt: number) => number | undefined;

/** Repeats a call for as long as the policy gives a wait. */
export async function retrying<T>(
  call: (attempt: number) => Promise<T>,
  policy: RetryPolicy,
  signal?: AbortSignal,
): Promise<T> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await call(attempt);
    } catch (error) {
      await beforeRetry(error, policy(error, attempt), signal);
    }
  }
}

/** The wait between two attempts, for a call that resumes in the middle and so cannot simply be repeated. */
export function beforeRetry(error: unknown, waitMs: number | undefined, signal?: AbortSignal): Promise<void> {
  return waitMs === undefined ? Promise.reject(error) : pause(waitMs, signal);
}
