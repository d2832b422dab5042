import { setTimeout as sleep } from 'node:timers/promises';
import { LadingError } from '../../../core/errors.ts';
import { mapFew } from '../../../core/map-few.ts';
import type { Schema } from '../../../data/types/types.ts';
import { parsePartitionPath } from '../../../data/vectors/partitions.ts';
import { checkSeal } from '../../../storage/seal.ts';
import type { StoreEntry } from '../../../storage/store.ts';
import type { Outcome } from '../../kit/writes.ts';
import { parentOf } from '../client/formats.ts';
import type { Move } from '../client/log.ts';
import { checkAllSeen, noteWritten } from '../client/seen-files.ts';
import { appendedContent, appendedSchema } from './append.ts';
import { type Allowed, checkWrite, isCommitted, liveState } from './checks.ts';
import type { FileWrite } from './encode.ts';
import { checkReachable } from './reachable.ts';
import { checkPartitionCount } from './regroup.ts';
import { settle } from './settle.ts';
import { Stager } from './stage.ts';
import { dataFiles, isText, type Target } from './target.ts';

const MOST_RACES = 100;

export function appendsToFile({ options }: FileWrite, { file, format }: Target): boolean {
  return options.mode === 'append' && file !== undefined && isText(format);
}

/** The staged files, or those that take their place: a whole appended file, or an empty one for no rows. */
async function finalMoves(
  request: FileWrite,
  target: Target,
  schema: Schema,
  staged: readonly Move[],
  allowed: Allowed,
  stager: Stager,
): Promise<readonly Move[]> {
  const [existing] = allowed.existing;
  const { mode } = request.options;
  const isPartitioned = allowed.layout.partitionBy.length > 0;
  if (mode === 'append' && target.file !== undefined && existing) {
    if (staged.length === 0) return [];
    if (!isText(target.format)) await appendedSchema(request, target, existing);
  }
  if (appendsToFile(request, target))
    await stager.writeBytes('', appendedContent(request, target, schema, existing, staged));
  else if (staged.length > 0 || (allowed.exists && !allowed.replacesAll && (isPartitioned || mode === 'append')))
    return staged;
  else await stager.writeRows('', isPartitioned ? request.schema : schema, []);
  return stager.moves.slice(-1);
}

function removalsOf(
  { options }: FileWrite,
  { file }: Target,
  { existing, layout }: Allowed,
  moves: readonly Move[],
): string[] {
  if (options.mode !== 'overwrite' || file !== undefined) return [];
  const everything = options.partitionOverwrite === 'static' || layout.partitionBy.length === 0;
  // Other writers escape more characters than Hive does, so folders are compared by their values.
  const partition = (path: string): string =>
    JSON.stringify(parsePartitionPath(parentOf(path)).map(({ value }) => value));
  const written = new Set(moves.map(({ to }) => partition(to)));
  return existing.map(({ path }) => path).filter((path) => everything || written.has(partition(path)));
}

/** `schema` is what the files hold. */
export async function commitFiles(
  request: FileWrite,
  target: Target,
  schema: Schema,
  staged: readonly Move[],
): Promise<Outcome> {
  const { context, commitKey, checkpoint } = request;
  const { store, log } = target;
  // Its index follows those of the tasks, so that its names differ from theirs even within one attempt.
  const stager = new Stager(request, target, staged.length);
  checkPartitionCount(request, new Set(staged.map(({ to }) => parentOf(to))).size);
  let moved = staged;
  const written = async (): Promise<StoreEntry[]> =>
    target.file === undefined
      ? moved.map(({ to, size }) => ({ path: to, kind: 'file', size, modifiedMs: 0 }))
      : dataFiles(target);
  for (let race = 0; race < MOST_RACES; race++) {
    if (race > 1) await sleep(Math.random() * 20 * race, undefined, log.options);
    const head = await settle(target, commitKey);
    const state = await liveState(target, head.state, context.id);
    if (isCommitted(state, request, 'thisStep')) return noteWritten(context, store, written).then(() => 'written');
    if (isCommitted(state, request)) return 'committed';
    try {
      const allowed = await checkWrite(request, target, state);
      if (!allowed) {
        context.warn(`${target.address} appeared during the write, so mode: ignore wrote nothing.`);
        return 'ignored';
      }
      const states = await mapFew(staged, (move) => checkSeal(store, move.from, move, log.options));
      if (states.some((found) => found !== 'intact')) {
        throw new LadingError(
          'Restart',
          `The staged files of the write to ${target.address} were removed or changed before its commit.`,
        );
      }
      const moves = await finalMoves(request, target, schema, staged, allowed, stager);
      const removals = removalsOf(request, target, allowed, moves);
      const replaced = new Set(request.options.mode === 'overwrite' ? [...removals, target.file] : []);
      await checkAllSeen(
        context,
        store,
        allowed.existing.filter(({ path }) => replaced.has(path)),
      );
      const old = state.layout?.placeholder;
      if (old !== undefined && moves.length > 0 && !replaced.has(old)) removals.push(old);
      const isEmptied = staged.length === 0 && allowed.layout.partitionBy.length > 0;
      const layout = { ...allowed.layout, placeholder: isEmptied ? (moves[0]?.to ?? old) : undefined };
      await checkReachable(target, moves, removals);
      const commit = { key: commitKey, step: context.id };
      await log.append(head, { ...state, pending: { commit, moves, removals, layout, checkpoint } });
      moved = moves;
    } catch (error) {
      // What it saw may have been another commit, even its own twin's, under way.
      if ((await log.head()).number === head.number) throw error;
    }
  }
  throw new LadingError('Transient', `Too many writers are committing to ${target.address} at once.`);
}
