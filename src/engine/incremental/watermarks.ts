/** How watermarks pass through a run: from the destination to the reads, and from the reads to the commit. */

import { LadingError } from '../../core/errors.ts';
import type { Json } from '../../core/json.ts';
import type { Schema } from '../../data/types/types.ts';
import type { Dataset } from '../../pipeline/compiled.ts';
import { WATERMARK_INPUT } from '../../pipeline/watermark-input.ts';
import type { Commit } from '../commit-keys.ts';
import type { Job } from '../job.ts';
import { checkStagedPath, readStaged, stagedPath, writeStaged } from '../staging.ts';
import { encodeCheckpoint, type Watermarks } from './checkpoint.ts';

type Move = readonly [step: string, position: Json];

export interface Fetched extends Watermarks {
  /** Tells this destination from the others that one read feeds. */
  readonly reader: string;
  /** The write is a merge. */
  readonly merges?: boolean | undefined;
  /** The other writes of these rows to a table of the same name, on what look like other servers. */
  readonly twins?: readonly string[] | undefined;
}

export function sharedDestination(write: string, other: string, destination: string): LadingError {
  const steps = `Steps "${write}" and "${other}" write the same incremental rows to ${destination}`;
  return new LadingError('Invalid', `${steps}, which has one watermark for them. Join them into one write.`);
}

/** Two addresses may lead to one server. That shows when a write finds its twin's name in its own watermark. */
export function checkOwn({ writer }: Watermarks, write: string, twins: readonly string[], destination: string): void {
  if (writer !== undefined && twins.includes(writer)) throw sharedDestination(write, writer, destination);
}

export async function loadWatermarks({ call, staging }: Job): Promise<Fetched> {
  const input = call.inputs[WATERMARK_INPUT];
  if (!input) {
    throw new LadingError('Invalid', '"incremental" must know its destination, so it works in a pipeline only.');
  }
  return readStaged(staging, checkStagedPath(input.manifest, 'watermark'));
}

function nameOf({ call }: Job): string {
  return call.hints.watermarkName ?? call.name;
}

export function positionOf(job: Job, { reads }: Watermarks): Json | undefined {
  return Object.hasOwn(reads, nameOf(job)) ? reads[nameOf(job)] : undefined;
}

/** Notes the position that this read's rows lead to, for the write to commit. */
export function saveMove(job: Job, position: Json): Promise<string> {
  const move: Move = [nameOf(job), position];
  return writeStaged(job.staging, stagedPath(job.call.id, job.context.attempt, 'watermark'), move);
}

/** What an incremental write commits with its rows, and whether its reads found any. Undefined for any other write. */
export async function nextCommit(
  job: Job,
  dataset: Dataset,
  schema: Schema,
): Promise<{ commit: Commit; hasNews: boolean } | undefined> {
  if (!job.call.inputs[WATERMARK_INPUT]) return undefined;
  const stored = await loadWatermarks(job);
  const paths = dataset.watermarks ?? [];
  const moves = await Promise.all(
    paths.map((path) => readStaged<Move>(job.staging, checkStagedPath(path, 'watermark'))),
  );
  const reads = { ...stored.reads, ...Object.fromEntries(moves) };
  return {
    hasNews: paths.length > 0 || stored.sequence === 0,
    commit: {
      commitKey: stored.nextKey,
      checkpoint: encodeCheckpoint(stored, reads, schema, stored.twins && job.call.name),
    },
  };
}
