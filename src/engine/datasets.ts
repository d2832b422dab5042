import { LadingError } from '../core/errors.ts';
import type { Schema } from '../data/types/types.ts';
import type { Batch, Batches } from '../data/vectors/vector.ts';
import { type Manifest, type Part, readManifest, writeManifest, writeParts } from '../formats/dataset/index.ts';
import type { Dataset } from '../pipeline/compiled.ts';
import type { StepResult } from '../pipeline/messages.ts';
import { WATERMARK_INPUT } from '../pipeline/watermark-input.ts';
import type { Job } from './job.ts';
import { checkStagedPath, explainMissing, stagedPath, stepFolder } from './staging.ts';

/** The step's inputs that hold rows. */
export function inputsOf({ call }: Job): [string, Dataset][] {
  return Object.entries(call.inputs).filter(([name]) => name !== WATERMARK_INPUT);
}

export function inputOf({ call }: Job, name: unknown): Dataset {
  const dataset = typeof name === 'string' && Object.hasOwn(call.inputs, name) ? call.inputs[name] : undefined;
  if (dataset) return dataset;
  throw new LadingError('Invalid', '"from" must be a dataset that an earlier step returned.');
}

export async function loadDataset({ staging }: Job, dataset: Dataset): Promise<Manifest> {
  const path = checkStagedPath(dataset?.manifest, 'dataset', 'rejected');
  if (!(await staging.stat(path)))
    await staging.read(path).catch((error) => Promise.reject(explainMissing(staging, path, error)));
  return readManifest(staging, path);
}

/** Where this attempt's parts go. */
function partPrefix({ call, context }: Job, label = 'part'): string {
  return `${stepFolder(call.id)}/${context.attempt}-${label}`;
}

/** Writes batches as this attempt's parts, and reports their rows as progress. */
export function stageBatches(job: Job, schema: Schema, batches: Batches, label?: string): Promise<Part[]> {
  async function* counted(): AsyncIterable<Batch> {
    let rows = 0;
    for await (const batch of batches) {
      yield batch;
      rows += batch.length;
      job.host.progress(rows);
    }
  }
  const options = { format: job.call.hints.format ?? 'arrow', signal: job.context.signal } as const;
  return writeParts(job.staging, partPrefix(job, label), schema, counted(), options);
}

/** The watermarks that the step's inputs carry. Undefined if no incremental read feeds it. */
export function inheritedWatermarks(job: Job): string[] | undefined {
  const lists = inputsOf(job).flatMap(([, { watermarks }]) => (watermarks ? [watermarks] : []));
  return lists.length > 0 ? [...new Set(lists.flat())] : undefined;
}

export async function saveDataset(
  job: Job,
  schema: Schema,
  parts: readonly Part[],
  kind: 'dataset' | 'rejected' = 'dataset',
): Promise<Dataset> {
  const manifest = stagedPath(job.call.id, job.context.attempt, kind);
  const { rows } = await writeManifest(job.staging, manifest, schema, parts);
  return {
    manifest,
    rows,
    bytes: parts.reduce((sum, part) => sum + part.bytes, 0),
    watermarks: inheritedWatermarks(job),
  };
}

export function resultOf(dataset: Dataset): StepResult {
  return { rows: dataset.rows, bytes: dataset.bytes, dataset };
}
