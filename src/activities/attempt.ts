import { ApplicationFailure, Context } from '@temporalio/activity';
import { type Failure, failureOf } from '../engine/failure.ts';
import type { Progress } from '../pipeline/messages.ts';
import type { Watch } from './threads.ts';

const HEARTBEAT_MS = 500;

export function applicationFailure({ kind, message, retryAfterMs }: Failure): ApplicationFailure {
  const nonRetryable = kind !== 'Transient' && kind !== 'UnknownOutcome';
  const failure = ApplicationFailure.create({ type: kind, message, nonRetryable, nextRetryDelay: retryAfterMs });
  failure.stack = '';
  return failure;
}

/** Runs an activity's body with heartbeats from a timer, and gives Temporal a classed failure with no secret in it. */
export async function attempt<T>(
  step: string,
  secrets: readonly string[],
  body: (watch: Watch) => Promise<T>,
): Promise<T> {
  const context = Context.current();
  const signal = context.cancellationSignal;
  let rows = 0;
  const beat = (): void => context.heartbeat({ step, rows } satisfies Progress);
  const timer = setInterval(beat, HEARTBEAT_MS);
  const progress = (done: number): void => {
    rows = done;
  };
  try {
    return await body({ signal, progress });
  } catch (error) {
    if (signal.aborted) throw signal.reason;
    // A watcher learns from the last heartbeat which step is retried.
    beat();
    throw error instanceof ApplicationFailure ? error : applicationFailure(failureOf(error, secrets));
  } finally {
    clearInterval(timer);
  }
}
