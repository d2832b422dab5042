import { setTimeout as sleep } from 'node:timers/promises';
import { LadingError } from '../core/errors.ts';
import { keepRenewing } from '../core/lease.ts';

/**
 * Runs `work`, and calls `renew` every `everyMs` meanwhile. If a renewal throws `Restart`, the lease is lost: the signal
 * that `work` was given aborts, and `work`'s failure gives way to that error.
 */
export async function withLease<T>(
  everyMs: number,
  renew: () => Promise<unknown>,
  work: (lost: AbortSignal) => Promise<T>,
): Promise<T> {
  const [done, lost] = [new AbortController(), new AbortController()];
  const renewing = keepRenewing({
    wait: () => sleep(everyMs, undefined, { signal: done.signal, ref: false }),
    renew,
    isFinal: (error) => error instanceof LadingError && error.kind === 'Restart',
  }).catch((error) => done.signal.aborted || lost.abort(error));
  try {
    return await work(lost.signal);
  } catch (error) {
    throw lost.signal.aborted ? lost.signal.reason : error;
  } finally {
    done.abort();
    await renewing;
  }
}
