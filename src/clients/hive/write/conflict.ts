/**
 * Hive 3 makes the second of two statements that overwrite the ledger's lock wait, but then aborts it as it commits,
 * since the two overlapped. Run again, it sees what the first one wrote.
 */
import { messageOf } from '../../../core/errors.ts';

const TRIES = 10;

/** The statement ran to its end, and its transaction was aborted. */
function isWriteConflict(error: unknown): boolean {
  return /due to a write conflict/.test(messageOf(error));
}

/** Each conflict means that another writer has committed, so there is no need to wait. */
export async function pastConflicts<T>(statement: (isRepeat: boolean) => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await statement(tries > 1);
    } catch (error) {
      if (tries === TRIES || !isWriteConflict(error)) throw error;
    }
  }
}
