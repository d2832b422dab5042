/**
 * Makes every commit key. Of the writes to one destination with one key, one takes effect. Destinations store the keys,
 * so what goes into each `digest` here never changes. A write's key is the first of these that it has:
 *
 * 1. The key after the checkpoint that its incremental reads started from.
 * 2. The `key` that a script or a user's workflow gave it.
 * 3. Its pipeline, its step's name and its run's scope. The scope is the interval for a scheduled or backfilled run, the
 *    batch for a stream, the id for a run that was given one, and else new. A retry keeps the scope of the failed run.
 */
import type { Checkpoint } from '../clients/kit/contract.ts';
import { withoutRunParams } from '../core/param-values.ts';
import { type Params, sortedParams } from '../core/params.ts';
import type { StepCall } from '../pipeline/messages.ts';
import { withRunParams } from '../pipeline/schedule/run-params.ts';
import { type Calendar, tickAtOrBefore } from '../pipeline/schedule/ticks.ts';
import { digest } from '../system/digest.ts';

/** What a write records in its destination with its rows. */
export interface Commit {
  readonly commitKey: string;
  readonly checkpoint?: Checkpoint | undefined;
}

/** The key of a write that no incremental read feeds. */
export function plainKey({ hints, run, name }: StepCall): string {
  return hints.key === undefined ? digest('run', run.pipeline, run.scope, name) : digest('key', hints.key);
}

/** The destination holds the checkpoint, so its id does not name that. A folder that moves, or a cluster's new address, keeps it. */
export function checkpointId(pipeline: string, reads: readonly string[]): string {
  return digest('watermark', pipeline, reads.toSorted());
}

/** The key of whichever write follows this checkpoint, so that of two runs that start from it, one commits. */
export function keyAfter(id: string, checkpoint: Checkpoint | undefined): string {
  return digest('checkpoint', id, checkpoint?.sequence ?? 0, checkpoint?.value ?? null);
}

/** The scope that all runs for one tick of a schedule share. Undefined between ticks. */
export function intervalScope(calendar: Calendar, timeMs: number, params: Params): string | undefined {
  return tickAtOrBefore(calendar, timeMs) === timeMs ? digest('interval', timeMs, sortedParams(params)) : undefined;
}

/**
 * The interval that a run with these parameters, the run's own among them, stands in for. Undefined if they are not
 * those of one tick, or if that tick is still to come.
 */
export function coveredInterval(calendar: Calendar, params: Params): { tickMs: number; scope: string } | undefined {
  const tickMs = Date.parse(`${params.interval_end?.value?.replace(' ', 'T')}Z`);
  if (!(tickMs <= Date.now())) return undefined;
  const declared = withoutRunParams(params);
  const scope = intervalScope(calendar, tickMs, declared);
  const scheduled = withRunParams(calendar, declared, tickMs);
  const isSame = ['run_date', 'interval_start'].every((name) => scheduled[name].value === params[name]?.value);
  return scope !== undefined && isSame ? { tickMs, scope } : undefined;
}
