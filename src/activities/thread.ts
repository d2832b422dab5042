/** What each worker thread runs. All decoding, encoding and I/O happen here, so the main thread is free to heartbeat. */
import { type MessagePort, workerData } from 'node:worker_threads';
import { getStepType } from '../clients/kit/step-types.ts';
import { type Failure, failureOf, safeText } from '../engine/failure.ts';
import type { Host } from '../engine/job.ts';
import { type Lifecycle, lifecycle } from '../engine/lifecycle.ts';
import type { Settings } from '../engine/settings.ts';
import { loadHandler } from '../engine/steps/index.ts';

export interface ThreadData {
  readonly settings: Settings;
  /** Values of `uses` whose code to load while the worker connects. */
  readonly preload: readonly string[];
}

export interface ThreadCall {
  readonly method: keyof Lifecycle;
  readonly args: readonly unknown[];
  /** Carries row counts out. Any message in aborts the call. */
  readonly port: MessagePort;
}

export type ThreadReply = { readonly warnings: string[] } & (
  | { readonly value: unknown }
  | { readonly failure: Failure }
);

const MOST_WARNINGS = 10;

const { settings, preload }: ThreadData = workerData;

async function load(uses: string): Promise<void> {
  const type = getStepType(uses);
  await Promise.all([loadHandler(uses), 'load' in type && type.load()]);
}

// What fails to load now fails again, and is reported, in the step that needs it.
for (const uses of preload) load(uses).catch(() => undefined);

export default async function run({ method, args, port }: ThreadCall): Promise<ThreadReply> {
  const abort = new AbortController();
  port.on('message', () => abort.abort());
  const warnings: string[] = [];
  const host: Host = {
    settings,
    signal: abort.signal,
    warn: (message) => {
      const text = safeText(message, settings.secrets);
      if (warnings.length < MOST_WARNINGS && !warnings.includes(text)) warnings.push(text);
    },
    progress: (rows) => port.postMessage(rows),
  };
  try {
    const call = lifecycle[method] as (host: Host, ...args: readonly unknown[]) => Promise<unknown>;
    return { value: await call(host, ...args), warnings };
  } catch (error) {
    if (process.env.LADING_DEBUG) console.error(error);
    return { failure: failureOf(error, settings.secrets), warnings };
  } finally {
    port.close();
  }
}
