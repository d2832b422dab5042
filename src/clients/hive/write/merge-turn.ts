/**
 * Keeps two merges from inserting the same row. Hive takes a statement's snapshot before its locks, and takes it again
 * only if a rival updated or deleted in the same partition. So merges that only add rows do not see each other.
 *
 * A merge first writes its name to a table with no snapshots, under the ledger's lock, which waits for any merge that is
 * running. Its MERGE then fails unless that name is still there. If it is, no other merge has run since the snapshot.
 */
import { LadingError } from '../../../core/errors.ts';
import { pause } from '../../../net/backoff.ts';
import type { StepContext } from '../../kit/contract.ts';
import type { HiveSession } from '../client/session.ts';
import { quoteString, quoteTable } from '../hiveql/quote.ts';
import { pastConflicts } from './conflict.ts';
import type { Condition } from './guard.ts';
import { mayBeAssertion } from './insert.ts';
import type { Ledger } from './ledger.ts';

const TRIES = 5;
const MOST_WAIT_MS = 2000;

/** Runs `merge` with conditions that its guard must include, and which fail if the turn has passed to another. */
export async function inTurn(
  session: HiveSession,
  ledger: Ledger,
  { attempt, signal }: StepContext,
  settings: Readonly<Record<string, string>>,
  merge: (turn: readonly Condition[]) => Promise<void>,
): Promise<void> {
  const [turn, lock, me] = [quoteTable(ledger.turn), quoteTable(ledger.lock), quoteString(attempt)];
  const claim = `from (select 1 n) x insert overwrite table ${turn} select ${me} insert overwrite table ${lock} select n`;
  const isMine: Condition[] = [
    { rows: `select 1 n from ${turn} where attempt = ${me}`, holds: (count) => `${count} = 1` },
    // Reading the lock's table is what makes the next claim wait.
    { rows: `select n from ${lock}`, holds: (count) => `${count} > 0` },
  ];
  await ledger.createTurn();
  for (let tries = 1; tries <= TRIES; tries++) {
    await pastConflicts(() => session.execute(claim, { settings }));
    try {
      return await merge(isMine);
    } catch (error) {
      if (!mayBeAssertion(error) || (await session.rows(`select attempt from ${turn}`))[0]?.[0] === attempt)
        throw error;
    }
    await pause(Math.random() * MOST_WAIT_MS * tries, signal);
  }
  throw new LadingError(
    'Transient',
    'Other merges into the table kept going first. Try again, or run them one at a time.',
  );
}
