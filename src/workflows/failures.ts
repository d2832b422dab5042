import { ActivityFailure, ApplicationFailure, ChildWorkflowFailure, TimeoutFailure } from '@temporalio/workflow';
import { LadingError, messageOf } from '../core/errors.ts';

function rootOf(error: unknown): unknown {
  const wraps = error instanceof ActivityFailure || error instanceof ChildWorkflowFailure;
  return wraps && error.cause ? rootOf(error.cause) : error;
}

/** The `ErrorKind` of a failure, or the type of a user's own. */
export function kindOf(error: unknown): string {
  const root = rootOf(error);
  if (root instanceof LadingError) return root.kind;
  return (
    (root instanceof ApplicationFailure && root.type) || (root instanceof TimeoutFailure ? 'Timeout' : 'Permanent')
  );
}

export function explain(error: unknown): string {
  const root = rootOf(error);
  if (!(root instanceof TimeoutFailure)) return messageOf(root);
  return root.timeoutType === 'HEARTBEAT'
    ? 'Its worker stopped answering, on the last attempt too. Look at the workers, or raise "heartbeatTimeout".'
    : 'It ran out of time, on the last attempt too. Raise "timeout".';
}

/** Whether an activity used all its attempts. */
export function ranOutOfAttempts(error: unknown): boolean {
  if (error instanceof ChildWorkflowFailure) return ranOutOfAttempts(error.cause);
  return error instanceof ActivityFailure && error.retryState === 'MAXIMUM_ATTEMPTS_REACHED';
}

export function wasNeverStarted(error: unknown): boolean {
  const root = rootOf(error);
  return root instanceof TimeoutFailure && root.timeoutType === 'SCHEDULE_TO_START';
}

/** A failure that ends the workflow. Any other error would only fail its task, for ever. */
export function workflowFailure(message: string, type: string, ...details: unknown[]): ApplicationFailure {
  const failure = ApplicationFailure.nonRetryable(message, type, ...details);
  failure.stack = '';
  return failure;
}
