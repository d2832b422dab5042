import { withoutRunParams } from '../../core/param-values.ts';
import { type Params, sortedParams } from '../../core/params.ts';
import { digest } from '../../system/digest.ts';
import { withRunParams } from './run-params.ts';
import { type Calendar, tickAtOrBefore } from './ticks.ts';

/** The scope that all runs for one tick of a schedule share. Stored commit keys are made from it. Undefined between ticks. */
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
