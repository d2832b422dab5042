/** Keeps sessions for reuse within this thread: opening one costs a sign-in, and its first job a Tez application. */
import type { HiveConnection } from '../options.ts';
import { Link } from './link.ts';

interface Idle {
  readonly key: string;
  readonly link: Link;
  readonly timer: NodeJS.Timeout;
}

/** An idle session holds a place in the cluster's queue, so it is not kept for long. */
const IDLE_MS = 30_000;
const MAX_IDLE_EACH = 4;

const idle: Idle[] = [];

function keyOf(connection: HiveConnection, database: string): string {
  return JSON.stringify([connection, database]);
}

function remove(entry: Idle): Link {
  clearTimeout(entry.timer);
  idle.splice(idle.indexOf(entry), 1);
  if (idle.length === 0) process.off('beforeExit', closeIdleSessions);
  return entry.link;
}

/** A session that has just answered, so that a statement is never lost to one that died while idle. */
export async function borrow(
  connection: HiveConnection,
  database: string,
  signal: AbortSignal | undefined,
): Promise<Link> {
  const key = keyOf(connection, database);
  for (;;) {
    signal?.throwIfAborted();
    const entry = idle.findLast((each) => each.key === key);
    if (!entry) return Link.open(connection, database, signal);
    const link = remove(entry);
    try {
      await link.info(undefined, signal);
      return link;
    } catch {
      void link.close();
    }
  }
}

export async function giveBack(connection: HiveConnection, database: string, link: Link): Promise<void> {
  const key = keyOf(connection, database);
  const full = idle.filter((each) => each.key === key).length >= MAX_IDLE_EACH;
  if (full || !link.usable || link.operations.size > 0) return link.close();
  const entry: Idle = { key, link, timer: setTimeout(() => remove(entry).close(), IDLE_MS).unref() };
  if (idle.push(entry) === 1) process.on('beforeExit', closeIdleSessions);
}

export async function closeIdleSessions(): Promise<void> {
  await Promise.all([...idle].map((entry) => remove(entry).close()));
}
