/** How many activities one Temporal worker takes. An activity that only waits lends its slot out meanwhile. */
import type { ActivitySlotInfo, CustomSlotSupplier, SlotPermit } from '@temporalio/worker';
import pLimit, { type LimitFunction } from 'p-limit';

/** Each waiting activity still heartbeats, so their number has a limit too. */
const MOST_LENT = 1000;

export class Slots implements CustomSlotSupplier<ActivitySlotInfo> {
  readonly type = 'custom';
  /** An activity that has lent its slot must not then work beside the one that took it, so all work takes a turn here. */
  readonly working: LimitFunction;
  /** The task queue on which this worker renews leases and cleans up, while it does. */
  upkeepQueue: string | undefined;
  readonly #size: number;
  readonly #waiting = new Set<() => void>();
  #taken = 0;
  #lent = 0;

  constructor(size: number) {
    this.#size = size;
    this.working = pLimit(size);
  }

  /** Lets the worker take one more activity, until the function that this returns is called. */
  lend(): () => void {
    let isLent = true;
    this.#lent++;
    this.#grant();
    return () => {
      if (isLent) this.#lent--;
      isLent = false;
    };
  }

  reserveSlot(_context: unknown, signal: AbortSignal): Promise<SlotPermit> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const giveUp = (): void => {
        this.#waiting.delete(grant);
        reject(signal.reason);
      };
      const grant = (): void => {
        signal.removeEventListener('abort', giveUp);
        resolve({});
      };
      signal.addEventListener('abort', giveUp);
      this.#waiting.add(grant);
      this.#grant();
    });
  }

  /** Temporal asks this only to hand an activity straight to the workflow's own worker. Polling serves as well. */
  tryReserveSlot(): null {
    return null;
  }

  markSlotUsed(): void {}

  releaseSlot(): void {
    this.#taken--;
    this.#grant();
  }

  #grant(): void {
    for (const grant of this.#waiting) {
      if (this.#taken >= this.#size + Math.min(this.#lent, MOST_LENT)) return;
      this.#waiting.delete(grant);
      this.#taken++;
      grant();
    }
  }
}
