import { ChildWorkflowCancellationType, executeChild, workflowInfo } from '@temporalio/workflow';
import type { SplitsDone } from '../engine/driver/drive-step.ts';
import type { StepControl } from '../pipeline/compiled.ts';
import { summaryOf } from '../pipeline/describe.ts';
import type { Phase, PlannedStep } from '../pipeline/messages.ts';
import { eachIndex, Gate } from './concurrency.ts';
import { activities } from './policy.ts';

/** Some of a phase's tasks. */
export interface SplitRange {
  readonly step: PlannedStep;
  readonly control: StepControl;
  readonly phase: Phase;
  readonly start: number;
  readonly end: number;
}

const DEFAULT_PARALLELISM = 64;
/** A phase with more tasks than this, or any in a run whose history is long already, goes through child workflows. */
const MOST_INLINE = 64;
const LONG_HISTORY = 8000;
const GROUP_SIZE = 250;

/** Under Temporal's advice of 500 pending activities. Module state belongs to one workflow. */
const pending = new Gate(400);

async function runRange(
  { step, control, phase, start, end }: SplitRange,
  onDone: (done: SplitsDone) => void,
): Promise<string[]> {
  const receipts: string[] = [];
  await eachIndex(end - start, control.parallelism ?? DEFAULT_PARALLELISM, async (offset) => {
    const summary = `${step.name}: ${phase.name} ${start + offset + 1} of ${phase.tasks}`;
    const reply = await pending.pass(() => activities(control, summary).ladingSplit(step, phase.name, start + offset));
    receipts[offset] = reply.value.receipt;
    onDone({ ...reply, value: { receipts: [reply.value.receipt], rows: reply.value.rows } });
  });
  return receipts;
}

/** Runs a group of a large step's splits, so that they fill its history and not the run's. */
export async function ladingSplits(range: SplitRange): Promise<SplitsDone> {
  let [rows, attempt] = [0, 0];
  const warnings = new Set<string>();
  const receipts = await runRange(range, (done) => {
    rows += done.value.rows;
    attempt = Math.max(attempt, done.attempt);
    for (const warning of done.warnings ?? []) warnings.add(warning);
  });
  return { value: { receipts, rows }, attempt, warnings: [...warnings].slice(0, 10) };
}

/** Runs a phase's tasks, and gives their receipts in order. */
export async function runPhase(
  step: PlannedStep,
  control: StepControl,
  phase: Phase,
  onDone: (done: SplitsDone) => void,
): Promise<string[]> {
  const { tasks } = phase;
  const { historyLength, workflowId } = workflowInfo();
  if (tasks <= (historyLength > LONG_HISTORY ? 1 : MOST_INLINE))
    return runRange({ step, control, phase, start: 0, end: tasks }, onDone);
  const parallelism = control.parallelism ?? DEFAULT_PARALLELISM;
  const count = Math.ceil(tasks / GROUP_SIZE);
  // Two groups overlap, so that one's last splits do not leave the workers idle.
  const width = Math.min(2, count, parallelism);
  const groups: (readonly string[])[] = [];
  await eachIndex(count, width, async (group) => {
    const [start, end] = [group * GROUP_SIZE, Math.min(tasks, (group + 1) * GROUP_SIZE)];
    const done = await executeChild(ladingSplits, {
      args: [{ step, control: { ...control, parallelism: Math.floor(parallelism / width) }, phase, start, end }],
      workflowId: `${workflowId}/${step.id.slice(8)}/${phase.name}-${group + 1}`,
      staticSummary: summaryOf(`${step.name}: ${phase.name} ${start + 1} to ${end} of ${tasks}`),
      cancellationType: ChildWorkflowCancellationType.WAIT_CANCELLATION_COMPLETED,
    });
    groups[group] = done.value.receipts;
    onDone(done);
  });
  return groups.flat();
}
