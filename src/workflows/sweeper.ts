import type { SweepOptions, SweepReport } from '../pipeline/messages.ts';
import { activities } from './policy.ts';

/** Removes what terminated runs left in staging and in each connection's system. */
export function ladingSweeper(options: SweepOptions = {}): Promise<SweepReport> {
  return activities({ retry: 3 }, options.dryRun ? 'List leftovers' : 'Remove leftovers').ladingSweep(options);
}
