import { LadingError } from '../../../core/errors.ts';
import { backoffMs, pause } from '../../../net/backoff.ts';
import type { Limits } from '../../../net/wire.ts';
import { hiveError } from '../errors.ts';
import { type Link, TIDY } from './link.ts';
import { type RowSet, readRowSet } from './results/row-set.ts';
import {
  type ColumnDescriptor,
  call,
  callRaw,
  failed,
  type OperationHandle,
  STATE,
  STATUS,
  type Status,
} from './service.ts';

const FETCH_NEXT = 0;
const POLL = { firstMs: 10, maxMs: 1000 };

function check(status: Status, started: boolean): void {
  if (!failed(status)) return;
  if (status.statusCode !== STATUS.invalidHandle) throw hiveError(status, started);
  throw new LadingError(
    started ? 'UnknownOutcome' : 'Transient',
    'Hive no longer knows this session. It may have restarted.',
  );
}

/** One statement on the server, from its start until `close`. */
export class Operation {
  hasResultSet: boolean;
  readonly #link: Link;
  readonly #request: { readonly operationHandle: OperationHandle };
  readonly #limits: Limits;

  private constructor(link: Link, operationHandle: OperationHandle, limits: Limits) {
    this.#link = link;
    this.#request = { operationHandle };
    this.#limits = limits;
    this.hasResultSet = operationHandle.hasResultSet;
    link.operations.add(operationHandle);
  }

  /** Returns once the statement has compiled. */
  static async start(
    link: Link,
    statement: string,
    confOverlay: Readonly<Record<string, string>> | undefined,
    signal: AbortSignal | undefined,
  ): Promise<Operation> {
    const limits = { signal, timeoutMs: link.callTimeoutMs };
    const request = { sessionHandle: link.sessionHandle, statement, confOverlay, runAsync: true };
    const reply = await call(link.client, 'ExecuteStatement', request, limits).catch(async (error) => {
      // With no handle to cancel, only the end of the session stops the statement.
      await link.close();
      throw error;
    });
    check(reply.status, false);
    return new Operation(link, reply.operationHandle, limits);
  }

  /** Waits for the end, and gives the number of rows changed if the server says. */
  async finish(): Promise<number | undefined> {
    for (let poll = 0; ; poll++) {
      const asked = performance.now();
      const reply = await call(this.#link.client, 'GetOperationStatus', this.#request, this.#limits);
      check(reply.status, true);
      switch (reply.operationState) {
        case STATE.finished:
          this.hasResultSet = reply.hasResultSet ?? this.hasResultSet;
          return reply.numModifiedRows === null || reply.numModifiedRows < 0n
            ? undefined
            : Number(reply.numModifiedRows);
        case STATE.failed:
          throw hiveError(reply, true);
        case STATE.timedOut:
          throw new LadingError(
            'UnknownOutcome',
            'Hive stopped the statement at its time limit, hive.query.timeout.seconds.',
          );
        case STATE.cancelled:
        case STATE.closed:
        case STATE.unknown:
          throw new LadingError('UnknownOutcome', 'The statement was stopped on the Hive server.');
      }
      // Hive holds the call open until something happens. This wait is for servers that answer at once.
      await pause(Math.max(backoffMs(poll, POLL) - (performance.now() - asked), 0), this.#limits.signal);
    }
  }

  /** In order. Servers number them from 0 or from 1. */
  async columns(): Promise<ColumnDescriptor[]> {
    const reply = await call(this.#link.client, 'GetResultSetMetadata', this.#request, this.#limits);
    check(reply.status, true);
    return (reply.schema?.columns ?? []).toSorted((a, b) => a.position - b.position);
  }

  /** A fetch has no offset, so one that fails cannot be repeated. */
  async fetch(maxRows: number): Promise<RowSet> {
    const request = { ...this.#request, orientation: FETCH_NEXT, maxRows };
    const rowSet = readRowSet(await callRaw(this.#link.client, 'FetchResults', request, this.#limits));
    check(rowSet.status, true);
    return rowSet;
  }

  /** Frees the statement's results and locks, and stops it if it still runs. Never fails. */
  async close(): Promise<void> {
    const link = this.#link;
    if (!link.operations.has(this.#request.operationHandle)) return;
    if (link.usable && !this.#limits.signal?.aborted) {
      const reply = await call(link.client, 'CloseOperation', this.#request, TIDY).catch(() => undefined);
      if (reply && !failed(reply.status)) return void link.operations.delete(this.#request.operationHandle);
    }
    await link.close();
  }
}
