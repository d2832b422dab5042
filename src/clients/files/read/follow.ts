/** Tells a stream which files are new. */
import { createHash } from 'node:crypto';
import { toMs } from '../../../core/duration.ts';
import { LadingError } from '../../../core/errors.ts';
import type { Json } from '../../../core/json.ts';
import type { Following } from '../../kit/contract.ts';
import type { ReadOptions } from '../options.ts';
import { chooseFormat } from './choose-format.ts';
import { type FileEntry, listFiles, someOf } from './list.ts';
import type { Reading } from './reader.ts';

/** A file that was read: a digest of its path, its time and its size. */
type Seen = readonly [id: string, modifiedMs: number, size: number];

type Position = {
  readonly version: 1;
  readonly seen: readonly Seen[];
  /** Files that are no newer than this are forgotten, and count as read. */
  readonly horizonMs: number | null;
  /** How many such files there were, so that one that arrives late is noticed. */
  readonly forgotten: number;
};

const START: Position = { version: 1, seen: [], horizonMs: null, forgotten: 0 };
const BATCH_FILES = 1000;
/** Nothing is forgotten while there are fewer, as files that are copied in often keep an old time. */
const ALWAYS_KEPT = 10_000;
/** With this many, the position still fits a checkpoint. */
const MOST_KEPT = 100_000;

function seenOf({ path, modifiedMs, size }: FileEntry): Seen {
  return [createHash('sha256').update(path).digest('base64url').slice(0, 16), Math.floor(modifiedMs), size];
}

/** `unreadMs` is the time of the oldest file that is left for a later batch. */
function horizonOf(seen: readonly Seen[], ageMs: number, unreadMs: number): number {
  if (seen.length <= ALWAYS_KEPT) return Number.NEGATIVE_INFINITY;
  const times = seen.map(([, modifiedMs]) => modifiedMs).sort((a, b) => b - a);
  const byAge = Math.min(times[0] - ageMs, times[ALWAYS_KEPT]);
  return Math.min(Math.max(byAge, times[MOST_KEPT] ?? byAge), unreadMs - 1);
}

export async function followFiles(
  { options, context }: Reading,
  following: Following,
): Promise<{ options: ReadOptions; position: Json } | undefined> {
  const position = (following.position ?? START) as Position;
  if (position.version !== START.version) {
    throw new LadingError(
      'Permanent',
      "The stream's checkpoint was written by a newer Lading, or for another source. Upgrade, or rename the pipeline.",
    );
  }
  const listing = await listFiles(context, options.path);
  // A file with no bytes is still to be written.
  const written = { ...listing, files: listing.files.filter(({ size }) => size > 0) };
  // Said with each batch, and not at each look that finds nothing.
  const skips: string[] = [];
  const { format, files } = await chooseFormat(written, options.format, {
    ...context,
    warn: (skip) => skips.push(skip),
  });
  const seen = new Map(position.seen.map((entry) => [entry[0], entry]));
  const horizonMs = position.horizonMs ?? Number.NEGATIVE_INFINITY;
  const listed = files
    .map((file) => ({ path: file.path, entry: seenOf(file) }))
    .sort((a, b) => a.entry[1] - b.entry[1]);
  const unseen = listed.filter(({ entry }) => !seen.has(entry[0]));
  const fresh = unseen.filter(({ entry }) => entry[1] > horizonMs);
  if (fresh.length === 0) return undefined;

  for (const skip of skips) context.warn(skip);
  const late = unseen.length - fresh.length - position.forgotten;
  if (late > 0)
    context.warn(
      `${late} new files in ${listing.store.address()} are older than maxFileAge, and were not read. Touch them to have them read.`,
    );
  const changed = listed.filter(({ entry }) => seen.get(entry[0])?.some((part, i) => part !== entry[i]));
  if (changed.length > 0) {
    const which = someOf(
      listing,
      changed.map(({ path }) => path),
    );
    context.warn(
      `${which} changed after it was read, and is not read again. Write files under a name that starts with . and then rename them.`,
    );
  }
  const batch = fresh.slice(0, BATCH_FILES);
  for (const { entry } of [...changed, ...batch]) seen.set(entry[0], entry);
  const unreadMs = fresh[BATCH_FILES]?.entry[1] ?? Number.POSITIVE_INFINITY;
  const horizon = Math.max(horizonMs, horizonOf([...seen.values()], toMs(options.maxFileAge), unreadMs));
  const next: Position = {
    version: 1,
    seen: [...seen.values()].filter(([, modifiedMs]) => modifiedMs > horizon),
    horizonMs: Number.isFinite(horizon) ? horizon : null,
    forgotten: listed.filter(({ entry }) => entry[1] <= horizon).length,
  };
  return { options: { ...options, format, only: batch.map(({ path }) => path) }, position: next };
}
