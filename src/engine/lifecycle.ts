/** The calls that the driver makes of a step. It keeps plans and receipts in staging, and knows no Temporal. */

import pLimit from 'p-limit';
import type { BeginResult, CleanupCall, PlannedStep, StepCall, StepResult, TaskDone } from '../pipeline/messages.ts';
import { withLease } from '../system/with-lease.ts';
import { type Duty, dutyOf, noteDuty, withDuty } from './duties.ts';
import { type Host, type Job, withJob } from './job.ts';
import { checkStagedPath, openStaging, readStaged, stagedPath, writeStaged } from './staging.ts';
import type { Planned, SplitResult, StepHandler } from './steps/handler.ts';
import { loadHandler } from './steps/index.ts';

interface PlanFile extends Duty {
  readonly keepAliveMs?: number | undefined;
}

const PLANS_KEPT = 8;
const RECEIPTS_AT_ONCE = 16;

/** A plan never changes, and each of thousands of splits needs it. */
const plans = new Map<string, PlanFile>();

async function loadPlan({ settings }: Host, path: string): Promise<PlanFile> {
  const file =
    plans.get(path) ?? (await readStaged<PlanFile>(await openStaging(settings), checkStagedPath(path, 'plan')));
  plans.set(path, file);
  if (plans.size > PLANS_KEPT) plans.delete([...plans.keys()][0]);
  return file;
}

/** Runs a later call of a planned step. Its lease is renewed meanwhile, since the workflow's own renewal may be queued behind it. */
async function withPlan<T>(
  host: Host,
  path: string,
  use: (handler: StepHandler, job: Job, plan: unknown) => Promise<T>,
): Promise<T> {
  const file = await loadPlan(host, path);
  const { call, plan, keepAliveMs } = file;
  const handler = await loadHandler(host.registry, call.uses);
  const work = (signal: AbortSignal): Promise<T> =>
    withDuty(host, file, () => withJob({ ...host, signal }, call, (job) => use(handler, job, plan)));
  if (keepAliveMs === undefined) return work(host.signal);
  const renew = (): Promise<void> => withJob(host, call, async (job) => handler.keepAlive?.(job, plan));
  return withLease(keepAliveMs, renew, (lost) => work(AbortSignal.any([host.signal, lost])));
}

function required<T>(result: T | undefined): T {
  if (result === undefined) throw new TypeError('A step that returns a plan must have split and finish');
  return result;
}

async function saveReceipt({ staging, call, context }: Job, receipt: unknown): Promise<string> {
  await writeStaged(staging, stagedPath(call.id, context.attempt, 'receipt'), receipt);
  return context.attempt;
}

function loadReceipts({ staging, call }: Job, names: readonly string[]): Promise<unknown[]> {
  return pLimit(RECEIPTS_AT_ONCE).map(names, (name) =>
    readStaged(staging, checkStagedPath(stagedPath(call.id, name, 'receipt'), 'receipt')),
  );
}

/** Saves a plan. If it has a single split, that is done here too, which saves small steps an activity or two. */
async function launch(handler: StepHandler, job: Job, planned: Planned<unknown>): Promise<BeginResult> {
  const { host, call, staging, context } = job;
  const { plan, phases, keepAliveMs, continues, cleanup } = planned;
  const file: PlanFile = { call, plan, keepAliveMs, cleanup };
  const save = (): Promise<string> => writeStaged(staging, stagedPath(call.id, context.attempt, 'plan'), file);
  await noteDuty(host, file);
  if (keepAliveMs !== undefined || phases.some(({ tasks }) => tasks > 1))
    return { plan: await save(), phases, keepAliveMs, continues, cleanup };

  let receipts: unknown[] = [];
  for (const { name, tasks } of phases) {
    const work = (): Promise<SplitResult<unknown> | undefined> =>
      withJob(host, call, async (own) => handler.split?.(own, plan, name, 0));
    if (tasks > 0) receipts = [required(await withDuty(host, file, work)).receipt];
  }
  if (!planned.finishIsPrivate) {
    const names = await Promise.all(receipts.map((one) => saveReceipt(job, one)));
    return { plan: await save(), phases: [], receipts: names, continues, cleanup };
  }
  const done = required(await handler.finish?.(job, plan, receipts));
  return { done, plan: cleanup ? await save() : undefined, phases: [], cleanup };
}

function begin(host: Host, call: StepCall): Promise<BeginResult> {
  return withJob(host, call, async (job) => {
    const handler = await loadHandler(host.registry, call.uses);
    const begun = await handler.begin(job);
    if ('done' in begun) return { done: begun.done, phases: [], cleanup: begun.cleanup ?? false };
    return launch(handler, job, begun);
  });
}

function split(host: Host, step: PlannedStep, phase: string, index: number): Promise<TaskDone> {
  return withPlan(host, step.plan, async (handler, job, plan) => {
    const { rows, receipt } = required(await handler.split?.(job, plan, phase, index));
    return { rows, receipt: await saveReceipt(job, receipt) };
  });
}

function continueStep(host: Host, step: PlannedStep, names: readonly string[]): Promise<BeginResult> {
  return withPlan(host, step.plan, async (handler, job, plan) =>
    launch(handler, job, required(await handler.continue?.(job, plan, await loadReceipts(job, names)))),
  );
}

function finish(host: Host, step: PlannedStep, names: readonly string[]): Promise<StepResult> {
  return withPlan(host, step.plan, async (handler, job, plan) =>
    required(await handler.finish?.(job, plan, await loadReceipts(job, names))),
  );
}

async function keepAlive(host: Host, step: PlannedStep): Promise<null> {
  await withPlan(host, step.plan, async (handler, job, plan) => handler.keepAlive?.(job, plan));
  return null;
}

/** Cleans up even if the plan is lost. Settling comes last, when no attempt has its input any more. */
async function cleanUp(host: Host, { call, plan: path, settle }: CleanupCall): Promise<StepResult | null> {
  const handler = await loadHandler(host.registry, call.uses);
  const file = await (path === undefined ? dutyOf(host, call) : loadPlan(host, path)).catch(() => undefined);
  // A workflow could pair a call with any plan, and a connector trusts the names in its own.
  const plan = file?.call.id === call.id && file.call.uses === call.uses ? file.plan : undefined;
  await withJob(host, call, async (job) => handler.cleanUp?.(job, plan));
  if (!settle || plan === undefined) return null;
  return (await withJob(host, call, async (job) => handler.settle?.(job, plan).catch(() => undefined))) ?? null;
}

async function receive(host: Host, call: StepCall): Promise<null> {
  const handler = await loadHandler(host.registry, call.uses);
  await withJob(host, call, async (job) => handler.receive?.(job));
  return null;
}

/** Each has the name of its activity, and calls the method of that name on the step's handler. */
export const lifecycle = { begin, split, continue: continueStep, finish, keepAlive, cleanUp, receive };
export type Lifecycle = typeof lifecycle;
