/** Makes the driver's calls as activities. */
import { type ActivityOptions, CancellationScope, isCancellation, scheduleActivity, sleep } from '@temporalio/workflow';
import { keepRenewing } from '../core/lease.ts';
import type { StepPort } from '../engine/driver/drive-step.ts';
import type { StepControl } from '../pipeline/compiled.ts';
import type { PlannedStep, StepCall } from '../pipeline/messages.ts';
import { alongside } from './concurrency.ts';
import { kindOf, ranOutOfAttempts, wasNeverStarted, workflowFailure } from './failures.ts';
import { activities, activityOptions, cleanUpActivities } from './policy.ts';
import { runPhase } from './splits.ts';

const UPKEEP_WAIT = '10s';

/** Each method returns its activity's own promise, since a further `await` would change the order in old histories. */
export function activityPort(call: StepCall, control: StepControl): StepPort {
  const { name } = call;
  let upkeepQueue: string | undefined;

  /** Runs an activity on the queue for renewals and clean-up, or on the step's own if no worker takes it there. */
  const upkeep = <T>(run: (where?: Partial<ActivityOptions>) => Promise<T>): Promise<T> => {
    if (upkeepQueue === undefined) return run();
    return run({ taskQueue: upkeepQueue, scheduleToStartTimeout: UPKEEP_WAIT }).catch((error) => {
      if (!wasNeverStarted(error)) throw error;
      upkeepQueue = undefined;
      return run();
    });
  };

  /** Keeps the lease while splits wait in a queue. Running splits renew it themselves. */
  const renewals = (step: PlannedStep, everyMs: number): Promise<never> =>
    keepRenewing({
      wait: () => sleep(everyMs),
      renew: () => upkeep((where) => activities(control, `${name}: keep alive`, where).ladingKeepAlive(step)),
      isFinal: (error) => isCancellation(error) || kindOf(error) === 'Restart',
    });

  return {
    begin(): ReturnType<StepPort['begin']> {
      const begun = activities(control, name).ladingBegin(call);
      begun.then(
        (reply) => (upkeepQueue = reply.upkeepQueue),
        () => undefined,
      );
      return begun;
    },
    splits: (step, phase, onDone) => runPhase(step, control, phase, onDone),
    keepingAlive: (step, everyMs, work) => alongside(() => renewals(step, everyMs), work),
    continue: (step, receipts) => activities(control, `${name}: run`).ladingContinue(step, receipts),
    finish: (step, receipts) => activities(control, `${name}: finish`).ladingFinish(step, receipts),
    cleanUp(cleanup, beginFailure): ReturnType<StepPort['cleanUp']> {
      // A system that was out of reach for every attempt would only hold the failure back further.
      const attempts = ranOutOfAttempts(beginFailure) ? 1 : undefined;
      return CancellationScope.nonCancellable(() =>
        upkeep((where) => cleanUpActivities(control, `${name}: clean up`, attempts, where).ladingCleanUp(cleanup)),
      );
    },
    task(): ReturnType<StepPort['task']> {
      const activity = String(call.options.activity);
      if (/^lading[A-Z]/.test(activity))
        throw workflowFailure(`"${activity}" is a name of Lading's own. Name your task otherwise.`, 'Invalid');
      return scheduleActivity(activity, [call], activityOptions(control, name));
    },
  };
}
