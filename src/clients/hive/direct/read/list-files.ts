/** Finds the files of one table or partition that belong to a snapshot. */

import { LadingError, located } from '../../../../core/errors.ts';
import { isNotFound, readText, type StoreEntry } from '../../../../storage/store.ts';
import type { Context } from '../../../kit/contract.ts';
import { type AcidFolder, parseAcidFolder } from '../acid.ts';
import { below, type Place, requireFolder } from '../place.ts';
import { chooseFolders, type Visibility } from './choose-folders.ts';

export interface DataFile {
  /** Below the table's or partition's location. */
  readonly path: string;
  /** For a file that is still being streamed to, how much of it is whole. */
  readonly size: number;
  /** The write and the statement that its folder is named after. Both are 0 for a file in no such folder. */
  readonly writeId: number;
  readonly statement: number;
  /** Whether it may hold events of writes that the snapshot lacks. */
  readonly mixed: boolean;
}

export interface Listing {
  /** In the order of their paths within each folder. */
  readonly files: readonly DataFile[];
  readonly deletes: readonly DataFile[];
}

const SIDE_FILE = '_flush_length';

function nameIn({ path }: Place, entry: StoreEntry): string {
  return entry.path.slice(path === '' ? 0 : path.length + 1);
}

/** Hive 4 starts the names of its temporary folders with `-tmp.`. */
function isHidden(path: string): boolean {
  return /(^|\/)([._]|-tmp\.)/.test(path);
}

/** Hidden folders are never entered: they are other writers' work, and come and go. */
async function filesBelow(root: Place, entries: readonly StoreEntry[], context: Context): Promise<StoreEntry[]> {
  const files: StoreEntry[][] = [];
  for (const entry of entries.filter((each) => !isHidden(nameIn(root, each)))) {
    files.push(
      entry.kind === 'file' ? [entry] : await filesBelow(root, await root.store.list(entry.path, context), context),
    );
  }
  return files.flat().sort((a, b) => (a.path < b.path ? -1 : 1));
}

/** A streaming writer notes each length at which its file has a footer, and removes the note when it closes the file. */
async function flushedSize({ store }: Place, file: StoreEntry, context: Context): Promise<number> {
  const path = file.path + SIDE_FILE;
  try {
    const lengths = Buffer.from(await store.read(path, context));
    if (lengths.length >= 8) return Number(lengths.readBigInt64BE(lengths.length - (lengths.length % 8) - 8));
  } catch (error) {
    const closed = isNotFound(error) && (await store.stat(file.path, context));
    if (closed) return closed.size;
    throw error;
  }
  throw new LadingError('Transient', `${store.address(path)} holds no length, so the end of its file is unknown.`);
}

async function dataFiles(
  root: Place,
  entries: readonly StoreEntry[],
  origin: Omit<DataFile, 'path' | 'size'>,
  context: Context,
): Promise<DataFile[]> {
  const found = await filesBelow(root, entries, context);
  const paths = new Set(found.map(({ path }) => path));
  const files: DataFile[] = [];
  for (const file of found.filter(({ path }) => !path.endsWith(SIDE_FILE))) {
    const size = paths.has(file.path + SIDE_FILE) ? await flushedSize(root, file, context) : file.size;
    if (size > 0) files.push({ path: nameIn(root, file), size, ...origin });
  }
  return files;
}

async function isCompacted(root: Place, { name }: AcidFolder, context: Context): Promise<boolean> {
  try {
    return /"dataFormat"\s*:\s*"compacted"/.test(
      await readText(root.store, below(root, `${name}/_metadata_acid`).path, context),
    );
  } catch (error) {
    if (isNotFound(error)) return false;
    throw error;
  }
}

/** `visibility` is undefined for a table that is not transactional. */
export async function listFiles(root: Place, visibility: Visibility | undefined, context: Context): Promise<Listing> {
  const entries = await root.store.list(root.path, context);
  if (entries.length === 0) await requireFolder(root, context, 'readMode: fetch');
  const original = { writeId: 0, statement: 0, mixed: false };
  if (!visibility) return { files: await dataFiles(root, entries, original, context), deletes: [] };

  const parsed = entries.map((entry) => (entry.kind === 'folder' ? parseAcidFolder(nameIn(root, entry)) : undefined));
  const folders = parsed.filter((folder) => folder !== undefined);
  const { base, deltas } = await chooseFolders(folders, visibility, (each) => isCompacted(root, each, context)).catch(
    (error) => {
      throw located(root.store.address(root.path), error);
    },
  );
  const files = [
    base
      ? []
      : await dataFiles(
          root,
          entries.filter((_, i) => !parsed[i]),
          original,
          context,
        ),
  ];
  const deletes: DataFile[][] = [];
  for (const { name, kind, low, high, statement = 0 } of base ? [base, ...deltas] : deltas) {
    const origin = {
      writeId: Math.max(0, low),
      statement,
      mixed: kind !== 'base' && !visibility.writes.hasAll(low, high),
    };
    const inside = await root.store.list(below(root, name).path, context);
    (kind === 'delete_delta' ? deletes : files).push(await dataFiles(root, inside, origin, context));
  }
  return { files: files.flat(), deletes: deletes.flat() };
}
