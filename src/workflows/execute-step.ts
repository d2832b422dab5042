/** Has the driver run one step as activities, and keeps the step's report. */

import { isCancellation } from '@temporalio/workflow';
import { driveStep } from '../engine/driver/drive-step.ts';
import type { CompiledStep, Dataset } from '../pipeline/compiled.ts';
import type { Run, StepCall, StepResult } from '../pipeline/messages.ts';
import type { StepReport } from '../pipeline/report.ts';
import { fillTemplate } from '../pipeline/templates.ts';
import { activityPort } from './activity-port.ts';
import { explain, kindOf, ranOutOfAttempts } from './failures.ts';
import { activityOptions } from './policy.ts';
import type { RunState } from './run-state.ts';

export interface StepRun {
  readonly state: RunState;
  readonly run: Omit<Run, 'id'>;
  readonly step: Pick<CompiledStep, 'name' | 'uses' | 'options' | 'control' | 'hints'>;
  readonly inputs: Readonly<Record<string, Dataset>>;
  /** Kept up to date as the step goes. */
  readonly report: StepReport;
  /** Asked first. If it gives a result, the step is left out. */
  readonly instead?: (() => Promise<StepResult | undefined>) | undefined;
  onChange?(): void;
}

function connectionOf({ options }: StepRun['step'], { params }: StepRun['run']): string | undefined {
  const name =
    options.connection ?? options.engine ?? (options.write as StepRun['step'] | undefined)?.options?.connection;
  if (typeof name !== 'string') return undefined;
  return params ? fillTemplate(name, params) : name;
}

export function callOf({ state, run, step, inputs }: Omit<StepRun, 'report'>): (restarts: number) => StepCall {
  const { idAfter, startedAtMs } = state.nextStep();
  const { name, uses, options, hints } = step;
  return (restarts) => ({
    id: idAfter(restarts),
    name,
    connection: connectionOf(step, run),
    run: { ...run, id: state.id },
    uses,
    options,
    inputs,
    hints,
    startedAtMs,
  });
}

function drive(step: StepRun): Promise<StepResult> {
  const { state, report, onChange } = step;
  return driveStep({
    callAfter: callOf(step),
    portOf: (call) => activityPort(call, step.step.control),
    kindOf,
    explain,
    report,
    onChange,
    onLeftovers: () => {
      state.leftovers = true;
    },
  });
}

export async function executeStep(step: StepRun): Promise<StepResult> {
  const { report, onChange } = step;
  Object.assign(report, { status: 'running', startedAtMs: Date.now() });
  onChange?.();
  try {
    const result = (step.instead && (await step.instead())) ?? (await drive(step));
    const { rows, bytes, outcome, summary } = result;
    Object.assign(report, { status: 'completed', rows, bytes, outcome, summary });
    return result;
  } catch (error) {
    Object.assign(
      report,
      isCancellation(error) ? { status: 'cancelled', rows: 0 } : { status: 'failed', rows: 0, error: explain(error) },
    );
    const allowed = activityOptions(step.step.control, '').retry?.maximumAttempts ?? 1;
    report.attempts = Math.max(report.attempts, ranOutOfAttempts(error) ? allowed : 1);
    throw error;
  } finally {
    report.endedAtMs = Date.now();
    onChange?.();
  }
}
