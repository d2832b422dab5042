import { loadAdmin } from '../clients/kit/connection-types.ts';
import type { Pipeline } from '../clients/step-keys.ts';
import { type Config, connectionTypesOf } from '../config/config.ts';
import { formatType } from '../data/types/type-text.ts';
import { formatValue } from '../data/values/value-text.ts';
import { rowsOf } from '../data/values/values.ts';
import { sliceRows } from '../data/vectors/select.ts';
import { loadDataset } from '../engine/datasets.ts';
import { withDirectRun } from '../engine/direct/direct-run.ts';
import { failureOf } from '../engine/failure.ts';
import { type Host, withJob } from '../engine/job.ts';
import { lifecycle } from '../engine/lifecycle.ts';
import { getConnection } from '../engine/settings.ts';
import { readParts } from '../formats/dataset/index.ts';
import { loadPipeline } from '../pipeline/compile/load.ts';
import type { CompiledStep, Dataset } from '../pipeline/compiled.ts';
import type { Begun, StepCall, StepResult } from '../pipeline/messages.ts';
import { warningsOf } from '../pipeline/warnings.ts';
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

function proveConnection(host: Host, call: StepCall): Promise<void> {
  return withJob(host, call, async ({ context }) => {
    if (typeof call.options.connection !== 'string' || call.options.connection.includes('{{')) return;
    const { type, options } = getConnection(host.settings, call.options.connection);
    for await (const _ of (await loadAdmin(type)).check(options, context)) break;
  });
}

async function execute(host: Host, call: StepCall): Promise<StepResult> {
  let begun: Begun | undefined;
  try {
    begun = await lifecycle.begin(host, call);
    if (begun.done) return begun.done;
    const step = { ...call, plan: begun.plan ?? '' };
    const receipts = [...(begun.receipts ?? [])];
    for (const { name, tasks } of begun.phases)
      if (tasks > 0) receipts.push((await lifecycle.split(host, step, name, 0)).receipt);
    return await lifecycle.finish(host, step, receipts);
  } finally {
    await lifecycle
      .cleanUp({ ...host, signal: AbortSignal.timeout(60_000) }, { call, plan: begun?.plan })
      .catch(() => undefined);
  }
}

function preview(host: Host, call: StepCall, dataset: Dataset): Promise<Pick<DryStep, 'schema' | 'sample'>> {
  return withJob(host, call, async (job) => {
    const { schema, parts } = await loadDataset(job, dataset);
    const sample: (string | null)[][] = [];
    for await (const batch of readParts(job.staging, parts, schema)) {
      const rows = rowsOf(sliceRows(batch, 0, Math.min(batch.length, SHOWN_ROWS - sample.length)));
      sample.push(
        ...rows.map((row) => row.map((value, i) => (value === null ? null : formatValue(schema[i].type, value)))),
      );
      if (sample.length >= SHOWN_ROWS) break;
    }
    return { schema: schema.map(({ name, type }) => ({ name, type: formatType(type) })), sample };
  });
}

/** The step's inputs, or undefined if one of them has no rows to give. */
function inputsOf(step: CompiledStep, results: ReadonlyMap<string, StepResult>): Record<string, Dataset> | undefined {
  const inputs = Object.entries(step.inputs).map(([name, input]) => [
    name,
    results.get(input.step)?.[input.rejected ? 'rejected' : 'dataset'],
  ]);
  return inputs.every(([, dataset]) => dataset) ? Object.fromEntries(inputs) : undefined;
}

/** Runs a pipeline on a sample, here and with no Temporal, so that its rows reach no history. It writes nothing. */
export async function dryRun(
  config: Config,
  source: string | Pipeline,
  options: PipelineOptions & { signal?: AbortSignal } = {},
): Promise<DryRunReport> {
  const pipeline = await loadPipeline(source, { ...options, connections: connectionTypesOf(config) });
  const steps = new Map<string, DryStep>();
  const results = new Map<string, StepResult>();
  await withDirectRun(config, pipeline, { dryRun: true, signal: options.signal }, async (run) => {
    for (const step of pipeline.steps) {
      const { name, uses, kind } = step;
      const inputs = inputsOf(step, results);
      if (!inputs || kind === 'task') {
        steps.set(name, { uses, status: 'skipped', rows: 0 });
        continue;
      }
      const warnings = warningsOf(pipeline, step);
      const host = { ...run.host, warn: (message: string) => void warnings.push(message) };
      const call = run.callOf(step, inputs);
      try {
        if (kind === 'command') await proveConnection(host, call);
        const result = await execute(host, call);
        const shown = result.dataset && kind !== 'watermark' ? await preview(host, call, result.dataset) : undefined;
        if (shown?.schema?.length !== 0) results.set(name, result);
        steps.set(name, { uses, status: 'completed', rows: result.rows, summary: result.summary, ...shown, warnings });
      } catch (error) {
        run.host.signal.throwIfAborted();
        steps.set(name, { uses, status: 'failed', rows: 0, error: failureOf(error, config.secrets).message, warnings });
      }
    }
  });
  const failed = [...steps].find(([, step]) => step.status === 'failed');
  return {
    status: failed ? 'failed' : 'completed',
    steps: Object.fromEntries(steps),
    error: failed && `Step "${failed[0]}" failed: ${failed[1].error}`,
  };
}
