import { setTimeout as sleep } from 'node:timers/promises';
import { LadingError } from '../core/errors.ts';

export interface Lease {
  /** Aborts, with the `Restart` error as its reason, when a renewal finds that the lease is lost. */
  readonly lost: AbortSignal;
  stop(): Promise<void>;
}

/** Calls `renew` every `everyMs` until stopped. Other failures are left to the next renewal. */
export function keepAlive(everyMs: number | undefined, renew: () => Promise<void> | undefined): Lease {
  const stopped = new AbortController();
  const lost = new AbortController();
  const loop = async (): Promise<void> => {
    while (everyMs !== undefined && !stopped.signal.aborted && !lost.signal.aborted) {
      try {
        await sleep(everyMs, undefined, { signal: stopped.signal, ref: false });
        await renew();
      } catch (error) {
        if (error instanceof LadingError && error.kind === 'Restart') lost.abort(error);
      }
    }
  };
  const running = loop();
  return {
    lost: lost.signal,
    stop: () => {
      stopped.abort();
      return running;
    },
  };
}
