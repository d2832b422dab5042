/** Says so when a read takes the files of a table format for a plain folder. */

import { LadingError } from '../../../core/errors.ts';
import { mapFew } from '../../../core/map-few.ts';
import { isNotFound, readText, type Store, type StoreOptions } from '../../../storage/store.ts';
import type { StepContext } from '../../kit/contract.ts';
import type { FoundTable } from '../client/table-formats.ts';

/** How much of a Delta log is searched. What is older gets the warning alone. */
const DELTA_COMMITS = 100;
const DELTA_BYTES = 64 << 20;
const MOST_WARNINGS = 10;

const FIX =
  'Read it through Hive or Spark with hive.read, or set ignoreTableFormat: true to take the files as they are.';

interface DeltaAction {
  readonly add?: { readonly path: string; readonly deletionVector?: unknown };
  readonly remove?: { readonly path: string };
}

/** For each file that a commit names, whether all its rows count afterwards. Nothing, if the commit cannot be read. */
async function deltaCommit(store: Store, path: string, options: StoreOptions): Promise<Map<string, boolean>> {
  try {
    const lines = (await readText(store, path, options)).split('\n').filter((line) => line.trim() !== '');
    const actions = lines.map((line): DeltaAction => JSON.parse(line) ?? {});
    return new Map([
      ...actions.flatMap(({ remove }) => (remove ? [[decodeURIComponent(remove.path), false] as const] : [])),
      ...actions.flatMap(({ add }) => (add ? [[decodeURIComponent(add.path), !add.deletionVector] as const] : [])),
    ]);
  } catch (error) {
    if (isNotFound(error) || error instanceof SyntaxError || error instanceof URIError) return new Map();
    throw error;
  }
}

/** One of `files` from which the latest commits have deleted rows. */
async function deletedFromDelta(
  store: Store,
  files: readonly string[],
  options: StoreOptions,
): Promise<string | undefined> {
  const log = (await store.list('_delta_log', options)).filter(({ path }) => /\/\d{20}\.json$/.test(path));
  let bytes = 0;
  const latest = log
    .slice(-DELTA_COMMITS)
    .reverse()
    .filter(({ size }) => {
      bytes += size;
      return bytes <= DELTA_BYTES;
    })
    .reverse();
  const commits = await mapFew(latest, ({ path }) => deltaCommit(store, path, options));
  const counts = new Map(commits.flatMap((commit) => [...commit]));
  return files.find((path) => counts.get(path) === false);
}

/** Refuses files that are known to hold deleted rows. It warns of the others, as a table that only grows reads right. */
export async function checkTables(
  tables: readonly FoundTable[],
  files: readonly string[],
  context: StepContext,
): Promise<void> {
  let warnings = 0;
  for (const { kind, store, within } of tables) {
    const own = within(files);
    if (own.length === 0) continue;
    const place = `${store.address()} is ${kind}`;
    const deleted = kind === 'a Delta Lake table' && (await deletedFromDelta(store, own, { signal: context.signal }));
    if (deleted)
      throw new LadingError('BadData', `${place}, and its _delta_log has deleted rows that ${deleted} holds. ${FIX}`);
    if (warnings++ < MOST_WARNINGS)
      context.warn(`${place}, whose files may hold rows that were deleted, replaced or never committed. ${FIX}`);
  }
}
