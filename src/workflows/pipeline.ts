import { defineQuery, isCancellation, setCurrentDetails, setHandler, upsertMemo } from '@temporalio/workflow';
import type { CompiledStep } from '../pipeline/compiled.ts';
import { describeProgress } from '../pipeline/describe.ts';
import { MEMO, type RunInput, STATUS_QUERY } from '../pipeline/protocol.ts';
import type { RunReport } from '../pipeline/report.ts';
import { markPlainSources } from '../pipeline/watermark-input.ts';
import { explain } from './failures.ts';
import { newReport, runGraph } from './graph.ts';
import { Repeats } from './repeats.ts';
import { RunState } from './run-state.ts';
import { checkInput, startRun, tagRun } from './start.ts';

export const statusQuery = defineQuery<RunReport>(STATUS_QUERY);

/** Runs `body`, and leaves the report in the memo, where it can be read after any outcome with no worker. */
export async function reporting(report: RunReport, body: () => Promise<void>): Promise<RunReport> {
  setHandler(statusQuery, () => report);
  try {
    await body();
    report.status = 'completed';
    return report;
  } catch (error) {
    report.status = isCancellation(error) ? 'cancelled' : 'failed';
    if (!isCancellation(error)) report.error ??= explain(error);
    throw error;
  } finally {
    for (const step of Object.values(report.steps)) if (step.status === 'pending') step.status = 'skipped';
    upsertMemo({ [MEMO.report]: report });
  }
}

/** A terminated run leaves no report, and its retry must still not repeat a command. */
function markCommand({ kind, name }: CompiledStep): void {
  if (kind === 'command') upsertMemo({ [MEMO.done + name]: true });
}

/** Runs a pipeline once. */
export async function ladingPipeline(input: RunInput): Promise<RunReport> {
  checkInput(input);
  const report = newReport(input);
  return reporting(report, async () => {
    const started = await startRun(input);
    if (!started) return;
    const { run, covers } = started;
    tagRun(input, run);
    const onChange = (): void => setCurrentDetails(describeProgress(report));
    const state = new RunState();
    const repeats = new Repeats({ input, run, state, covers });
    const marked = { ...input, pipeline: { ...input.pipeline, steps: markPlainSources(input.pipeline.steps) } };
    await runGraph({ input: marked, run, report, state, repeats, onChange, onDone: markCommand });
  });
}
