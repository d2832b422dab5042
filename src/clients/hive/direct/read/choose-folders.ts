/** Picks the base and the deltas that together hold each write of a snapshot once. */
import { LadingError } from '../../../../core/errors.ts';
import type { Committed } from '../../client/metastore/snapshot.ts';
import type { AcidFolder } from '../acid.ts';

export interface Visibility {
  readonly transactions: Committed;
  readonly writes: Committed;
}

export interface Chosen {
  readonly base: AcidFolder | undefined;
  readonly deltas: readonly AcidFolder[];
}

/** Hive 3.1 says in a file whether a base is a compaction's, and not in its name. */
type IsCompacted = (base: AcidFolder) => Promise<boolean>;

async function chooseBase(
  bases: readonly AcidFolder[],
  writes: Committed,
  isCompacted: IsCompacted,
): Promise<AcidFolder | undefined> {
  let tooNew: AcidFolder | undefined;
  for (const base of bases.toSorted((a, b) => b.high - a.high || (b.compaction ?? 0) - (a.compaction ?? 0))) {
    if (writes.settledUpTo(base.high) && writes.has(base.high)) return base;
    const compacted = base.compaction !== undefined || (await isCompacted(base));
    if (compacted ? writes.settledUpTo(base.high) : writes.has(base.high)) return base;
    if (compacted) tooNew = base;
  }
  if (!tooNew) return undefined;
  throw new LadingError('Restart', `${tooNew.name} is newer than the snapshot, and what it replaces may be gone.`);
}

/** The widest range first, and of one range the compacted folder before those of single statements. */
function byRange(a: AcidFolder, b: AcidFolder): number {
  return (
    a.low - b.low ||
    b.high - a.high ||
    (a.statement ?? -1) - (b.statement ?? -1) ||
    (b.compaction ?? 0) - (a.compaction ?? 0)
  );
}

/** Whether a folder is another part of the last one chosen: another statement of its write, or its deletes. */
function completes(delta: AcidFolder, last: AcidFolder): boolean {
  if (delta.low !== last.low || delta.high !== last.high) return false;
  if (last.statement !== undefined) return delta.statement !== last.statement || delta.compaction === last.compaction;
  return delta.statement === undefined && delta.compaction === last.compaction;
}

export async function chooseFolders(
  all: readonly AcidFolder[],
  { transactions, writes }: Visibility,
  isCompacted: IsCompacted,
): Promise<Chosen> {
  const finished = all.filter(({ compaction }) => compaction === undefined || transactions.has(compaction));
  const base = await chooseBase(
    finished.filter(({ kind }) => kind === 'base'),
    writes,
    isCompacted,
  );
  const deltas: AcidFolder[] = [];
  let covered = Math.max(0, base?.high ?? 0);
  for (const delta of finished.filter(({ kind }) => kind !== 'base').sort(byRange)) {
    const last = deltas.at(-1);
    if (writes.hasAny(Math.max(delta.low, covered + 1), delta.high) || (last && completes(delta, last))) {
      deltas.push(delta);
      covered = delta.high;
    }
  }
  return { base, deltas };
}
