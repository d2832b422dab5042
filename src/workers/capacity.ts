import { availableParallelism, totalmem } from 'node:os';
import type { Config } from '../config/config.ts';

/** What to allow for each activity that runs, and for the process itself. */
const ACTIVITY_BYTES = 256 << 20;
const BASE_BYTES = 512 << 20;

interface Machine {
  readonly cores: number;
  readonly memoryBytes: number;
}

/** A container's limit counts, where it has one. */
function thisMachine(): Machine {
  const limit = process.constrainedMemory() || Number.POSITIVE_INFINITY;
  return { cores: availableParallelism(), memoryBytes: Math.min(totalmem(), limit) };
}

/** How much a worker takes on, from its machine's cores and memory. */
export function capacityOf(
  { worker }: Pick<Config, 'worker'>,
  { cores, memoryBytes } = thisMachine(),
): { concurrency: number; threads: number } {
  const byMemory = Math.floor((memoryBytes - BASE_BYTES) / ACTIVITY_BYTES);
  // Twice the cores, since about half of the activities are waiting for another system.
  const concurrency = worker.concurrency ?? Math.max(2, Math.min(Math.max(4, 2 * cores), byMemory));
  return { concurrency, threads: worker.threads ?? Math.min(cores, concurrency) };
}
