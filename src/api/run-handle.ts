import { setTimeout as sleep } from 'node:timers/promises';
import type { Client, WorkflowExecutionDescription, WorkflowHandle } from '@temporalio/client';
import { explainClosed } from '../clients/temporal/pending-calls.ts';
import { LadingError } from '../core/errors.ts';
import { batchesId, MEMO, STATUS_QUERY, STOP_SIGNAL, WORKFLOWS } from '../pipeline/protocol.ts';
import type { RunReport, RunStatus } from '../pipeline/report.ts';

/** A run's report, with what its running activities say. */
export interface RunProgress extends RunReport {
  /** For each step that is being retried, its attempt and why the last one failed. */
  readonly retrying?: Readonly<Record<string, { readonly attempt: number; readonly error: string }>>;
}

export interface Run {
  readonly id: string;
  /** Whether a run with this id was there already, so that this is that run and not a new one. */
  readonly existed: boolean;
  /** Waits for the end. A run that failed or was cancelled is a result too: see its `status`. */
  result(): Promise<RunReport>;
  /** While it runs, steps are listed only if a worker answers. */
  status(): Promise<RunProgress>;
  /** Yields the status every `everyMs`, and last the result. */
  watch(everyMs?: number): AsyncIterable<RunProgress>;
  /** Stops the steps and cleans up. What was committed stays. */
  cancel(): Promise<void>;
  /** Ends a stream after one more batch. */
  stop(): Promise<void>;
}

const QUERY_MS = 5000;

const STATUSES: Readonly<Record<string, RunStatus>> = {
  RUNNING: 'running',
  CONTINUED_AS_NEW: 'running',
  COMPLETED: 'completed',
  CANCELLED: 'cancelled',
};

export function statusOf({ status }: Pick<WorkflowExecutionDescription, 'status'>): RunStatus {
  return STATUSES[status.name] ?? 'failed';
}

export function describeRun(client: Client, id: string): Promise<WorkflowExecutionDescription> {
  return client.workflow
    .getHandle(id)
    .describe()
    .catch((cause: Error) => {
      if (cause.name !== 'WorkflowNotFoundError') throw explainClosed(cause);
      throw new LadingError('Invalid', `There is no run "${id}". See "lading runs list".`, { cause, code: 'NoRun' });
    });
}

/** Asks a running workflow for its status. Undefined if no worker answers soon. */
export function queryStatus<T>(client: Client, handle: WorkflowHandle): Promise<T | undefined> {
  return client.withDeadline(Date.now() + QUERY_MS, () => handle.query<T>(STATUS_QUERY)).catch(() => undefined);
}

/** Polls `status` until the result comes, and then yields that. */
export async function* poll<T>(
  status: () => Promise<T | undefined>,
  awaitResult: () => Promise<T>,
  everyMs: number,
): AsyncIterable<T> {
  const result = awaitResult();
  const over = new AbortController();
  const ended = result
    .then(
      () => undefined,
      () => undefined,
    )
    .finally(() => over.abort());
  while (!over.signal.aborted) {
    await sleep(everyMs, undefined, { signal: over.signal }).catch(() => undefined);
    const now = over.signal.aborted ? undefined : await Promise.race([status().catch(() => undefined), ended]);
    if (now !== undefined && !over.signal.aborted) yield now;
  }
  yield await result;
}

function closedReport(description: WorkflowExecutionDescription): RunReport {
  const stored = description.memo?.[MEMO.report] as RunReport | undefined;
  if (stored) return stored;
  const status = statusOf(description);
  const how = description.status.name.toLowerCase().replace('_', ' ');
  const error =
    status === 'failed'
      ? `The run ended as "${how}" with no clean-up. "lading sweep" removes what it left.`
      : undefined;
  return { version: 1, status, steps: {}, error };
}

function decode(data: Uint8Array | null | undefined): unknown {
  try {
    return JSON.parse(Buffer.from(data ?? []).toString());
  } catch {
    return undefined;
  }
}

function withActivities(report: RunReport, { raw }: WorkflowExecutionDescription): RunProgress {
  const retrying = new Map<string, { attempt: number; error: string }>();
  for (const { heartbeatDetails, attempt, lastFailure, activityId } of raw.pendingActivities ?? []) {
    const beat = decode(heartbeatDetails?.payloads?.[0]?.data) as { step?: string; rows?: number } | undefined;
    const name = beat?.step ?? String(activityId);
    if (Object.hasOwn(report.steps, name) && report.steps[name].status === 'running')
      report.steps[name].rows += beat?.rows ?? 0;
    if (lastFailure) retrying.set(name, { attempt: attempt ?? 0, error: lastFailure.message ?? '' });
  }
  return { ...report, retrying: Object.fromEntries(retrying) };
}

export function runHandle(client: Client, id: string, existed: boolean): Run {
  const handle = client.workflow.getHandle(id);
  const result = async (): Promise<RunReport> => {
    try {
      return await handle.result();
    } catch (error) {
      const description = await describeRun(client, id);
      if ((error as Error).name !== 'WorkflowFailedError') throw error;
      const failed = description.status.name === 'FAILED' && !description.memo?.[MEMO.report];
      return { ...closedReport(description), ...(failed && { error: ((error as Error).cause as Error).message }) };
    }
  };
  const status = async (): Promise<RunProgress> => {
    const own = await describeRun(client, id);
    if (statusOf(own) !== 'running') return closedReport(own);
    const working = own.type === WORKFLOWS.stream ? client.workflow.getHandle(batchesId(id)) : handle;
    const report = await queryStatus<RunReport>(client, working);
    if (!report) return { version: 1, status: 'running', steps: {} };
    return withActivities({ ...report, status: 'running' }, working === handle ? own : await working.describe());
  };
  const stop = async (): Promise<void> => {
    if ((await describeRun(client, id)).type !== WORKFLOWS.stream)
      throw new LadingError('Invalid', `Run "${id}" is not a stream. Cancel it instead.`);
    await handle.signal(STOP_SIGNAL);
  };
  const cancel = async (): Promise<void> => {
    if (statusOf(await describeRun(client, id)) === 'running') await handle.cancel();
  };
  return { id, existed, result, status, stop, cancel, watch: (everyMs = 500) => poll(status, result, everyMs) };
}
