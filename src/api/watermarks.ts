import type { Pipeline } from '../clients/step-keys.ts';
import type { Config } from '../config/config.ts';
import { LadingError } from '../core/errors.ts';
import type { Json } from '../core/json.ts';
import { suggest } from '../core/nearest.ts';
import { writeTable } from '../engine/direct/tables.ts';
import { encodeCheckpoint } from '../engine/incremental/checkpoint.ts';
import type { Job } from '../engine/job.ts';
import { fetchWatermarks } from '../engine/steps/watermark.ts';
import { withDirectPipeline } from './direct-pipeline.ts';
import type { PipelineOptions } from './runs.ts';

export interface WatermarkOptions extends PipelineOptions {
  /** Only the watermarks of this read. */
  readonly step?: string | undefined;
}

export interface Watermark {
  readonly step: string;
  readonly destination: string;
  /** Undefined for a socket or a folder, which a stream follows by position. */
  readonly column?: string | undefined;
  /** The highest value loaded. Null if the next run starts from the beginning. */
  readonly value: string | null;
  /** How many commits the destination has had. */
  readonly commits: number;
}

function describe(position: Json | undefined): Pick<Watermark, 'column' | 'value'> {
  if (position === undefined) return { value: null };
  const { column, value = '(a position)' } = position as { column?: string; value?: string };
  return { column, value };
}

async function visit(job: Job, only: string | undefined, reset: boolean): Promise<Watermark[]> {
  const steps = (job.call.options.reads as string[]).filter((name) => name === (only ?? name));
  if (steps.length === 0) return [];
  const { watermarks, sink, request } = await fetchWatermarks(job);
  const destination = await sink.destination(request);
  const found = steps.map((step) => ({
    step,
    destination,
    ...describe(watermarks.reads[step]),
    commits: watermarks.sequence,
  }));
  if (!reset || found.every(({ value }) => value === null)) return found;
  const reads = Object.fromEntries(Object.entries(watermarks.reads).filter(([name]) => !steps.includes(name)));
  const { outcome } = await writeTable(sink, {
    ...{ params: job.context.params, baseDir: job.call.run.baseDir, storage: job.host.settings.storage },
    options:
      'mode' in (request.options as object) ? { ...(request.options as object), mode: 'append' } : request.options,
    connection: request.connection,
    schema: watermarks.schema,
    batches: [],
    commitKey: watermarks.nextKey,
    checkpoint: encodeCheckpoint(watermarks, reads, watermarks.schema),
  });
  if (outcome !== 'written')
    throw new LadingError('Transient', `A run moved the watermark of ${destination} meanwhile. Reset it again.`);
  return found;
}

/** The watermarks that a pipeline's destinations hold. With `reset`, they are then cleared, and the rows stay. */
export function watermarks(
  config: Config,
  source: string | Pipeline,
  options: WatermarkOptions,
  reset: boolean,
): Promise<Watermark[]> {
  return withDirectPipeline(config, source, options, async (pipeline, run) => {
    const steps = pipeline.steps.filter(({ kind }) => kind === 'watermark');
    const reads = new Set(steps.flatMap((step) => step.options.reads as string[]));
    if (reads.size === 0) throw new LadingError('Invalid', `Pipeline "${pipeline.name}" has no incremental read.`);
    if (options.step !== undefined && !reads.has(options.step)) {
      throw new LadingError(
        'Invalid',
        `There is no incremental read "${options.step}". ${suggest(options.step, reads)}`,
      );
    }
    const found: Watermark[] = [];
    for (const step of steps)
      found.push(...(await run.withJob((job) => visit(job, options.step, reset), { ...step, inputs: {} })));
    return found;
  });
}
