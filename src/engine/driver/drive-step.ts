/**
 * The one driver of a step: begin, splits, finish and clean-up, and all of it again after a lost lease. It is pure. A
 * workflow gives it activities; dry runs, scripts, `lading query` and the contract suite give it direct calls.
 *
 * Histories record the order of its calls across all the steps of a run. Even one more `await` on a path can change that.
 */
import type {
  BeginResult,
  CleanupCall,
  Phase,
  PlannedStep,
  Reply,
  StepCall,
  StepResult,
} from '../../pipeline/messages.ts';
import { addWarnings, type StepReport } from '../../pipeline/report.ts';

export type SplitsDone = Reply<{ readonly receipts: readonly string[]; readonly rows: number }>;

/** How the calls of one pass through a step are made. */
export interface StepPort {
  begin(): Promise<Reply<BeginResult>>;
  /** Runs a phase's splits, and gives their receipts in order. */
  splits(step: PlannedStep, phase: Phase, onDone: (done: SplitsDone) => void): Promise<readonly string[]>;
  /** Runs `work`, and calls the step's `keepAlive` meanwhile. It fails with `Restart` if the lease is lost. */
  keepingAlive<T>(step: PlannedStep, everyMs: number, work: () => Promise<T>): Promise<T>;
  continue(step: PlannedStep, receipts: readonly string[]): Promise<Reply<BeginResult>>;
  finish(step: PlannedStep, receipts: readonly string[]): Promise<Reply<StepResult>>;
  /** It runs even after a cancellation. `beginFailure` is what `begin` failed with, if it did. */
  cleanUp(cleanup: CleanupCall, beginFailure: unknown): Promise<Reply<StepResult | null>>;
  /** Runs a user's task, which is one call. */
  task(): Promise<Partial<Reply<StepResult>> | undefined>;
}

export interface Drive {
  /** The call of a pass, which has a new id after each restart. */
  callAfter(restarts: number): StepCall;
  portOf(call: StepCall): StepPort;
  /** The `ErrorKind` and the message of what a port throws. */
  kindOf(error: unknown): string;
  explain(error: unknown): string;
  /** Its attempts, warnings and progress are kept up to date as the step goes. */
  readonly report: StepReport;
  readonly maxRestarts?: number | undefined;
  onChange?: (() => void) | undefined;
  /** A clean-up failed, so the sweeper has work to do. */
  onLeftovers?(): void;
}

/** How often a step starts again after its snapshot or transaction has expired. */
const MAX_RESTARTS = 2;

/** One pass through a step, from its plan to its clean-up. */
class Pass {
  readonly #drive: Drive;
  readonly #call: StepCall;
  readonly #port: StepPort;
  #begun: BeginResult | undefined;
  #finishing = false;

  constructor(drive: Drive, call: StepCall) {
    this.#drive = drive;
    this.#call = call;
    this.#port = drive.portOf(call);
  }

  async run(): Promise<StepResult> {
    if (this.#call.uses === 'task') return this.#runTask();
    let result: StepResult;
    try {
      result = await this.#begin();
    } catch (error) {
      const settled = await this.#cleanUp(error);
      if (!settled) throw error;
      addWarnings(this.#drive.report, [
        'The commit did not report success, but the destination shows that it took effect.',
      ]);
      return settled;
    }
    if (this.#begun?.cleanup) await this.#cleanUp();
    return result;
  }

  #take<T>({ value, attempt, warnings }: Reply<T>): T {
    const { report } = this.#drive;
    report.attempts = Math.max(report.attempts, attempt);
    addWarnings(report, warnings);
    return value;
  }

  async #runTask(): Promise<StepResult> {
    const reply = await this.#port.task();
    // An ordinary activity may return anything, and then gives no rows.
    return this.#take({ attempt: 1, value: { rows: 0, bytes: 0 }, ...(reply?.value?.dataset && reply) });
  }

  async #begin(): Promise<StepResult> {
    return this.#follow(this.#take(await this.#port.begin()));
  }

  async #follow(begun: BeginResult): Promise<StepResult> {
    const { id, name, connection } = this.#call;
    this.#begun = begun;
    if (begun.done) return begun.done;
    const planned: PlannedStep = { id, name, connection, plan: begun.plan ?? '' };
    const splits = (): Promise<readonly string[]> => this.#runPhases(planned, begun);
    const { keepAliveMs } = begun;
    const receipts = await (keepAliveMs === undefined
      ? splits()
      : this.#port.keepingAlive(planned, keepAliveMs, splits));
    if (begun.continues) return this.#follow(this.#take(await this.#port.continue(planned, receipts)));
    this.#finishing = true;
    return this.#take(await this.#port.finish(planned, receipts));
  }

  async #runPhases(planned: PlannedStep, begun: BeginResult): Promise<readonly string[]> {
    const { report, onChange } = this.#drive;
    let receipts = begun.receipts ?? [];
    if (begun.phases.length === 0) return receipts;
    const splits = { done: 0, total: begun.phases.reduce((sum, phase) => sum + phase.tasks, 0) };
    Object.assign(report, { splits, rows: 0 });
    for (const phase of begun.phases) {
      receipts = await this.#port.splits(planned, phase, (reply) => {
        const done = this.#take(reply);
        splits.done += done.receipts.length;
        report.rows += done.rows;
        onChange?.();
      });
    }
    return receipts;
  }

  /** Gives the step's result if a commit that failed is found to have taken effect. */
  async #cleanUp(failure?: unknown): Promise<StepResult | null> {
    const { report, kindOf, explain, onLeftovers } = this.#drive;
    const cleanup = { call: this.#call, plan: this.#begun?.plan, settle: failure !== undefined && this.#finishing };
    const beginFailure = this.#begun ? undefined : failure;
    try {
      const { value, warnings } = await this.#port.cleanUp(cleanup, beginFailure);
      addWarnings(report, warnings);
      return value;
    } catch (error) {
      onLeftovers?.();
      if (beginFailure === undefined || kindOf(error) !== kindOf(beginFailure))
        addWarnings(report, [`The clean-up failed, and "lading sweep" can finish it: ${explain(error)}`]);
      return null;
    }
  }
}

export async function driveStep(drive: Drive): Promise<StepResult> {
  const { callAfter, kindOf, explain, report, maxRestarts = MAX_RESTARTS } = drive;
  for (let restarts = 0; ; restarts++) {
    try {
      return await new Pass(drive, callAfter(restarts)).run();
    } catch (error) {
      if (kindOf(error) !== 'Restart' || restarts === maxRestarts) throw error;
      addWarnings(report, [`It started again: ${explain(error)}`]);
    }
  }
}
