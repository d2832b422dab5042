/**
 * A run that reads a folder and then overwrites it would remove what another writer added in between. So each read notes
 * the files that it saw, where the run's other steps find them, and an overwrite removes no file that its read missed.
 */

import { LadingError } from '../../../core/errors.ts';
import { mapFew } from '../../../core/map-few.ts';
import { readText, type Store, type StoreEntry } from '../../../storage/store.ts';
import { digest } from '../../../system/digest.ts';
import type { StepContext } from '../../kit/contract.ts';
import { globMatcher } from './glob.ts';

type Seen = Pick<StoreEntry, 'path' | 'size' | 'modifiedMs'>;

interface Note {
  /** The address of the file or folder that was read. A write of the run's own has none, and only adds to what is known. */
  readonly base?: string | undefined;
  readonly pattern?: string | undefined;
  readonly files: readonly string[];
}

const FOLDER = 'seen-files';

function addressOf(store: Store, path: string): string {
  return store.address(path).replaceAll('\\', '/').replace(/\/+$/, '');
}

/** A part's name is used once, and a move may change its time. Any other file may be replaced under its name. */
function markOf(store: Store, { path, size, modifiedMs }: Seen): string {
  const address = addressOf(store, path);
  return digest(address, /\/part-\d{17}-[^/]*$/.test(address) ? null : [size, modifiedMs]).slice(0, 16);
}

async function note(context: StepContext, content: Note): Promise<void> {
  if (!context.dryRun) await context.runScratch?.write(`${FOLDER}/${context.id}`, JSON.stringify(content), context);
}

export function noteRead(context: StepContext, store: Store, files: readonly Seen[], pattern?: string): Promise<void> {
  return note(context, { base: addressOf(store, ''), pattern, files: files.map((file) => markOf(store, file)) });
}

/** So that a later overwrite in the run does not take this write for another writer's. */
export async function noteWritten(context: StepContext, store: Store, files: () => Promise<Seen[]>): Promise<void> {
  if (!(await context.runScratch?.stat(FOLDER, context))) return;
  await note(context, { files: (await files()).map((file) => markOf(store, file)) });
}

export async function checkAllSeen(context: StepContext, store: Store, replaced: readonly Seen[]): Promise<void> {
  const { runScratch } = context;
  if (!runScratch || replaced.length === 0) return;
  const notes = await mapFew(
    await runScratch.list(FOLDER, context),
    async ({ path }): Promise<Note[]> =>
      /\/[0-9a-f]+$/.test(path) ? [JSON.parse(await readText(runScratch, path, context))] : [],
  );
  const known = new Set(notes.flat().flatMap(({ files }) => files));
  const unknown = replaced.filter((file) => !known.has(markOf(store, file))).map(({ path }) => addressOf(store, path));
  for (const { base, pattern } of unknown.length > 0 ? notes.flat() : []) {
    const matches = pattern === undefined ? () => true : globMatcher(pattern, `${pattern}/**`);
    const missed = unknown.find((file) => `${file}/`.startsWith(`${base}/`) && matches(file.slice(`${base}/`.length)));
    if (base === undefined || missed === undefined) continue;
    const cause = `${missed} was written after this run read ${base}, and the overwrite would remove it unread`;
    throw new LadingError('Permanent', `${cause}. Nothing was written. Run it again, or retry the run.`);
  }
}
