/** What each worker thread runs. All decoding, encoding and I/O happen here, so the main thread is free to heartbeat. */

import { type MessagePort, workerData } from 'node:worker_threads';
import { loadRegistry, type PluginModule } from '../config/plugins.ts';
import { type Failure, failureOf, warningList } from '../engine/failure.ts';
import type { Host } from '../engine/job.ts';
import { type Lifecycle, lifecycle } from '../engine/lifecycle.ts';
import type { Settings } from '../engine/settings.ts';
import { loadHandler } from '../engine/steps/index.ts';

export interface ThreadData {
  readonly settings: Settings;
  readonly plugins: readonly PluginModule[];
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

const { settings, plugins, preload }: ThreadData = workerData;
const loading = loadRegistry(plugins);

async function load(uses: string): Promise<void> {
  const registry = await loading;
  const type = registry.step(uses);
  await Promise.all([loadHandler(registry, uses).then((handler) => handler.warmUp?.()), 'load' in type && type.load()]);
}

// What fails to load now fails again, and is reported, in the step that needs it.
void Promise.allSettled([loading, ...preload.map(load)]);

export default async function run({ method, args, port }: ThreadCall): Promise<ThreadReply> {
  const abort = new AbortController();
  port.on('message', () => abort.abort());
  const { warn, warnings } = warningList(settings.secrets);
  const host: Omit<Host, 'registry'> = {
    settings,
    signal: abort.signal,
    warn,
    progress: (rows) => port.postMessage(rows),
  };
  try {
    const call = lifecycle[method] as (host: Host, ...args: readonly unknown[]) => Promise<unknown>;
    return { value: await call({ ...host, registry: await loading }, ...args), warnings };
  } catch (error) {
    if (process.env.LADING_DEBUG) console.error(error);
    return { failure: failureOf(error, settings.secrets), warnings };
  } finally {
    port.close();
  }
}
