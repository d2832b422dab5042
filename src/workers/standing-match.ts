/** Whether a standing worker on the embedded server, such as that of `lading dev`, would do a run as this process would. */
import { hostname } from 'node:os';
import type { Client } from '@temporalio/client';
import { fillPath } from '../clients/kit/paths.ts';
import type { Config } from '../config/config.ts';
import { redact } from '../core/secrets.ts';
import { absoluteAddress } from '../engine/context.ts';
import type { CompiledPipeline } from '../pipeline/compiled.ts';
import { withRunParams } from '../pipeline/schedule/run-params.ts';
import { calendarOf } from '../pipeline/schedule/ticks.ts';
import { openConfined } from '../storage/confined-store.ts';
import { digest } from '../system/digest.ts';

/** A worker polls at least once a minute, and the server remembers one for five after it has gone. */
const POLLED_WITHIN_MS = 70_000;

/** Equal for two processes that have the same places and connections. No secret goes into it. */
function markOf({ connections, staging, storage, tasks, plugins, standing, secrets }: Config): string {
  return digest(
    redact(JSON.stringify([connections, staging, storage, tasks, plugins.map(({ path }) => path), standing]), secrets),
  ).slice(0, 12);
}

/** Temporal's usual identity, and the mark of the worker's configuration. */
export function identityOf(config: Config): string {
  return `${process.pid}@${hostname()} (${markOf(config)})`;
}

/** The identities of the workers that listen on a task queue. */
export async function workersOn(client: Client, name: string): Promise<string[]> {
  const { pollers } = await client.workflowService.describeTaskQueue({
    namespace: client.options.namespace,
    taskQueue: { name },
  });
  return pollers
    .filter(({ lastAccessTime }) => Date.now() - Number(lastAccessTime?.seconds ?? 0) * 1000 < POLLED_WITHIN_MS)
    .map(({ identity }) => identity ?? '');
}

function isRunning(identity: string): boolean {
  try {
    return process.kill(Number.parseInt(identity, 10), 0);
  } catch {
    return false;
  }
}

async function checkPaths({ standing, storage, registry }: Config, pipeline: CompiledPipeline): Promise<void> {
  const params = withRunParams(await calendarOf(pipeline.schedule), pipeline.params, Date.now());
  for (const { uses, options } of pipeline.steps) {
    const { pathKeys = [] } = registry.steps.get(uses) ?? {};
    for (const path of pathKeys.flatMap((key) => options[key])) {
      // Such a key may also hold the JSON that its file would.
      if (typeof path !== 'string' || /^\s*\{\s*"/.test(path)) continue;
      const { address, glob } = fillPath(path, params);
      await openConfined(absoluteAddress(pipeline.baseDir, glob?.base ?? address), standing, storage);
    }
  }
}

export async function hasMatchingWorker(
  client: Client,
  taskQueue: string,
  config: Config,
  pipeline: CompiledPipeline,
): Promise<boolean> {
  const mark = `(${markOf(config)})`;
  if (!(await workersOn(client, taskQueue)).some((identity) => identity.endsWith(mark) && isRunning(identity)))
    return false;
  return checkPaths(config, pipeline).then(
    () => true,
    () => false,
  );
}
