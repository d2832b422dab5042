/** Takes one step through its life: plan, splits, finish and clean-up. It is the same for every connector. */
import { type ActivityOptions, CancellationScope, isCancellation, scheduleActivity, sleep } from '@temporalio/workflow';
import type { CompiledStep, Dataset, StepControl } from '../pipeline/compiled.ts';
import type { Begun, PlannedStep, Reply, Run, StepCall, StepResult } from '../pipeline/messages.ts';
import { addWarnings, type StepReport } from '../pipeline/report.ts';
import { fillTemplate } from '../pipeline/templates.ts';
import { alongside } from './concurrency.ts';
import { explain, kindOf, ranOutOfAttempts, wasNeverStarted, workflowFailure } from './failures.ts';
import { activities, activityOptions, cleanUpActivities } from './policy.ts';
import type { RunState } from './run-state.ts';
import { runPhase } from './splits.ts';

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

/** How often a step starts again after its snapshot or transaction has expired. */
const MOST_RESTARTS = 2;
const UPKEEP_WAIT = '10s';

/** One pass through a step, from its plan to its clean-up. */
class Pass {
  readonly #step: StepRun;
  readonly #control: StepControl;
  readonly #call: StepCall;
  #begun: Begun | undefined;
  #upkeepQueue: string | undefined;
  #finishing = false;

  constructor(step: StepRun, call: StepCall) {
    this.#step = step;
    this.#control = step.step.control;
    this.#call = call;
  }

  async run(): Promise<StepResult> {
    if (this.#call.uses === 'task') return this.#runTask();
    let result: StepResult;
    try {
      result = await this.#work();
    } catch (error) {
      const settled = await this.#cleanUp(error);
      if (!settled) throw error;
      addWarnings(this.#step.report, [
        'The commit did not report success, but the destination shows that it took effect.',
      ]);
      return settled;
    }
    if (this.#begun?.cleanup) await this.#cleanUp();
    return result;
  }

  #take<T>({ value, attempt, warnings }: Reply<T>): T {
    const { report } = this.#step;
    report.attempts = Math.max(report.attempts, attempt);
    addWarnings(report, warnings);
    return value;
  }

  async #runTask(): Promise<StepResult> {
    const activity = String(this.#call.options.activity);
    if (/^lading[A-Z]/.test(activity))
      throw workflowFailure(`"${activity}" is a name of Lading's own. Name your task otherwise.`, 'Invalid');
    const reply = await scheduleActivity<Partial<Reply<StepResult>> | undefined>(
      activity,
      [this.#call],
      activityOptions(this.#control, this.#call.name),
    );
    // An ordinary activity may return anything, and then gives no rows.
    return this.#take({ attempt: 1, value: { rows: 0, bytes: 0 }, ...(reply?.value?.dataset && reply) });
  }

  async #work(): Promise<StepResult> {
    const reply = await activities(this.#control, this.#call.name).ladingBegin(this.#call);
    this.#upkeepQueue = reply.upkeepQueue;
    return this.#follow(this.#take(reply));
  }

  /** Runs an activity on the queue for renewals and clean-up, or on the step's own if no worker takes it there. */
  #upkeep<T>(call: (where?: Partial<ActivityOptions>) => Promise<T>): Promise<T> {
    if (this.#upkeepQueue === undefined) return call();
    return call({ taskQueue: this.#upkeepQueue, scheduleToStartTimeout: UPKEEP_WAIT }).catch((error) => {
      if (!wasNeverStarted(error)) throw error;
      this.#upkeepQueue = undefined;
      return call();
    });
  }

  async #follow(begun: Begun): Promise<StepResult> {
    const { id, name, connection } = this.#call;
    this.#begun = begun;
    if (begun.done) return begun.done;
    const planned: PlannedStep = { id, name, connection, plan: begun.plan ?? '' };
    const splits = (): Promise<readonly string[]> => this.#runPhases(planned, begun);
    const { keepAliveMs } = begun;
    const receipts = await (keepAliveMs === undefined
      ? splits()
      : alongside(() => this.#renew(planned, keepAliveMs), splits));
    if (begun.continues)
      return this.#follow(
        this.#take(await activities(this.#control, `${name}: run`).ladingContinue(planned, receipts)),
      );
    this.#finishing = true;
    return this.#take(await activities(this.#control, `${name}: finish`).ladingFinish(planned, receipts));
  }

  async #runPhases(planned: PlannedStep, begun: Begun): Promise<readonly string[]> {
    const { report, onChange } = this.#step;
    let receipts = begun.receipts ?? [];
    if (begun.phases.length === 0) return receipts;
    const splits = { done: 0, total: begun.phases.reduce((sum, phase) => sum + phase.tasks, 0) };
    Object.assign(report, { splits, rows: 0 });
    for (const phase of begun.phases) {
      receipts = await runPhase(planned, this.#control, phase, (reply) => {
        const done = this.#take(reply);
        splits.done += done.receipts.length;
        report.rows += done.rows;
        onChange?.();
      });
    }
    return receipts;
  }

  /** Keeps the lease while splits wait in a queue. Running splits renew it themselves. */
  async #renew(planned: PlannedStep, everyMs: number): Promise<void> {
    const summary = `${planned.name}: keep alive`;
    for (;;) {
      await sleep(everyMs);
      await this.#upkeep((where) => activities(this.#control, summary, where).ladingKeepAlive(planned)).catch(
        (error) => {
          if (isCancellation(error) || kindOf(error) === 'Restart') throw error;
        },
      );
    }
  }

  async #cleanUp(failure?: unknown): Promise<StepResult | null> {
    const call = this.#call;
    // A system that was out of reach for every attempt would only hold the failure back further.
    const attempts = ranOutOfAttempts(failure) && !this.#begun ? 1 : undefined;
    const cleanup = { call, plan: this.#begun?.plan, settle: failure !== undefined && this.#finishing };
    try {
      const { value, warnings } = await CancellationScope.nonCancellable(() =>
        this.#upkeep((where) =>
          cleanUpActivities(this.#control, `${call.name}: clean up`, attempts, where).ladingCleanUp(cleanup),
        ),
      );
      addWarnings(this.#step.report, warnings);
      return value;
    } catch (error) {
      this.#step.state.leftovers = true;
      const sameCause = failure !== undefined && kindOf(error) === kindOf(failure) && !this.#begun;
      if (!sameCause)
        addWarnings(this.#step.report, [`The clean-up failed, and "lading sweep" can finish it: ${explain(error)}`]);
      return null;
    }
  }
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

async function passes(step: StepRun): Promise<StepResult> {
  const callAfter = callOf(step);
  for (let restarts = 0; ; restarts++) {
    try {
      return await new Pass(step, callAfter(restarts)).run();
    } catch (error) {
      if (kindOf(error) !== 'Restart' || restarts === MOST_RESTARTS) throw error;
      addWarnings(step.report, [`It started again: ${explain(error)}`]);
    }
  }
}

export async function executeStep(step: StepRun): Promise<StepResult> {
  const { report, onChange } = step;
  Object.assign(report, { status: 'running', startedAtMs: Date.now() });
  onChange?.();
  try {
    const result = (step.instead && (await step.instead())) ?? (await passes(step));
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
