import { BATCH_BYTES, BATCH_ROWS } from '../../../data/vectors/vector.ts';
import { type Column, flatten } from '../columns.ts';
import { decodeMessage } from '../messages.ts';
import type { Tail } from './tail.ts';

const VALUE_BYTES = 8;
/** For a file with no statistics, whose rows may have any size. */
const CAUTIOUS_ROWS = 1024;

/** How many rows of these columns make a batch in a stripe, going by its statistics, or else by the file's. */
export async function rowsPerBatch(tail: Tail, stripe: number, root: Column): Promise<number> {
  const own = tail.stripes.length > 1 ? (await tail.stripeStatistics()).at(stripe) : undefined;
  const statistics = own?.columns ?? tail.footer.statistics;
  const rows = own ? tail.stripes[stripe].rows : (tail.footer.rows ?? 0);
  let bytes = 1;
  for (const { id } of flatten(root).slice(1)) {
    if (id >= statistics.length) return CAUTIOUS_ROWS;
    const { values = '0', string, binary } = decodeMessage('Statistics', statistics[id]);
    bytes += Math.max(rows, Number(values)) * VALUE_BYTES + Math.abs(Number(string?.sum ?? binary?.sum ?? 0));
  }
  return Math.max(1, Math.min(BATCH_ROWS, Math.floor((BATCH_BYTES * rows) / bytes)));
}
