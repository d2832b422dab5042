/** Plans a read: lists the files, learns their columns, prunes them, and groups their parts into splits. */

import { LadingError } from '../../../core/errors.ts';
import { plural } from '../../../core/format.ts';
import { mapFew } from '../../../core/map-few.ts';
import { parseSchema } from '../../../data/types/type-text.ts';
import type { Schema } from '../../../data/types/types.ts';
import { dateRewriter } from '../../../formats/text/date-pattern.ts';
import type { ReadPlan, Selection, StepContext } from '../../kit/contract.ts';
import { FORMAT_NAMES } from '../client/formats.ts';
import { noteRead } from '../client/seen-files.ts';
import type { Format } from '../options.ts';
import { checkTables } from './check-tables.ts';
import { chooseFormat } from './choose-format.ts';
import { namesInFile } from './columns.ts';
import { constantsOf, mayHoldMatch } from './constants.ts';
import { type FileEntry, type Listing, listFiles } from './list.ts';
import { FileFinder } from './locate.ts';
import { type Inspected, loadReader, type Reading } from './reader.ts';
import { describeTable } from './table.ts';

export interface ReadState {
  readonly format: Format;
  readonly globbed: boolean;
}

export interface FilePart {
  readonly file: FileEntry;
  /** For each selected column, its name in the file, or null if the file lacks it. */
  readonly names: readonly (string | null)[];
  readonly detail: unknown;
}

export type FileSplit = readonly FilePart[];

/** Opening a file costs about as much as reading this many bytes, which also bounds the files in a split. */
const OPEN_COST_BYTES = 128 << 10;
const MOST_WARNINGS = 10;

function groupParts(parts: readonly (FilePart & { bytes: number })[], splitBytes: number): FileSplit[] {
  const splits: FilePart[][] = [];
  let size = Number.POSITIVE_INFINITY;
  for (const { bytes, ...part } of parts) {
    size += bytes + OPEN_COST_BYTES;
    if (size > splitBytes) {
      splits.push([]);
      size = bytes + OPEN_COST_BYTES;
    }
    splits[splits.length - 1].push(part);
  }
  return splits;
}

/** Says each thing once, however many files it is true of. */
function warnOfFiles(warnings: readonly (readonly [file: string, message: string])[], context: StepContext): void {
  const byMessage = new Map<string, { file: string; count: number }>();
  for (const [file, message] of warnings) {
    const known = byMessage.get(message) ?? { file, count: 0 };
    byMessage.set(message, { ...known, count: known.count + 1 });
  }
  for (const [message, { file, count }] of [...byMessage].slice(0, MOST_WARNINGS)) {
    context.warn(`${file}${count > 1 ? ` and ${count - 1} more` : ''}: ${message}`);
  }
  if (byMessage.size > MOST_WARNINGS)
    context.warn(`There are ${byMessage.size - MOST_WARNINGS} more such warnings. Read fewer files to see them.`);
}

function nothingToRead({ store, files, globbed }: Listing, { options }: Reading): LadingError {
  if (files.length > 0) {
    return new LadingError(
      'BadData',
      `${store.address(files[0].path)} is empty, so its columns are unknown. To read it as no rows, give schema.`,
    );
  }
  const what = globbed
    ? `No file in ${store.address()} matches the path`
    : `${store.address()} does not exist, or holds no files`;
  const fix = options.allowEmpty
    ? 'Give schema, so that the empty table has columns.'
    : 'Check the path, or set allowEmpty: true.';
  return new LadingError('Permanent', `${what}. ${fix}`);
}

function narrow(listing: Listing, only: readonly string[] | undefined): Listing {
  if (!only) return listing;
  const wanted = new Set(only);
  const files = listing.files.filter(({ path }) => wanted.has(path));
  if (files.length === wanted.size) return { ...listing, files, unreachable: [] };
  throw new LadingError('Restart', `A new file in ${listing.store.address()} was removed before it was read.`);
}

/** An object puts its whole-number keys first, wherever they were written. */
function checkOrderKept(declared: Schema): void {
  if (declared.length < 2 || !/^(?:0|[1-9]\d*)$/.test(declared[0].name)) return;
  const { name } = declared[0];
  throw new LadingError(
    'Invalid',
    `schema names "${name}", and a number loses its place in the order that header: false goes by. Write "_${name}".`,
  );
}

export async function planFiles(
  reading: Reading,
  select: (schema: Schema) => Promise<Selection>,
): Promise<ReadPlan<ReadState, FileSplit>> {
  const { options, context } = reading;
  const declared = parseSchema(options.schema ?? {});
  if (options.dateFormat !== undefined) dateRewriter(options.dateFormat);
  const listing = narrow(await listFiles(context, options.path), options.only);
  if (listing.files.length === 0 && !listing.layout && !options.allowEmpty) throw nothingToRead(listing, reading);
  if (!options.only) await noteRead(context, listing.store, listing.files, listing.pattern);
  if (!options.ignoreTableFormat)
    await checkTables(
      await listing.tables(),
      listing.files.map(({ path }) => path),
      context,
    );
  const { format, files } = await chooseFormat(listing, options.format, context);
  if (format === 'csv' && options.header === false) checkOrderKept(declared);
  const reader = await loadReader(format);
  const finder = new FileFinder(reading, listing.globbed, listing.store);
  const address = (file: FileEntry): string => listing.store.address(file.path);

  // A file that cannot be read is an error only if it is not pruned.
  const inspected = new Map<FileEntry, Inspected<unknown>>();
  const faults = new Map<FileEntry, LadingError>();
  const inspect = async (file: FileEntry): Promise<void> => {
    const located = await finder.locate(file);
    try {
      inspected.set(file, await reader.inspect(located, reading));
    } catch (error) {
      await finder.checkUnmoved(file, located);
      if (!(error instanceof LadingError) || error.kind !== 'BadData') throw error;
      faults.set(file, error);
    }
  };
  const throwFault = (among: readonly FileEntry[]): void => {
    const faulty = among.find((file) => faults.has(file));
    if (faulty) throw faults.get(faulty);
  };
  const isDeclared = !options.inferSchema && declared.length > 0;
  if (!isDeclared) await mapFew(files, inspect);
  const columns = files.map((file) => ({ file: address(file), columns: inspected.get(file)?.columns ?? [] }));
  if (columns.every((file) => file.columns.length === 0)) throwFault(files);
  const table = describeTable(listing, files, isDeclared ? undefined : columns, declared, options);
  if (table.schema.length === 0) throw nothingToRead(listing, reading);

  const { schema, predicate } = await select(table.schema);
  const kept = files.filter((file) =>
    mayHoldMatch(predicate, table.constant, constantsOf(file, address(file), options), address(file)),
  );
  if (isDeclared) await mapFew(kept, inspect);
  throwFault(kept);

  const warnings: [string, string][] = [];
  const parts = kept.flatMap((file) => {
    const found = inspected.get(file) as Inspected<unknown>;
    const names = namesInFile(schema, table.schema, found.columns);
    for (const message of found.warnings) warnings.push([address(file), message]);
    if (
      isDeclared &&
      found.parts.length > 0 &&
      namesInFile(declared, declared, found.columns).every((name) => name === null)
    ) {
      throw new LadingError(
        'BadData',
        `${address(file)} has none of the columns of schema. Check their names, and header and delimiter.`,
      );
    }
    return found.parts.map(({ bytes, detail }) => ({ file, names, bytes, detail }));
  });
  warnOfFiles(warnings, context);
  for (const doubt of schema.flatMap(({ name }) => table.doubts.get(name) ?? []).slice(0, MOST_WARNINGS * 5))
    context.warn(doubt);
  const splits = groupParts(parts, options.splitBytes);
  const pruned = kept.length < files.length ? `; where prunes ${files.length - kept.length} more` : '';
  const summary = `${plural(kept.length, `${FORMAT_NAMES[format]} file`)} at ${listing.store.address()} in ${plural(splits.length, 'split')}${pruned}`;
  return { state: { format, globbed: listing.globbed }, splits, summary };
}
