/** What the sinks and the engine share about a write. */
import type { WriteResult } from './contract.ts';

/** With more partitions than this, the number of files matters more than filling the cores. */
export const FEW_PARTITIONS = 256;

export type Outcome = WriteResult['outcome'];

/** The result of a commit that writes all its rows or none. */
export function allOrNothing({ rows }: { readonly rows: number }, outcome: Outcome): WriteResult {
  return { outcome, rows: outcome === 'written' ? rows : 0 };
}
