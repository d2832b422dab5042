import type { Pipeline } from '../clients/step-keys.ts';
import { type Config, compileScopeOf } from '../config/config.ts';
import { type DirectHost, DirectRun } from '../engine/direct/direct-run.ts';
import { loadPipeline } from '../pipeline/compile/load.ts';
import type { CompiledPipeline } from '../pipeline/compiled.ts';
import { withRunParams } from '../pipeline/schedule/run-params.ts';
import { calendarOf } from '../pipeline/schedule/ticks.ts';
import type { PipelineOptions } from './runs.ts';

/** Compiles a pipeline, and gives `use` a run of it in this process, with the parameters that a run would have now. */
export async function withDirectPipeline<T>(
  config: Config,
  source: string | Pipeline,
  { signal, dryRun, ...options }: PipelineOptions & Pick<DirectHost, 'signal' | 'dryRun'>,
  use: (pipeline: CompiledPipeline, run: DirectRun) => Promise<T>,
): Promise<T> {
  const pipeline = await loadPipeline(source, { ...options, ...compileScopeOf(config) });
  const params = withRunParams(await calendarOf(pipeline.schedule), pipeline.params, Date.now());
  const host = { settings: config, registry: config.registry, signal, dryRun };
  const run = new DirectRun(host, { pipeline: pipeline.name, baseDir: pipeline.baseDir, params });
  return use(pipeline, run).finally(() => run.close());
}
