import { MessageChannel } from 'node:worker_threads';
import { Piscina } from 'piscina';
import { failureOf } from '../engine/failure.ts';
import { packagePath } from '../system/package-root.ts';
import type { ThreadCall, ThreadData, ThreadReply } from './thread.ts';

export interface Watch {
  readonly signal: AbortSignal;
  progress(rows: number): void;
}

/** Calls mostly wait for other systems, and the worker's slots are what bounds them. */
const CALLS_PER_THREAD = 1000;

/** The worker's threads. An abort asks a call to stop and waits for it, so that clean-up never races a live writer. */
export class Threads {
  readonly #pool: Piscina<ThreadCall, ThreadReply>;
  readonly #secrets: readonly string[];

  constructor(workerData: ThreadData, count: number) {
    this.#secrets = workerData.settings.secrets;
    this.#pool = new Piscina({
      filename: packagePath('dist/src/activities/thread-main.js'),
      // The others start when calls first overlap, which in a small run they never do.
      minThreads: 1,
      idleTimeout: Number.POSITIVE_INFINITY,
      maxThreads: count,
      loadBalancer: (_, threads) => {
        const [leastBusy] = threads.toSorted((a, b) => a.currentUsage - b.currentUsage);
        return leastBusy?.currentUsage === 0 || threads.length >= count ? leastBusy : null;
      },
      concurrentTasksPerWorker: CALLS_PER_THREAD,
      atomics: 'disabled',
      recordTiming: false,
      workerData,
    });
    // A thread that dies between calls is replaced. One that dies during a call fails that call.
    this.#pool.on('error', () => undefined);
  }

  async run(method: ThreadCall['method'], args: readonly unknown[], { signal, progress }: Watch): Promise<ThreadReply> {
    const { port1: here, port2: port } = new MessageChannel();
    const abort = (): void => here.postMessage('abort');
    here.on('message', progress);
    signal.addEventListener('abort', abort);
    if (signal.aborted) abort();
    try {
      return await this.#pool.run({ method, args, port }, { transferList: [port] as never });
    } catch (error) {
      return { failure: { ...failureOf(error, this.#secrets), kind: 'UnknownOutcome' }, warnings: [] };
    } finally {
      signal.removeEventListener('abort', abort);
      here.close();
    }
  }

  close(): Promise<void> {
    return this.#pool.destroy();
  }
}
