/** Makes the driver's calls in this process. Nothing is retried, and nothing survives a crash. */
import { mapFew } from '../../core/map-few.ts';
import type { Reply, StepCall } from '../../pipeline/messages.ts';
import { withLease } from '../../system/with-lease.ts';
import type { StepPort } from '../driver/drive-step.ts';
import type { Host } from '../job.ts';
import { lifecycle } from '../lifecycle.ts';

const SPLITS_AT_ONCE = 4;
const CLEANUP_MS = 300_000;

/** Warnings have gone straight to the host. */
function reply<T>(value: T): Reply<T> {
  return { value, attempt: 1 };
}

export function directPort(call: StepCall, host: Host): StepPort {
  let { signal } = host;
  return {
    begin: () => lifecycle.begin(host, call).then(reply),
    splits(step, { name, tasks }, onDone): Promise<string[]> {
      const split = async (index: number): Promise<string> => {
        const { receipt, rows } = await lifecycle.split({ ...host, signal }, step, name, index);
        onDone(reply({ receipts: [receipt], rows }));
        return receipt;
      };
      return mapFew([...Array(tasks).keys()], split, host.caller?.rows ? 1 : SPLITS_AT_ONCE);
    },
    keepingAlive: (step, everyMs, work) =>
      withLease(
        everyMs,
        () => lifecycle.keepAlive(host, step),
        (lost) => {
          signal = AbortSignal.any([host.signal, lost]);
          return work();
        },
      ),
    continue: (step, receipts) => lifecycle.continue(host, step, receipts).then(reply),
    finish: (step, receipts) => lifecycle.finish(host, step, receipts).then(reply),
    cleanUp: (cleanup) => lifecycle.cleanUp({ ...host, signal: AbortSignal.timeout(CLEANUP_MS) }, cleanup).then(reply),
    task: () => Promise.reject(new TypeError('Only a worker runs a task')),
  };
}
