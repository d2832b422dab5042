/** Waits for asynchronous commands. */
import { LadingError } from '../../../core/errors.ts';
import { backoffMs, pause } from '../../../net/backoff.ts';
import { cleanMessage } from '../errors.ts';
import { KustoClient } from './client.ts';
import type { Row } from './reply/command-reply.ts';

export interface Operation {
  /** The reply to the `async` command. */
  readonly started: readonly Row[];
  readonly text: string;
  readonly timeLimitMs: number;
  readonly repeatable: boolean;
}

const CANCEL_TIMEOUT_MS = 5000;

/** An id from the service, checked so that it can stand in a command unquoted. */
export function guidOf(value: unknown): string {
  if (typeof value === 'string' && /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(value)) return value;
  throw new LadingError('UnknownOutcome', 'Kusto answered with no id where one was due.');
}

/** Asks until `check` gives something, quickly at first. Undefined once the time is up. */
export async function poll<T>(
  timeLimitMs: number,
  signal: AbortSignal,
  check: () => Promise<T | undefined>,
): Promise<T | undefined> {
  const deadline = Date.now() + timeLimitMs;
  for (let tries = 1; ; tries++) {
    const result = await check();
    const leftMs = deadline - Date.now();
    if (result !== undefined || leftMs <= 0) return result;
    await pause(Math.min(leftMs, backoffMs(Math.floor(tries / 3), { firstMs: 50, maxMs: 5000 })), signal);
  }
}

async function cancel({ connection }: KustoClient, id: string): Promise<void> {
  const client = new KustoClient(connection, AbortSignal.timeout(CANCEL_TIMEOUT_MS));
  // Only some kinds of operation can be cancelled, and the caller has a better error to report.
  await client.command(`.cancel operation ${id}`).catch(() => undefined);
}

/** Resolves to the operation's id once it has completed. */
export async function awaitOperation(client: KustoClient, operation: Operation): Promise<string> {
  const id = guidOf(Object.values(operation.started[0] ?? {})[0]);
  const unsure = operation.repeatable ? 'Transient' : 'UnknownOutcome';
  let last: Row | undefined;
  try {
    last = await poll(operation.timeLimitMs, client.signal, async () => {
      const row = (await client.command(`.show operations ${id}`)).at(-1);
      return row?.State === 'InProgress' || row?.State === 'Scheduled' ? undefined : row;
    });
  } catch (error) {
    if (client.signal.aborted) await cancel(client, id);
    // The command was accepted, so losing sight of it does not mean that it took no effect.
    if (!(error instanceof LadingError) || error.kind !== 'Transient') throw error;
    throw new LadingError(unsure, `Operation ${id} may still be running. ${error.message}`);
  }
  if (last === undefined) {
    await cancel(client, id);
    throw new LadingError(unsure, `${client.place} did not finish operation ${id} in time. Raise timeLimit.`);
  }
  if (last.State === 'Completed') return id;
  const passing = last.ShouldRetry === true || last.ShouldRetry === 1 || last.State === 'Abandoned';
  throw new LadingError(
    last.State === 'Throttled' ? 'Transient' : passing ? unsure : 'Permanent',
    `${client.place} ended operation ${id} as ${last.State}: ${cleanMessage(String(last.Status), operation.text)}`,
  );
}
