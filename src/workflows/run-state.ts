import { CancellationScope, log } from '@temporalio/workflow';
import { newRunId, newStepId } from '../core/ids.ts';
import { explain } from './failures.ts';
import { cleanUpActivities } from './policy.ts';

/** When this workflow's latest step began. Module state belongs to one workflow. */
let latestStartMs = 0;

/** One run's folder in staging, and the ids of its steps. */
export class RunState {
  readonly id = newRunId(Date.now(), Math.random());
  /** A step's clean-up failed, so the sweeper has work to do. */
  leftovers = false;
  #steps = 0;

  /** `lastStartMs` is that of the workflow that this one continues. */
  constructor(lastStartMs = 0) {
    latestStartMs = Math.max(latestStartMs, lastStartMs);
  }

  get lastStartMs(): number {
    return latestStartMs;
  }

  /** A function from a new step's count of restarts to its id, and a start time later than any before. */
  nextStep(): { idAfter(restarts: number): string; startedAtMs: number } {
    const sequence = ++this.#steps;
    latestStartMs = Math.max(Date.now(), latestStartMs + 1);
    return { idAfter: (restarts) => newStepId(this.id, sequence, restarts), startedAtMs: latestStartMs };
  }

  /** Removes the run's staging, after any outcome. A failure here never fails the run. */
  async end(): Promise<void> {
    if (this.#steps === 0) return;
    const { ladingEnd } = cleanUpActivities({}, 'Remove staging');
    await CancellationScope.nonCancellable(() => ladingEnd(this.id, this.leftovers)).catch((error) =>
      log.warn(`The run's staging was not removed, and "lading sweep" can do it: ${explain(error)}`),
    );
  }
}
