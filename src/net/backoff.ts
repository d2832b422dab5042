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

/** Repeats a call for as long as `isWorthRetry` says so. It is given the number of the failed attempt, from 0. */
export async function retrying<T>(
  call: () => Promise<T>,
  isWorthRetry: (error: unknown, attempt: number) => boolean,
  options: BackoffOptions & { readonly signal?: AbortSignal | undefined },
): Promise<T> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await call();
    } catch (error) {
      if (!isWorthRetry(error, attempt)) throw error;
      await pause(backoffMs(attempt, options), options.signal);
    }
  }
}
