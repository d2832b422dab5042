import { z } from 'zod';
import type { Request, Sink } from '../../clients/kit/contract.ts';
import { parseOptions } from '../../core/problems.ts';
import type { StepOptions } from '../../pipeline/compiled.ts';
import { digest } from '../../system/digest.ts';
import { checkpointId } from '../commit-keys.ts';
import { decodeCheckpoint } from '../incremental/checkpoint.ts';
import { checkOwn, type Fetched, sharedDestination } from '../incremental/watermarks.ts';
import type { Job } from '../job.ts';
import { stagedPath, writeStaged } from '../staging.ts';
import { parseStep } from '../step-options.ts';
import type { Done, StepHandler } from './handler.ts';
import { namedStep } from './keys.ts';

const watermarkOptions = z.object({ reads: z.array(z.string()), write: namedStep, others: z.array(namedStep) });

/** Fetches the watermarks that a write's destination holds for this pipeline's reads. */
export async function fetchWatermarks(
  job: Job,
): Promise<{ watermarks: Fetched; sink: Sink; request: Request<unknown, unknown> }> {
  const { reads, write, others } = parseOptions(watermarkOptions, job.call.options);
  const sink = await job.host.registry.load('write', write.uses);
  const requestFor = ({ uses, options }: z.output<typeof namedStep>): Request<unknown, unknown> =>
    parseStep(job, uses, options as StepOptions);
  const request = requestFor(write);
  const destination = await sink.destination(request);
  const twins: string[] = [];
  for (const other of others) {
    const [theirs, asked] = [await job.host.registry.load('write', other.uses), requestFor(other)];
    if ((await theirs.destination(asked)) !== destination) continue;
    if (theirs.server?.(asked.connection) === sink.server?.(request.connection))
      throw sharedDestination(write.name, other.name, destination);
    twins.push(other.name);
  }
  const id = checkpointId(job.call.run.pipeline, reads);
  const { merges = false } = job.host.registry.step(write.uses);
  const stored = { ...decodeCheckpoint(id, await sink.readCheckpoint(request, id)), merges };
  if (twins.length === 0) return { watermarks: { ...stored, reader: digest(id, destination) }, sink, request };
  checkOwn(stored, write.name, twins, destination);
  return { watermarks: { ...stored, reader: digest(id, destination, write.name), twins }, sink, request };
}

export const handler: StepHandler = {
  async begin(job): Promise<Done> {
    const { watermarks } = await fetchWatermarks(job);
    const manifest = await writeStaged(
      job.staging,
      stagedPath(job.call.id, job.context.attempt, 'watermark'),
      watermarks,
    );
    return { done: { rows: 0, bytes: 0, dataset: { manifest, rows: 0, bytes: 0 } } };
  },
};
