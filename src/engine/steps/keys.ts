/** Questions about a write's commit keys, which a workflow asks on that write's task queue. They change nothing. */
import { z } from 'zod';
import { located } from '../../core/errors.ts';
import { parseOptions } from '../../core/problems.ts';
import type { StepOptions } from '../../pipeline/compiled.ts';
import type { Run } from '../../pipeline/messages.ts';
import { schedule } from '../../pipeline/pipeline-schema.ts';
import { withRunParams } from '../../pipeline/schedule/run-params.ts';
import { calendarOf } from '../../pipeline/schedule/ticks.ts';
import { intervalScope } from '../commit-keys.ts';
import type { Job } from '../job.ts';
import { parseStep } from '../step-options.ts';
import type { Done, StepHandler } from './handler.ts';
import { isCommitted } from './write.ts';

export const namedStep = z.object({ name: z.string(), uses: z.string(), options: z.record(z.string(), z.unknown()) });
type NamedStep = z.output<typeof namedStep>;

const keysOptions = z.object({
  write: namedStep,
  /** `ticks` are those of which Temporal has no run, in seconds. `upcoming` counts all that are to run. */
  backfill: z.object({ ticks: z.array(z.number()), upcoming: z.number(), schedule: schedule.optional() }).optional(),
});

function jobOf(job: Job, { name, uses, options }: NamedStep, run: Run = job.call.run): Job {
  const call = { ...job.call, name, uses, options: options as StepOptions, run, hints: {} };
  return { ...job, call, context: { ...job.context, params: run.params ?? {} } };
}

/** Whether a write that waits for a command has been committed under this run's key. It throws if it cannot tell. */
export function wasCommitted(job: Job, write: NamedStep): Promise<boolean> {
  return isCommitted(jobOf(job, write)).catch((error) => {
    job.context.signal.throwIfAborted();
    throw located(
      `It was not run, as it is unknown whether an earlier run has committed "${write.name}" after it`,
      error,
    );
  });
}

/** The first tick whose key is not in the destination, and is so old that it may have been there once. */
async function firstForgotten(
  job: Job,
  write: NamedStep,
  { ticks, upcoming, schedule }: NonNullable<z.output<typeof keysOptions>['backfill']>,
): Promise<{ tickMs: number; sinceMs: number } | null> {
  const sink = await job.host.registry.load('write', write.uses);
  if (!sink.keysKeptSince) return null;
  const [calendar, params] = [await calendarOf(schedule), job.call.run.params ?? {}];
  const byDestination = new Map<string, Job[]>();
  const times = new Map<Job, number>();
  for (const tickMs of ticks.map((tick) => tick * 1000).sort((a, b) => a - b)) {
    const scope = intervalScope(calendar, tickMs, params) ?? '';
    const own = jobOf(job, write, { ...job.call.run, scope, params: withRunParams(calendar, params, tickMs) });
    const destination = await sink.destination(parseStep(own, write.uses, own.call.options));
    if (!byDestination.get(destination)?.push(own)) byDestination.set(destination, [own]);
    times.set(own, tickMs);
  }
  for (const jobs of byDestination.values()) {
    const request = parseStep(jobs[0], write.uses, jobs[0].call.options);
    const sinceMs = await sink.keysKeptSince(request, byDestination.size === 1 ? upcoming : jobs.length);
    for (const own of jobs) {
      const tickMs = times.get(own) ?? 0;
      if (sinceMs !== undefined && tickMs < sinceMs && !(await isCommitted(own))) return { tickMs, sinceMs };
    }
  }
  return null;
}

export const handler: StepHandler = {
  async begin(job): Promise<Done> {
    const { write, backfill } = parseOptions(keysOptions, job.call.options);
    const value = await (backfill ? firstForgotten(job, write, backfill) : wasCommitted(job, write));
    return { done: { rows: 0, bytes: 0, value } };
  },
};
