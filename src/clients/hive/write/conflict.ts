/**
 * Hive 3 makes the second of two statements that overwrite the ledger's lock wait, but then aborts it as it commits,
 * since the two overlapped. Run again, it sees what the first one wrote.
 */

import { messageOf } from '../../../core/errors.ts';
import { retrying } from '../../../net/backoff.ts';

const TRIES = 10;

/** The statement ran to its end, and its transaction was aborted. */
function isWriteConflict(error: unknown): boolean {
  return /due to a write conflict/.test(messageOf(error));
}

/** Each conflict means that another writer has committed, so there is no need to wait. */
export function pastConflicts<T>(statement: (isRepeat: boolean) => Promise<T>): Promise<T> {
  return retrying(
    (attempt) => statement(attempt > 0),
    (error, attempt) => (attempt + 1 < TRIES && isWriteConflict(error) ? 0 : undefined),
  );
}
