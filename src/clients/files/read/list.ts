/** Finds the files that a path names, as of a moment between two of Lading's writes. */

import { LadingError } from '../../../core/errors.ts';
import { mapFew } from '../../../core/map-few.ts';
import type { ListOptions, Store, StoreEntry, StoreOptions } from '../../../storage/store.ts';
import type { StepContext } from '../../kit/contract.ts';
import { fillPath, splitAddress, type UserPath } from '../../kit/paths.ts';
import { isHidden, joinPath, parentOf } from '../client/formats.ts';
import { globMatcher } from '../client/glob.ts';
import { CommitLog, type Head, type Layout, LOG_FOLDER, logBeside } from '../client/log.ts';
import { type FoundTable, tablesAbove, tablesAmong } from '../client/table-formats.ts';

export interface FileEntry {
  /** Relative to the listing's store, and empty if that is the file. */
  readonly path: string;
  readonly size: number;
  readonly modifiedMs: number;
  /** For a file of a commit that is not yet applied: where it is until then, and how many folders up that starts. */
  readonly staged?: { readonly up: number; readonly path: string } | undefined;
}

export interface Listing {
  /** Whether the path is a glob, so that `store` is the folder before it. */
  readonly globbed: boolean;
  readonly pattern?: string | undefined;
  readonly store: Store;
  readonly files: readonly FileEntry[];
  /** What the path may take in, but cannot be opened. */
  readonly unreachable: readonly string[];
  /** What Lading last wrote there, if it did. */
  readonly layout: Layout | undefined;
  /** Looks for the table formats that the files may belong to. */
  tables(): Promise<FoundTable[]>;
}

/** A log whose folder is `below` the listed one, or `up` folders above it, from where `within` leads back down. */
interface PlacedLog {
  readonly log: CommitLog;
  readonly below: string;
  readonly up: number;
  readonly within: string;
}

const LIST_ATTEMPTS = 20;

function baseOf(path: UserPath, globbed: boolean): string {
  return globbed && path.glob ? path.glob.base : path.address;
}

/** Opens the place that `FileEntry` paths start from, or a folder `up` above it. */
export function openBase(context: StepContext, path: UserPath, globbed: boolean, up = 0): Promise<Store> {
  let address = baseOf(path, globbed);
  for (let step = 0; step < up; step++) address = splitAddress(address).folder;
  return context.openUserPath(address + path.query);
}

/** Lists a level at a time while the pattern's names narrow the search, and then all that is below. */
async function walk(
  store: Store,
  folder: string,
  names: readonly string[],
  options: ListOptions & { readonly onLevel: (entries: StoreEntry[]) => void },
): Promise<StoreEntry[]> {
  if (names.length === 0 || names[0].includes('**')) return store.list(folder, { ...options, recursive: true });
  const matches = globMatcher(names[0]);
  const isWanted = (path: string): boolean => {
    const name = path.slice(path.lastIndexOf('/') + 1);
    return name === LOG_FOLDER || (!isHidden(name) && matches(name));
  };
  const onUnreachable = (path: string): unknown => isWanted(path) && options.onUnreachable?.(path);
  const level = await store.list(folder, { ...options, onUnreachable });
  options.onLevel(level);
  const entries = level.filter(({ path }) => isWanted(path));
  const found = await mapFew(entries, async (entry) => {
    if (entry.kind === 'file') return [entry];
    return walk(store, entry.path, entry.path.endsWith(LOG_FOLDER) ? [] : names.slice(1), options);
  });
  return found.flat();
}

function logsAmong(store: Store, entries: readonly StoreEntry[], options: StoreOptions): PlacedLog[] {
  const folders = entries.map(({ path }) => parentOf(path)).filter((folder) => `/${folder}`.endsWith(`/${LOG_FOLDER}`));
  const owners = [...new Set(folders.map(parentOf))].filter((owner) => owner !== '' && !isHidden(owner));
  return owners.map((below) => ({
    log: new CommitLog(store.at(below), LOG_FOLDER, options),
    below,
    up: 0,
    within: '',
  }));
}

/** The log of the table that a partition folder belongs to. A worker may not be allowed that far up. */
async function logAbove(context: StepContext, path: UserPath, globbed: boolean): Promise<PlacedLog[]> {
  const names: string[] = [];
  let place = splitAddress(baseOf(path, globbed));
  for (; place.name.includes('='); place = splitAddress(place.folder)) names.unshift(place.name);
  const store = names.length > 0 && (await openBase(context, path, globbed, names.length).catch(() => undefined));
  return store
    ? [{ log: new CommitLog(store, LOG_FOLDER, context), below: '', up: names.length, within: `${names.join('/')}/` }]
    : [];
}

/** Makes `files` what they will be once a pending change is applied, or undone if it cannot be. */
async function lookPast(
  { log, below, up, within }: PlacedLog,
  { state }: Head,
  files: Map<string, FileEntry>,
): Promise<void> {
  if (!state.pending) return;
  const { moves, removals } = state.pending;
  const listed = (path: string): string => joinPath(below, path.slice(within.length));
  const finishes = await log.canFinish(state.pending);
  for (const path of finishes ? removals : moves.map(({ to }) => to))
    if (path.startsWith(within)) files.delete(listed(path));
  for (const { from, to, size } of finishes ? moves.filter((move) => move.to.startsWith(within)) : []) {
    const entry = (await log.store.stat(to, log.options)) ?? (await log.store.stat(from, log.options));
    const staged = { up, path: joinPath(below, from) };
    files.set(listed(to), { path: listed(to), size, modifiedMs: entry?.modifiedMs ?? Date.now(), staged });
  }
}

async function listFolder(context: StepContext, path: UserPath, globbed: boolean): Promise<Listing> {
  const options = { signal: context.signal };
  const store = await openBase(context, path, globbed);
  const pattern = globbed ? path.glob?.pattern : undefined;
  const matches = pattern === undefined ? () => true : globMatcher(pattern, `${pattern}/**`);
  const names = pattern === undefined || /\{[^}]*\//.test(pattern) ? [] : pattern.split('/');
  const own = [
    { log: new CommitLog(store, LOG_FOLDER, options), below: '', up: 0, within: '' },
    ...(await logAbove(context, path, globbed)),
  ];
  const stamp = (logs: PlacedLog[], heads: Head[]): string =>
    logs.map(({ below }, i) => `${below} ${heads[i].number}`).join('\n');
  let before = stamp(own, await mapFew(own, ({ log }) => log.head()));
  for (let attempt = 0; attempt < LIST_ATTEMPTS; attempt++) {
    const unreachable: string[] = [];
    const levels: StoreEntry[][] = [];
    const entries = await walk(store, '', names, {
      ...options,
      onUnreachable: (path) => unreachable.push(path),
      onLevel: (level) => levels.push(level),
    });
    const logs = [...own, ...logsAmong(store, entries, options)];
    const heads = await mapFew(logs, ({ log }) => log.head());
    const after = stamp(logs, heads);
    if (after === before) {
      const files = new Map<string, FileEntry>(
        entries.map(({ path, size, modifiedMs }) => [path, { path, size, modifiedMs }]),
      );
      for (const [i, log] of logs.entries()) await lookPast(log, heads[i], files);
      const wanted = [...files.values()].filter((file) => !isHidden(file.path) && matches(file.path));
      const { pending, layout } = heads[0].state;
      return {
        globbed,
        pattern,
        store,
        files: wanted.sort((a, b) => (a.path < b.path ? -1 : 1)),
        unreachable: unreachable.filter((path) => !isHidden(path)).sort(),
        layout: pending?.layout ?? layout,
        tables: async () => [
          ...(await tablesAmong(store, [...levels.flat(), ...entries], options)),
          ...(await tablesAbove(baseOf(path, globbed), (above) => context.openUserPath(above + path.query), options)),
        ],
      };
    }
    before = after;
  }
  throw new LadingError('Transient', `${store.address()} was written to each time that it was listed. Try again.`);
}

/** An empty file has no columns of its own, but Lading noted them if it wrote it. */
async function layoutBeside(context: StepContext, path: UserPath): Promise<Layout | undefined> {
  const folder = await openBase(context, path, false, 1).catch(() => undefined);
  return (
    folder && (await new CommitLog(folder, logBeside(splitAddress(path.address).name), context).head()).state.layout
  );
}

export async function listFiles(context: StepContext, pathOption: string): Promise<Listing> {
  const path = fillPath(pathOption, context.params);
  const store = await openBase(context, path, false);
  // A name that exists is itself, though it may look like a glob, as `report [1].csv` does. A `*` is always a glob.
  const entry = /(?<!\\)\*/.test(path.glob?.pattern ?? '')
    ? undefined
    : await store.stat('', { signal: context.signal });
  if (entry?.kind !== 'file') return listFolder(context, path, entry === undefined && path.glob !== undefined);
  const layout = entry.size <= 32 ? await layoutBeside(context, path) : undefined;
  return {
    globbed: false,
    store,
    files: [{ path: '', size: entry.size, modifiedMs: entry.modifiedMs }],
    unreachable: [],
    layout,
    tables: async () => [],
  };
}

/** For a warning: the first one's address, and how many more there are. */
export function someOf({ store }: Listing, paths: readonly string[]): string {
  return `${store.address(paths[0])}${paths.length > 1 ? ` and ${paths.length - 1} more` : ''}`;
}
