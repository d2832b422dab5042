/** Runs steps' code in this process, for the commands that connect themselves and need no Temporal. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Config } from '../../config/config.ts';
import { newRunId, newStepId } from '../../core/ids.ts';
import type { CompiledPipeline, CompiledStep, Dataset } from '../../pipeline/compiled.ts';
import type { StepCall } from '../../pipeline/messages.ts';
import { withRunParams } from '../../pipeline/schedule/run-params.ts';
import { calendarOf } from '../../pipeline/schedule/ticks.ts';
import type { Host } from '../job.ts';

export interface DirectRun {
  readonly host: Host;
  callOf(step: CompiledStep, inputs?: Readonly<Record<string, Dataset>>): StepCall;
}

/** Its staging is a temporary folder, so it leaves nothing in the configured one. */
export async function withDirectRun<T>(
  config: Config,
  pipeline: CompiledPipeline,
  options: Partial<Pick<Host, 'dryRun' | 'signal' | 'warn'>>,
  use: (run: DirectRun) => Promise<T>,
): Promise<T> {
  const id = newRunId(Date.now(), Math.random());
  const params = withRunParams(await calendarOf(pipeline.schedule), pipeline.params, Date.now());
  const staging = await mkdtemp(join(tmpdir(), `lading-${newStepId(id, 0)}-`));
  const run = { id, pipeline: pipeline.name, scope: id, baseDir: pipeline.baseDir, params };
  const { dryRun, signal = new AbortController().signal, warn = () => undefined } = options;
  const host: Host = { settings: { ...config, staging }, dryRun, signal, warn, progress: () => undefined };
  let steps = 0;
  const callOf: DirectRun['callOf'] = ({ name, uses, options, hints }, inputs = {}) => {
    return { id: newStepId(id, ++steps), name, run, uses, options, hints, inputs, startedAtMs: Date.now() };
  };
  return use({ host, callOf }).finally(() => rm(staging, { recursive: true, force: true }));
}
