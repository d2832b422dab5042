/** Whether a write may go ahead, given what the destination holds. `begin` asks, and `commit` asks again. */

import { LadingError, located } from '../../../core/errors.ts';
import { formatType } from '../../../data/types/type-text.ts';
import { findField, requireField, type Schema } from '../../../data/types/types.ts';
import { parsePartitionPath } from '../../../data/vectors/partitions.ts';
import type { StoreEntry } from '../../../storage/store.ts';
import type { Committer, KeyRequest } from '../../kit/contract.ts';
import { extensionOf, FORMAT_NAMES, formatOf, likelyFormatOf, parentOf } from '../client/formats.ts';
import type { Layout, LogState } from '../client/log.ts';
import { widerSchema } from '../type-map.ts';
import type { FileWrite } from './encode.ts';
import { dataFiles, isText, type Target } from './target.ts';

export interface Allowed {
  readonly exists: boolean;
  /** The files that are there. They are not listed for an append to a folder that Lading knows. */
  readonly existing: readonly StoreEntry[];
  /** No file of a folder stays. */
  readonly replacesAll?: boolean;
  /** What the destination holds afterwards. */
  readonly layout: Layout;
}

/** The partition columns, spelled as in the rows. */
export function partitionColumns({ options, schema }: FileWrite): string[] {
  try {
    const fields = (options.partitionBy ?? []).map((name) => schema[requireField(schema, name)]);
    const unfit = fields.find(({ type }) => ['list', 'map', 'struct', 'union'].includes(type.kind));
    if (unfit)
      throw new LadingError('Invalid', `"${unfit.name}" is ${formatType(unfit.type)}, which cannot name a folder.`);
    if (new Set(fields).size < fields.length) throw new LadingError('Invalid', 'It names a column twice. Remove one.');
    if (fields.length === schema.length)
      throw new LadingError('Invalid', 'It names every column, which leaves none for the files. Remove one.');
    return fields.map(({ name }) => name);
  } catch (error) {
    throw located('partitionBy', error);
  }
}

/** A single file that was deleted is a table that was dropped: only this step's own commit to it still counts. */
export async function liveState({ store, file, log }: Target, state: LogState, step: string): Promise<LogState> {
  if (file === undefined || state.commits.length === 0 || (await store.stat(file, log.options))) return state;
  return { commits: state.commits.filter((commit) => commit.step === step), checkpoints: [] };
}

export function isCommitted(
  { commits, checkpoints }: LogState,
  { commitKey, checkpoint, context }: KeyRequest<unknown, unknown>,
  by: Committer = 'anyStep',
): boolean {
  if (by === 'thisStep') return commits.some(({ key, step }) => key === commitKey && step === context.id);
  const stored = checkpoints.find(({ id }) => id === checkpoint?.id);
  return (
    commits.some(({ key }) => key === commitKey) || (!!stored && !!checkpoint && stored.sequence >= checkpoint.sequence)
  );
}

/** An overwrite of the wrong folder must not take what is plainly not a table's part. */
function checkReplaceable(existing: readonly StoreEntry[], { address }: Target): void {
  const isPart = (path: string): boolean =>
    (likelyFormatOf(path) !== undefined || /^(?:.*\/)?(?:part-|\d+_\d+)[^/]*$/.test(path)) &&
    path
      .split('/')
      .slice(0, -1)
      .every((folder) => folder.includes('='));
  const stranger = existing.find(({ path }) => !isPart(path));
  if (!stranger) return;
  const cause = `it holds ${stranger.path}, which is not a part of a table`;
  throw new LadingError(
    'Permanent',
    `Will not overwrite ${address}: ${cause}. Move that away, or write to a folder of its own.`,
  );
}

/** The layout of a folder that keeps old parts and gets new ones. */
function joinedLayout(
  added: Layout,
  known: Layout | undefined,
  existing: readonly StoreEntry[],
  { address }: Target,
): Layout {
  const refuse = (cause: string): LadingError =>
    new LadingError('Permanent', `Cannot add to ${address}: ${cause}, or overwrite it all.`);
  const sample = existing.find(({ path }) => formatOf(path) !== undefined || extensionOf(path) === '')?.path;
  if (!known && sample === undefined) return added;
  const format = known?.format ?? formatOf(sample ?? '') ?? added.format;
  const partitionBy = known?.partitionBy ?? parsePartitionPath(parentOf(sample ?? '')).map(({ column }) => column);
  if (format !== added.format) throw refuse(`it holds ${FORMAT_NAMES[format]}. Set format: ${format}`);
  if (partitionBy.join('/').toLowerCase() !== added.partitionBy.join('/').toLowerCase()) {
    throw refuse(`it is partitioned by [${partitionBy.join(', ')}]. Set partitionBy to that`);
  }
  const spelled = { ...added, partitionBy };
  const schema = widerSchema(known?.schema ?? [], added.schema);
  if (typeof schema !== 'string') return { ...spelled, schema };
  // Text has no types to disagree.
  if (isText(format)) return spelled;
  const [old, given] = [known?.schema ?? [], added.schema].map((fields: Schema) =>
    formatType(fields[findField(fields, schema)].type),
  );
  throw refuse(`column "${schema}" is ${old} there and ${given} in the rows. Convert it in a sql step`);
}

/** Undefined if the mode says to write nothing. */
export async function checkWrite(request: FileWrite, target: Target, state: LogState): Promise<Allowed | undefined> {
  const { mode, partitionOverwrite } = request.options;
  const { address, file, format, store, log } = target;
  const place = await store.stat(file ?? '', log.options);
  if (place && (place.kind === 'file') !== (file !== undefined)) {
    const fix = file
      ? 'End the path with / to write parts into it'
      : "Give a path with a format's extension to write one file";
    throw new LadingError('Permanent', `${address} exists as a ${place.kind}. ${fix}, or choose another.`);
  }
  const existing = mode === 'append' && file === undefined && state.layout ? [] : await dataFiles(target);
  const exists = existing.length > 0 || state.layout !== undefined;
  if (exists && mode === 'ignore') return undefined;
  if (exists && mode === 'errorIfExists') {
    throw new LadingError(
      'Permanent',
      `${address} already exists. Set mode to append, overwrite or ignore, or choose another path.`,
    );
  }
  const layout = { format, partitionBy: partitionColumns(request), schema: request.schema };
  if (file !== undefined) return { exists, existing, layout };
  const replacesAll = mode === 'overwrite' && (partitionOverwrite === 'static' || layout.partitionBy.length === 0);
  if (mode === 'overwrite') checkReplaceable(existing, target);
  return {
    exists,
    existing,
    replacesAll,
    layout: replacesAll ? layout : joinedLayout(layout, state.layout, existing, target),
  };
}
