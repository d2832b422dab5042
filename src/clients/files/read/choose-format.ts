import { LadingError } from '../../../core/errors.ts';
import type { StepContext } from '../../kit/contract.ts';
import { extensionOf, FORMAT_NAMES, formatOf, likelyFormatOf } from '../client/formats.ts';
import type { Format } from '../options.ts';
import type { FileEntry, Listing } from './list.ts';
import { someOf } from './list.ts';

/** Hive's files have no extension, but Parquet and ORC start with their names. */
async function formatByContent({ store, files }: Listing, context: StepContext): Promise<Format | undefined> {
  const file = files.find(({ path, size }) => size > 4 && (path === '' || extensionOf(path) === ''));
  const magic =
    file && Buffer.from(await store.read(file.path, { length: 4, signal: context.signal })).toString('latin1');
  if (magic === 'PAR1') return 'parquet';
  return magic?.startsWith('ORC') ? 'orc' : undefined;
}

async function detect(listing: Listing, context: StepContext): Promise<Format> {
  const { store, files } = listing;
  const formats = (of: typeof formatOf): Format[] => [
    ...new Set(files.flatMap(({ path }) => of(path || store.address()) ?? [])),
  ];
  const named = formats(formatOf);
  if (named.length > 1) {
    const held = named.map((format) => FORMAT_NAMES[format]).join(' and ');
    throw new LadingError(
      'Invalid',
      `${store.address()} holds ${held} files. Set format, or use a glob such as *.${named[0]}.`,
    );
  }
  const format = named[0] ?? (await formatByContent(listing, context)) ?? formats(likelyFormatOf)[0];
  if (format) return format;
  throw new LadingError(
    'Invalid',
    `The format of ${store.address()} does not show in its name. Set format to csv, jsonl, parquet or orc.`,
  );
}

/** The format to read, and the listed files that are in it. It warns of the others. */
export async function chooseFormat(
  listing: Listing,
  given: Format | undefined,
  context: StepContext,
): Promise<{ format: Format; files: readonly FileEntry[] }> {
  if (listing.unreachable.length > 0) {
    const causes = 'a link leads nowhere, or a name is not UTF-8. Mend the link, or rename the file';
    context.warn(`Skipped ${someOf(listing, listing.unreachable)}, which cannot be opened: ${causes}.`);
  }
  if (listing.files.length === 0) return { format: given ?? listing.layout?.format ?? 'csv', files: [] };
  const format = given ?? (await detect(listing, context));
  const isOwn =
    (of: typeof formatOf) =>
    ({ path }: FileEntry) =>
      of(path) === format || extensionOf(path) === '';
  const keeps = [isOwn(formatOf), isOwn(likelyFormatOf)].find((test) => listing.files.some(test));
  // With a glob and a format, the user has said which files are meant.
  if (!keeps || (listing.globbed && given !== undefined)) return { format, files: listing.files };
  const others = listing.files.filter((file) => !keeps(file)).map(({ path }) => path);
  if (others.length > 0) {
    context.warn(
      `Skipped ${someOf(listing, others)}, not named as ${FORMAT_NAMES[format]}. To read such files, set format and match them with a glob.`,
    );
  }
  return { format, files: listing.files.filter(keeps) };
}
