import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { addClaim, liveClaims } from './claims.ts';

/** Each contender claims first and looks second, so two can never both find themselves alone. */
function tryLock(folder: string): string | undefined {
  if (liveClaims(folder).length > 0) return undefined;
  const claim = addClaim(folder);
  if (liveClaims(folder).every((other) => other === claim)) return claim;
  rmSync(claim, { force: true });
  return undefined;
}

/**
 * Runs `work` while no other holder of this lock on this machine runs. The lock ends with its holder, even one that is
 * killed, and never by a timeout. It is not re-entrant.
 */
export async function withLock<T>(folder: string, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  for (let waitMs = 10; ; waitMs = Math.min(waitMs * 1.3, 200)) {
    signal?.throwIfAborted();
    const claim = tryLock(folder);
    if (claim !== undefined) {
      try {
        return await work();
      } finally {
        rmSync(claim, { force: true });
      }
    }
    await sleep(waitMs * (0.5 + Math.random()));
  }
}
