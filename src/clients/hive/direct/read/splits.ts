/** Cuts a table's files into splits: large files by their stripes, and small ones together. */
import pLimit from 'p-limit';
import { LadingError } from '../../../../core/errors.ts';
import { openOrc } from '../../../../formats/orc/index.ts';
import { type ByteSource, byteSource } from '../../../../storage/store.ts';
import { bucketCode, holdsEvents } from '../acid.ts';
import { below, type Places, type Site } from '../place.ts';
import type { DataFile } from './list-files.ts';
import type { Folder, Format } from './survey.ts';

/** A file, or some of it. */
export interface Piece extends DataFile {
  /** Its stripes or row groups. Default: all. */
  readonly groups?: readonly number[] | undefined;
  /** For a file with no key columns among deletes: the `bucket` and first `rowId` that Hive counts for it. */
  readonly key?: { readonly bucket: number; readonly firstRowId: number } | undefined;
}

/** Pieces by the position of their folder. */
export type Split = readonly { readonly folder: number; readonly pieces: readonly Piece[] }[];

const SPLIT_BYTES = 16 << 20;
/** Opening a file costs about as much as reading this much of one. */
const OPENING_BYTES = 128 << 10;
const FOLDERS_AT_ONCE = 8;

export async function sourceOf(places: Places, site: Site, { path, size }: DataFile): Promise<ByteSource> {
  const file = below(await places.open(site), path);
  return byteSource(file.store, file.path, size, places.context);
}

async function groupSizes(source: ByteSource, format: Format): Promise<number[]> {
  if (format === 'orc') return (await openOrc(source)).stripes.map(({ bytes }) => bytes);
  const { openParquet } = await import('../../../../formats/parquet/index.ts');
  return (await openParquet(source)).rowGroups.map(({ bytes }) => bytes);
}

/** Hive numbers the rows of converted and loaded files through all the files of a bucket, in the order of their paths. */
async function withKeys(places: Places, folder: Folder): Promise<Piece[]> {
  const counts = new Map<string, number>();
  const pieces: Piece[] = [];
  for (const file of folder.files) {
    const source = await sourceOf(places, folder, file);
    const opened = /^(?:base|delta)_[^/]*\/bucket_[^/]*$/.test(file.path) ? undefined : await openOrc(source);
    if (!opened || holdsEvents(opened.schema)) {
      pieces.push(file);
      continue;
    }
    const number = /(?:^|\/)(\d+)_\d+(?:_copy_\d+)*$/.exec(file.path)?.[1];
    if (number === undefined) throw unknownKeys(source.name);
    const bucket = bucketCode(Number(number), file.statement);
    const firstRowId = counts.get(`${file.writeId} ${bucket}`) ?? 0;
    counts.set(`${file.writeId} ${bucket}`, firstRowId + opened.rows);
    pieces.push({ ...file, key: { bucket, firstRowId } });
  }
  return pieces;
}

export function unknownKeys(file: string): LadingError {
  const cause = 'has no row ids, and a name from which Hive derives none, so deletes cannot be applied to it';
  return new LadingError('Permanent', `${file} ${cause}. Compact the table, or use readMode: fetch.`);
}

async function piecesOf(
  places: Places,
  folder: Folder,
  splitBytes: number,
): Promise<{ piece: Piece; bytes: number }[]> {
  const pieces: { piece: Piece; bytes: number }[] = [];
  for (const file of folder.deletes.length > 0 ? await withKeys(places, folder) : folder.files) {
    if (file.size <= splitBytes) {
      pieces.push({ piece: file, bytes: file.size });
      continue;
    }
    const sizes = await groupSizes(await sourceOf(places, folder, file), folder.format);
    for (let next = 0; next < sizes.length; ) {
      const groups: number[] = [];
      let bytes = 0;
      for (; next < sizes.length && (bytes === 0 || bytes + sizes[next] <= splitBytes); next++) {
        groups.push(next);
        bytes += sizes[next];
      }
      pieces.push({ piece: { ...file, groups }, bytes });
    }
  }
  return pieces;
}

export async function cutSplits(
  places: Places,
  folders: readonly Folder[],
  splitBytes = SPLIT_BYTES,
): Promise<Split[]> {
  const all = await pLimit(FOLDERS_AT_ONCE).map(folders, (folder) => piecesOf(places, folder, splitBytes));
  const splits: { folder: number; pieces: Piece[] }[][] = [];
  let room = 0;
  for (const [folder, pieces] of all.entries()) {
    for (const { piece, bytes } of pieces) {
      if (bytes + OPENING_BYTES > room) {
        splits.push([]);
        room = splitBytes;
      }
      room -= bytes + OPENING_BYTES;
      const split = splits[splits.length - 1];
      if (split.at(-1)?.folder !== folder) split.push({ folder, pieces: [] });
      split[split.length - 1].pieces.push(piece);
    }
  }
  return splits;
}
