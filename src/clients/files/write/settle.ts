/** Finishes or undoes a pending commit, whoever began it. */

import { LadingError } from '../../../core/errors.ts';
import { mapFew } from '../../../core/map-few.ts';
import { isNotFound } from '../../../storage/store.ts';
import { parentOf } from '../client/formats.ts';
import type { Change, Head, LogState, Move } from '../client/log.ts';
import { removeEmptyFolders } from './folders.ts';
import type { Target } from './target.ts';

/** An attempt that sleeps through more commits than this finds its staged files gone, and fails. */
export const COMMITS_KEPT = 500;
/** Hadoop's sign that a folder is complete. It is missing while files move. */
const SUCCESS = '_SUCCESS';

export function withChange({ commits, checkpoints }: LogState, { commit, checkpoint, layout }: Change): LogState {
  return {
    commits: [...commits, commit].slice(-COMMITS_KEPT),
    checkpoints: checkpoint ? [...checkpoints.filter(({ id }) => id !== checkpoint.id), checkpoint] : checkpoints,
    layout,
  };
}

/** True once the file is in its place. Otherwise it never will be, and the answer may say why. */
async function move({ store, log }: Target, planned: Move): Promise<boolean | LadingError> {
  try {
    await store.rename(planned.from, planned.to, log.options);
    return true;
  } catch (error) {
    const place = await log.locate(planned);
    if (place !== planned.from && (isNotFound(error) || place === planned.to)) return place === planned.to;
    if (!(error instanceof LadingError) || error.kind !== 'Permanent') throw error;
    // Another writer may have just removed the folder, as empty.
    if (isNotFound(error)) throw new LadingError('Transient', error.message, { cause: error });
    // Losing the file makes everyone who comes to this change undo it.
    await store.remove(planned.from, log.options);
    return (await log.locate(planned)) === planned.to || error;
  }
}

async function removeFiles({ store, log }: Target, paths: readonly string[]): Promise<void> {
  await mapFew(paths, (path) => store.remove(path, log.options));
  for (const folder of new Set(paths.map(parentOf))) {
    if (folder !== '') await removeEmptyFolders(store, folder, folder.split('/').length);
  }
}

/** Gives the error that made it undo the change, if it met one. */
async function apply(target: Target, head: Head, change: Change): Promise<LadingError | undefined> {
  const { store, log, file } = target;
  const isFolder = file === undefined;
  if (isFolder) await store.remove(SUCCESS, log.options);
  const results = await mapFew(change.moves, (planned) => move(target, planned));
  const moved = results.every((result) => result === true);
  // To an attempt that wakes late, files that a newer write replaced look lost.
  const isCurrent = moved || (await log.head()).number === head.number;
  if (moved) await removeFiles(target, change.removals);
  else if (isCurrent) {
    await mapFew(change.moves, ({ from }) => store.remove(from, log.options));
    if (isFolder)
      await removeFiles(
        target,
        change.moves.map(({ to }) => to),
      );
  }
  if (isFolder && (moved || !isCurrent || head.state.layout)) await store.write(SUCCESS, '', log.options);
  if (isCurrent) await log.append(head, moved ? withChange(head.state, change) : { ...head.state, pending: undefined });
  await log.prune();
  return results.find((result) => result instanceof LadingError);
}

/** An attempt that woke late may have removed the sign, and ended before it could put it back. */
export async function restoreSuccess({ store, log, file }: Target, { state }: Head): Promise<void> {
  if (file !== undefined || !state.layout || (await store.stat(SUCCESS, log.options))) return;
  // It is missing by right if another commit has begun since.
  if (!(await log.head()).state.pending) await store.write(SUCCESS, '', log.options);
}

/** The head of the log once nothing is pending. Throws if the change with `ownKey` had to be undone. */
export async function settle(target: Target, ownKey?: string): Promise<Head> {
  for (;;) {
    const head = await target.log.head();
    const { pending } = head.state;
    if (!pending) return head;
    const failure = await apply(target, head, pending);
    if (failure && pending.commit.key === ownKey) throw failure;
  }
}
