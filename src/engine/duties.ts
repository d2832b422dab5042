/**
 * Before a step does any work, staging holds a note of its plan under a fixed name. So its clean-up has the plan even
 * if the step never returned it, and the sweeper can clean up for a step that no connection's sweep would find.
 */
import type { Leftover } from '../clients/kit/contract.ts';
import { runIdOf } from '../core/ids.ts';
import type { StepCall } from '../pipeline/messages.ts';
import type { Store } from '../storage/store.ts';
import { type Host, withJob } from './job.ts';
import { DUTY_SUFFIX, openStaging, readStaged, runFolder, stepFolder, writeStaged } from './staging.ts';
import { loadHandler } from './steps/index.ts';

export interface Duty {
  readonly call: StepCall;
  readonly plan: unknown;
  /** False for a step that has nothing to clean up. */
  readonly cleanup?: boolean | undefined;
}

function pathOf({ id }: StepCall): string {
  return stepFolder(id) + DUTY_SUFFIX;
}

export async function noteDuty({ settings, dryRun }: Host, { call, plan, cleanup }: Duty): Promise<void> {
  if (cleanup !== false && !dryRun) await writeStaged(await openStaging(settings), pathOf(call), { call, plan });
}

/** Notes it again afterwards if it is gone: an attempt that woke late has staged files after the run's clean-up. */
export function withDuty<T>(host: Host, duty: Duty, work: () => Promise<T>): Promise<T> {
  const renew = async (): Promise<void> => {
    if (!(await (await openStaging(host.settings)).stat(pathOf(duty.call)))) await noteDuty(host, duty);
  };
  return duty.cleanup === false ? work() : work().finally(() => renew().catch(() => undefined));
}

/** For the clean-up of a step that failed before it could return its plan. */
export async function dutyOf({ settings }: Host, call: StepCall): Promise<Duty | undefined> {
  const staging = await openStaging(settings);
  return (await staging.stat(pathOf(call))) && readStaged<Duty>(staging, pathOf(call));
}

/** The clean-ups of a run's steps that have no connection. */
export async function* dutiesOf(host: Host, staging: Store, id: string): AsyncIterable<Leftover> {
  for (const { path } of await staging.list(runFolder(runIdOf(id)))) {
    if (!path.endsWith(DUTY_SUFFIX)) continue;
    const { call, plan } = await readStaged<Duty>(staging, path);
    if (call.connection !== undefined) continue;
    const remove = async (): Promise<void> => {
      const handler = await loadHandler(host.registry, call.uses);
      await withJob(host, call, async (job) => handler.cleanUp?.(job, plan));
      await staging.remove(path);
    };
    yield { id, description: `the staged files that ${staging.address(path)} names`, remove };
  }
}
