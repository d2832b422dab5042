/**
 * A stream is two workflows. The outer one holds the sockets open, and its history stays short. The inner one runs the
 * batches and continues as new, which would cut a connection if it held one.
 */

import {
  CancelledFailure,
  condition,
  continueAsNew,
  defineSignal,
  isCancellation,
  setCurrentDetails,
  setHandler,
  startChild,
  workflowInfo,
} from '@temporalio/workflow';
import { toParam, withoutRunParams } from '../core/param-values.ts';
import { traitsOf } from '../pipeline/compiled.ts';
import { describeProgress, summaryOf } from '../pipeline/describe.ts';
import { batchesId, type RunInput, STOP_SIGNAL } from '../pipeline/protocol.ts';
import { addWarnings, type RunReport } from '../pipeline/report.ts';
import { alongside, together } from './concurrency.ts';
import { callOf } from './execute-step.ts';
import { explain, kindOf, workflowFailure } from './failures.ts';
import { newReport, runGraph } from './graph.ts';
import { reporting, statusQuery } from './pipeline.ts';
import { activities, controlOf } from './policy.ts';
import { RunState } from './run-state.ts';
import { checkInput, startRun, tagRun } from './start.ts';

const stopSignal = defineSignal(STOP_SIGNAL);

/** Carried from one run of `ladingBatches` to the next. */
interface Batches {
  readonly input: RunInput;
  readonly totals: RunReport;
  readonly stopping: boolean;
  /** When the last batch began, and its last step. */
  readonly batchMs?: number | undefined;
  readonly lastStartMs: number;
}

const HISTORY_EVENTS = 2000;

function addBatch(totals: RunReport, batch: RunReport): void {
  for (const [name, step] of Object.entries(batch.steps)) {
    const total = totals.steps[name];
    if (step.status === 'skipped') continue;
    const { status, error, summary, endedAtMs } = step;
    Object.assign(total, {
      status,
      error,
      summary,
      endedAtMs,
      rows: total.rows + step.rows,
      bytes: total.bytes + step.bytes,
    });
    total.attempts = Math.max(total.attempts, step.attempts);
    total.startedAtMs ??= step.startedAtMs;
    addWarnings(total, step.warnings);
  }
}

/** A batch's interval runs from the start of the batch before it to its own. */
async function runBatch({ input, totals, batchMs }: Batches, state: RunState, nowMs: number): Promise<void> {
  const { pipeline } = input;
  const params = {
    ...pipeline.params,
    interval_start: toParam('interval_start', new Date(batchMs ?? nowMs)),
    interval_end: toParam('interval_end', new Date(nowMs)),
  };
  const scope = `${workflowInfo().firstExecutionRunId}/${totals.batches}`;
  const started = await startRun({ ...input, pipeline: { ...pipeline, params }, timeMs: nowMs, scope });
  const report = newReport(input);
  if (started) await runGraph({ input, run: started.run, state, report }).finally(() => addBatch(totals, report));
}

/** Runs a stream's batches. It returns its totals whatever the outcome, for the outer workflow to report. */
export async function ladingBatches(carried: Batches): Promise<RunReport & { kind?: string }> {
  const { input, totals } = carried;
  const { everyMs = 0, batches: most = Number.POSITIVE_INFINITY } = input.pipeline.stream ?? {};
  let { stopping, batchMs, lastStartMs } = carried;
  setHandler(statusQuery, () => totals);
  setHandler(stopSignal, () => {
    stopping = true;
  });
  try {
    do {
      const waitMs = batchMs === undefined ? 0 : batchMs + everyMs - Date.now();
      if (waitMs > 0) await condition(() => stopping, waitMs);
      // One more whole batch follows a stop, for what was received before it.
      const isLast = stopping;
      const [state, nowMs] = [new RunState(lastStartMs), Date.now()];
      await runBatch({ ...carried, batchMs }, state, nowMs);
      [batchMs, lastStartMs] = [nowMs, state.lastStartMs];
      totals.batches = (totals.batches ?? 0) + 1;
      setCurrentDetails(describeProgress(totals));
      if (isLast || totals.batches >= most) return { ...totals, status: 'completed' };
    } while (workflowInfo().historyLength < HISTORY_EVENTS && !workflowInfo().continueAsNewSuggested);
  } catch (error) {
    return isCancellation(error)
      ? { ...totals, status: 'cancelled' }
      : { ...totals, status: 'failed', error: explain(error), kind: kindOf(error) };
  }
  return continueAsNew<typeof ladingBatches>({ input, totals, stopping, batchMs, lastStartMs });
}

/** Keeps what arrives in the spools of the reads that receive, until it is cancelled. */
async function receive(input: RunInput): Promise<void> {
  const { name, baseDir, params, steps } = input.pipeline;
  const state = new RunState();
  const receivers = steps.filter((step) => traitsOf(step).receives && step.name === step.hints.watermarkName);
  await together(
    receivers.map((step) => () => {
      const call = callOf({ state, run: { pipeline: name, baseDir, params, scope: '' }, step, inputs: {} })(0);
      const control = { ...controlOf(input, step), timeout: '3650d' };
      return activities(control, `${step.name}: receive`, { retry: { maximumInterval: '10s' } }).ladingReceive(call);
    }),
  );
}

/** Runs a pipeline again and again on what is new, until it is stopped. */
export async function ladingStream(given: RunInput): Promise<RunReport> {
  checkInput(given);
  const params = withoutRunParams(given.pipeline.params);
  const input = { ...given, completed: undefined, pipeline: { ...given.pipeline, params } };
  const report = { ...newReport(input), batches: 0 };
  let stopping = false;
  setHandler(stopSignal, () => {
    stopping = true;
  });
  return reporting(report, async () => {
    tagRun(input, { pipeline: input.pipeline.name, scope: '', params: given.pipeline.params });
    const { workflowId } = workflowInfo();
    setCurrentDetails(`Its batches and their progress are in the child workflow ${summaryOf(batchesId(workflowId))}.`);
    let stopBatches = async (): Promise<void> => undefined;
    const untilStopped = async (): Promise<void> => {
      await alongside(
        () => receive(input),
        () => condition(() => stopping),
      );
      await stopBatches();
    };
    const batches = async (): Promise<void> => {
      const starting = startChild(ladingBatches, {
        workflowId: batchesId(workflowId),
        args: [{ input, totals: report, stopping: false, lastStartMs: 0 }],
        staticSummary: summaryOf(`${input.pipeline.name}: batches`),
      });
      // The child may have ended by itself a moment ago.
      stopBatches = async () => (await starting).signal(stopSignal).catch(() => undefined);
      const { kind = 'Permanent', ...totals } = await (await starting).result();
      Object.assign(report, totals);
      if (totals.status === 'failed') throw workflowFailure(totals.error ?? '', kind);
      if (totals.status === 'cancelled') throw new CancelledFailure('The stream was cancelled');
    };
    await alongside(untilStopped, batches);
  });
}
