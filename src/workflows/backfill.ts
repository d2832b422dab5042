import {
  CancellationScope,
  continueAsNew,
  defineQuery,
  executeChild,
  isCancellation,
  ParentClosePolicy,
  setCurrentDetails,
  setHandler,
  WorkflowIdReusePolicy,
  workflowInfo,
} from '@temporalio/workflow';
import type { Json } from '../core/json.ts';
import { describePipeline } from '../pipeline/describe.ts';
import {
  type BackfillInput,
  type BackfillReport,
  intervalRunId,
  MEMO,
  newBackfillReport,
  STATUS_QUERY,
} from '../pipeline/protocol.ts';
import { doneStepReport } from '../pipeline/report.ts';
import { together } from './concurrency.ts';
import { explain, kindOf, workflowFailure } from './failures.ts';
import { ladingPipeline } from './pipeline.ts';
import { askKeys, isPlainAppend } from './repeats.ts';
import { RunState } from './run-state.ts';
import { checkInput } from './start.ts';

const MOST_LISTED = 20;

async function runInterval(
  { run, rerun, done, scopes }: BackfillInput,
  tickMs: number,
  report: BackfillReport,
): Promise<void> {
  const workflowId = intervalRunId(run.pipeline.name, tickMs);
  const commands = run.pipeline.steps.filter(({ name }) => done?.[tickMs / 1000]?.includes(name));
  const completed = Object.fromEntries(commands.map(({ name, uses }) => [name, doneStepReport(uses)]));
  report.running.push(workflowId);
  try {
    await executeChild(ladingPipeline, {
      workflowId,
      // A scope of its own makes a rerun's writes new ones, where the interval's would be found committed.
      args: [
        {
          ...run,
          completed,
          timeMs: tickMs,
          scope: rerun ? `${workflowInfo().firstExecutionRunId}/${tickMs}` : scopes?.[tickMs / 1000],
        },
      ],
      workflowIdReusePolicy: rerun
        ? WorkflowIdReusePolicy.ALLOW_DUPLICATE
        : WorkflowIdReusePolicy.ALLOW_DUPLICATE_FAILED_ONLY,
      parentClosePolicy: ParentClosePolicy.REQUEST_CANCEL,
      memo: { [MEMO.pipeline]: run.pipeline.name },
      ...describePipeline(run.pipeline),
    });
    report.completed++;
  } catch (error) {
    if ((error as Error).name === 'WorkflowExecutionAlreadyStartedError') report.skipped++;
    else if (isCancellation(error) && CancellationScope.current().consideredCancelled) throw error;
    else if (++report.failed <= MOST_LISTED) report.failedRuns.push(workflowId);
  } finally {
    report.running.splice(report.running.indexOf(workflowId), 1);
    setCurrentDetails(
      `**${report.completed} completed, ${report.skipped} skipped, ${report.failed} failed** of ${report.total}`,
    );
  }
}

/** Throws if an append may have been done for some interval that neither Temporal nor its destination remembers. */
async function checkRemembered({ run: input, ticks, known }: BackfillInput): Promise<void> {
  const { name, baseDir, params, schedule, steps } = input.pipeline;
  const remembered = new Set(known);
  const backfill = { ticks: ticks.filter((tick) => !remembered.has(tick)), upcoming: ticks.length, schedule };
  if (backfill.ticks.length === 0) return;
  const state = new RunState();
  try {
    for (const write of steps.filter(isPlainAppend)) {
      const asking = { input, state, run: { pipeline: name, baseDir, params, scope: '' } };
      const found = await askKeys(asking, write, { backfill: backfill as Json }).catch((error) => {
        if (isCancellation(error)) throw error;
        throw workflowFailure(`Cannot ask "${write.name}" what it has committed: ${explain(error)}`, kindOf(error));
      });
      if (!found) continue;
      const { tickMs, sinceMs } = found as { tickMs: number; sinceMs: number };
      const [tick, since] = [tickMs, sinceMs].map((ms) => `${new Date(ms).toISOString().slice(0, 19)}Z`);
      throw workflowFailure(
        `Step "${write.name}" appends, and may add the interval of ${tick} a second time: Temporal has no run of it, ` +
          `and the destination may have dropped the commit keys from before ${since}. Check that it lacks those ` +
          'rows, and then give --allow-repeats (allowRepeats in code). Or start the range later.',
        'Permanent',
      );
    }
  } finally {
    await state.end();
  }
}

/** Runs a pipeline for each of many past intervals. One that fails or is cancelled does not stop the others. */
export async function ladingBackfill(input: BackfillInput): Promise<BackfillReport> {
  checkInput(input?.run);
  const { ticks } = input;
  const report = input.report ?? newBackfillReport(ticks.length);
  setHandler(defineQuery<BackfillReport>(STATUS_QUERY), () => report);
  if (input.known) {
    await checkRemembered(input).catch((error) => {
      if (isCancellation(error)) throw error;
      throw workflowFailure(explain(error), kindOf(error), { ...report, error: explain(error) });
    });
  }
  let next = 0;
  const lane = async (): Promise<void> => {
    while (next < ticks.length && (next === 0 || !workflowInfo().continueAsNewSuggested))
      await runInterval(input, ticks[next++] * 1000, report);
  };
  await together(Array.from({ length: input.concurrency }, () => lane));
  if (next < ticks.length)
    return continueAsNew<typeof ladingBackfill>({ ...input, known: undefined, ticks: ticks.slice(next), report });
  if (report.failed > 0)
    throw workflowFailure(
      `${report.failed} of ${report.total} intervals failed, the first being ${report.failedRuns[0]}.`,
      'Permanent',
      report,
    );
  return report;
}
