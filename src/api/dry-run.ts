import type { Pipeline } from '../clients/step-keys.ts';
import type { Config } from '../config/config.ts';
import { formatType } from '../data/types/type-text.ts';
import { batchToText } from '../data/values/text-rows.ts';
import { sliceRows } from '../data/vectors/select.ts';
import { loadDataset } from '../engine/datasets.ts';
import type { DirectRun } from '../engine/direct/direct-run.ts';
import { failureOf, safeText } from '../engine/failure.ts';
import type { Job } from '../engine/job.ts';
import { getConnection } from '../engine/settings.ts';
import { readParts } from '../formats/dataset/index.ts';
import type { CompiledPipeline, CompiledStep, Dataset } from '../pipeline/compiled.ts';
import type { StepResult } from '../pipeline/messages.ts';
import { warningsOf } from '../pipeline/warnings.ts';
import { withDirectPipeline } from './direct-pipeline.ts';
import type { PipelineOptions } from './runs.ts';

export interface DryStep {
  readonly uses: string;
  /** `skipped`: it needs a step that failed, or a task, which a dry run does not call. */
  readonly status: 'completed' | 'failed' | 'skipped';
  /** Rows in the sample. */
  readonly rows: number;
  /** How it would read or write, and what is pushed down. */
  readonly summary?: string | undefined;
  readonly schema?: readonly { readonly name: string; readonly type: string }[];
  /** The first rows, as exact text. */
  readonly sample?: readonly (readonly (string | null)[])[];
  readonly warnings?: readonly string[];
  readonly error?: string;
}

export interface DryRunReport {
  readonly status: 'completed' | 'failed';
  readonly steps: Readonly<Record<string, DryStep>>;
  readonly error?: string | undefined;
}

const SHOWN_ROWS = 5;

async function proveConnection({ host, context }: Job, name: unknown, warn: (message: string) => void): Promise<void> {
  if (typeof name !== 'string' || name.includes('{{')) return;
  const { type, options } = getConnection(host.settings, name);
  for await (const _ of (await host.registry.loadAdmin(type)).check(options, { ...context, warn })) break;
}

async function preview(job: Job, dataset: Dataset): Promise<Pick<DryStep, 'schema' | 'sample'>> {
  const { schema, parts } = await loadDataset(job, dataset);
  const sample: (string | null)[][] = [];
  for await (const batch of readParts(job.staging, parts, schema)) {
    sample.push(...batchToText(sliceRows(batch, 0, Math.min(batch.length, SHOWN_ROWS - sample.length))));
    if (sample.length >= SHOWN_ROWS) break;
  }
  return { schema: schema.map(({ name, type }) => ({ name, type: formatType(type) })), sample };
}

/** The step's inputs, or undefined if one of them has no rows to give. */
function inputsOf(step: CompiledStep, results: ReadonlyMap<string, StepResult>): Record<string, Dataset> | undefined {
  const inputs = Object.entries(step.inputs).map(([name, input]) => [
    name,
    results.get(input.step)?.[input.rejected ? 'rejected' : 'dataset'],
  ]);
  return inputs.every(([, dataset]) => dataset) ? Object.fromEntries(inputs) : undefined;
}

async function sampleSteps(pipeline: CompiledPipeline, run: DirectRun): Promise<Map<string, DryStep>> {
  const steps = new Map<string, DryStep>();
  const results = new Map<string, StepResult>();
  for (const step of pipeline.steps) {
    const { name, uses, kind, options } = step;
    const inputs = inputsOf(step, results);
    if (!inputs || kind === 'task') {
      steps.set(name, { uses, status: 'skipped', rows: 0 });
      continue;
    }
    const warnings = warningsOf(pipeline, step);
    const warn = (message: string): void => void warnings.push(safeText(message, run.host.settings.secrets));
    try {
      if (kind === 'command') await run.withJob((job) => proveConnection(job, options.connection, warn));
      const result = await run.execute({ ...step, inputs }, { warn });
      const { dataset, rows, summary } = result;
      const shown = dataset && kind !== 'watermark' ? await run.withJob((job) => preview(job, dataset)) : undefined;
      if (shown?.schema?.length !== 0) results.set(name, result);
      steps.set(name, { uses, status: 'completed', rows, summary, ...shown, warnings });
    } catch (error) {
      run.host.signal.throwIfAborted();
      const { message } = failureOf(error, run.host.settings.secrets);
      steps.set(name, { uses, status: 'failed', rows: 0, error: message, warnings });
    }
  }
  return steps;
}

/** Runs a pipeline on a sample, here and with no Temporal, so that its rows reach no history. It writes nothing. */
export async function dryRun(
  config: Config,
  source: string | Pipeline,
  options: PipelineOptions & { signal?: AbortSignal } = {},
): Promise<DryRunReport> {
  const steps = await withDirectPipeline(config, source, { ...options, dryRun: true }, sampleSteps);
  const failed = [...steps].find(([, step]) => step.status === 'failed');
  return {
    status: failed ? 'failed' : 'completed',
    steps: Object.fromEntries(steps),
    error: failed && `Step "${failed[0]}" failed: ${failed[1].error}`,
  };
}
