import { setMaxListeners } from 'node:events';
import { LadingError } from '../../../core/errors.ts';
import { backoffMs, beforeRetry, retrying } from '../../../net/backoff.ts';
import { isTransient } from '../errors.ts';

/** The `code` of a failure that an inner loop has already waited out, or that is not worth waiting for. */
const GAVE_UP = 'GaveUp';

/** Waits between the attempts of one operation, until it has failed for too long with no progress. */
export class Patience {
  readonly #limitMs: number;
  readonly #signal: AbortSignal;
  #failures = 0;
  #failingSince = 0;

  constructor(limitMs: number, signal: AbortSignal) {
    this.#limitMs = limitMs;
    this.#signal = signal;
    // Each call in flight listens to it, and there may be one for every server.
    setMaxListeners(0, signal);
  }

  progressed(): void {
    this.#failures = 0;
  }

  /** Resolves when it is time to try again, and throws if there is no point. */
  async endure(error: unknown): Promise<void> {
    await beforeRetry(error, this.#waitMs(error), this.#signal);
  }

  retry<T>(attempt: () => Promise<T>): Promise<T> {
    return retrying(attempt, (error) => this.#waitMs(error), this.#signal);
  }

  #waitMs(error: unknown): number | undefined {
    this.#signal.throwIfAborted();
    if (!isTransient(error) || error.code === GAVE_UP) return undefined;
    if (this.#failures++ === 0) this.#failingSince = performance.now();
    if (performance.now() - this.#failingSince >= this.#limitMs) {
      const message = `${error.message} (Tried for ${this.#limitMs / 1000} s, the connection's retryFor.)`;
      throw new LadingError('Transient', message, { code: GAVE_UP, cause: error });
    }
    return backoffMs(this.#failures, { firstMs: 50, maxMs: 2000 });
  }
}

/** Until a cluster has answered once, a failure to reach it is most likely a wrong address, and is told at once. */
export function withoutRetry(error: unknown): unknown {
  return isTransient(error) ? new LadingError('Transient', error.message, { code: GAVE_UP, cause: error }) : error;
}
