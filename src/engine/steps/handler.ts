import type { Phase, StepResult } from '../../pipeline/messages.ts';
import type { Job } from '../job.ts';

export interface Planned<Plan> {
  /** Plain JSON. It is kept in staging and given to the later calls. */
  readonly plan: Plan;
  readonly phases: readonly Phase[];
  readonly keepAliveMs?: number | undefined;
  /** Whether `cleanUp` has anything to do after a success. */
  readonly cleanup: boolean;
  /** Whether `finish` changes nothing outside staging, and so may share an activity with the plan. */
  readonly finishIsPrivate: boolean;
  /** The receipts go to `continue`, which plans what comes next, and not to `finish`. Never in a dry run. */
  readonly continues?: boolean | undefined;
}

export interface Done {
  readonly done: StepResult;
  readonly cleanup?: boolean;
}

export interface SplitResult<Receipt> {
  readonly rows: number;
  readonly receipt: Receipt;
}

/** One kind of step. Those that move rows in splits return a plan, and then get the other calls. */
export interface StepHandler<Plan = unknown, Receipt = unknown> {
  /** Readies what its first step would wait for, while the worker connects. */
  warmUp?(): void;
  begin(job: Job): Promise<Done | Planned<Plan>>;
  split?(job: Job, plan: Plan, phase: string, index: number): Promise<SplitResult<Receipt>>;
  continue?(job: Job, plan: Plan, receipts: readonly Receipt[]): Promise<Planned<Plan>>;
  finish?(job: Job, plan: Plan, receipts: readonly Receipt[]): Promise<StepResult>;
  keepAlive?(job: Job, plan: Plan): Promise<void>;
  /** The result, if a `finish` that did not report success took effect all the same. */
  settle?(job: Job, plan: Plan): Promise<StepResult | undefined>;
  cleanUp?(job: Job, plan: Plan | undefined): Promise<void>;
  receive?(job: Job): Promise<void>;
}
