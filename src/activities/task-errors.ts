/** Says where a user's task went wrong, since its stack does not leave the worker. */
import { fileURLToPath } from 'node:url';
import { ApplicationFailure, activityInfo } from '@temporalio/activity';
import { LadingError } from '../core/errors.ts';
import { suggest } from '../core/nearest.ts';
import { failureOf } from '../engine/failure.ts';
import type { StepCall } from '../pipeline/messages.ts';
import { packagePath } from '../system/package-root.ts';
import { applicationFailure } from './attempt.ts';

const FRAME = /^\s+at (?:async )?(?:.*? \()?((?:file:|\/|[A-Za-z]:\\).*):(\d+):\d+\)?$/gm;

/** The file and line of the innermost frame that is the user's own code. */
function placeOf(error: unknown): string | undefined {
  const own = [packagePath('dist'), packagePath('src')];
  for (const [, address, line] of String((error as Error | undefined)?.stack).matchAll(FRAME)) {
    const file = address.startsWith('file:') ? fileURLToPath(address) : address;
    if (!/[\\/]node_modules[\\/]/.test(file) && !own.some((folder) => file.startsWith(folder)))
      return `${file}:${line}`;
  }
  return undefined;
}

/** What a task threw, with its place. A failure that is classed already says what it means to. */
export function withPlace(error: unknown, secrets: readonly string[]): unknown {
  const place = error instanceof LadingError || error instanceof ApplicationFailure ? undefined : placeOf(error);
  if (place === undefined) return error;
  const failure = failureOf(error, secrets);
  return applicationFailure({ ...failure, message: `${failure.message} (at ${place})` });
}

/** The activity that Temporal's SDK calls in place of one that the worker does not have. */
export function missingActivity(names: readonly string[]): (call?: Partial<StepCall>) => Promise<never> {
  const tasks = names.filter((name) => !/^lading[A-Z]/.test(name));
  return async (call) => {
    const { activityType } = activityInfo();
    // Only a step is sure to be a mistake. Any other may be for a newer worker on the same task queue.
    if (call?.uses !== 'task')
      throw ApplicationFailure.retryable(`This worker has no activity "${activityType}".`, 'NotFoundError');
    const advice =
      tasks.length > 0 ? suggest(activityType, tasks) : 'Export it from the module that "tasks" names in lading.yaml.';
    throw applicationFailure({ kind: 'Invalid', message: `This worker has no task "${activityType}". ${advice}` });
  };
}
