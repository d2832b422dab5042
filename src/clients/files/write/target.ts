/** Where and how a write goes, worked out from its options alone. */

import { LadingError } from '../../../core/errors.ts';
import type { Store, StoreEntry } from '../../../storage/store.ts';
import type { Request } from '../../kit/contract.ts';
import { fillPath, splitAddress } from '../../kit/paths.ts';
import { extensionOf, FORMAT_NAMES, formatOf, isGzipName, isHidden } from '../client/formats.ts';
import { CommitLog, LOG_FOLDER, logBeside } from '../client/log.ts';
import type { Format, WriteOptions } from '../options.ts';

type Compression = NonNullable<WriteOptions['compression']>;

export interface Target {
  readonly address: string;
  /** The folder of parts, or the folder that the single file is in. */
  readonly store: Store;
  /** The single file's name. */
  readonly file: string | undefined;
  readonly log: CommitLog;
  /** This step's folder for staged files. Being in the destination, they reach their place by a rename. */
  readonly staging: string;
  readonly format: Format;
  readonly compression: Compression;
  readonly delimiter: string;
}

/** The first is the default. */
const COMPRESSIONS: Readonly<Record<Format, readonly Compression[]>> = {
  csv: ['none', 'gzip'],
  jsonl: ['none', 'gzip'],
  parquet: ['snappy', 'none', 'gzip', 'zstd'],
  orc: ['zlib', 'none', 'snappy', 'zstd'],
};

/** Whoever gives such a name does not mean a folder of Parquet files. */
const FOREIGN = ['xlsx', 'xls', 'xml', 'avro', 'arrow', 'feather', 'zip', 'txt', 'tab', 'psv'];

export const STAGING_PREFIX = 'staged-';

export function isText(format: Format): boolean {
  return format === 'csv' || format === 'jsonl';
}

function compressionOf(format: Format, file: string | undefined, given: Compression | undefined): Compression {
  const allowed = COMPRESSIONS[format];
  const named = file !== undefined && isGzipName(file);
  const compression = given ?? (named ? 'gzip' : allowed[0]);
  if (named && !isText(format)) {
    throw new LadingError(
      'Invalid',
      `${FORMAT_NAMES[format]} is compressed inside the file. Remove .gz from the path, and set compression.`,
    );
  }
  if (!allowed.includes(compression)) {
    throw new LadingError(
      'Invalid',
      `${FORMAT_NAMES[format]} cannot be written with compression: ${compression}. Use ${allowed.join(', ')}.`,
    );
  }
  if (file !== undefined && isText(format) && named !== (compression === 'gzip')) {
    throw new LadingError(
      'Invalid',
      `The name ${file} does not go with compression: ${compression}. A gzipped file ends in .gz, and no other does.`,
    );
  }
  return compression;
}

export async function openTarget({ options, context }: Request<WriteOptions, unknown>): Promise<Target> {
  const { address, query } = fillPath(options.path, context.params);
  const { folder, name } = splitAddress(address);
  const file = formatOf(address) ? name : undefined;
  if (options.format === undefined && FOREIGN.includes(extensionOf(address))) {
    const fix = 'End the path in .csv, .tsv, .jsonl, .parquet or .orc, or set format for a folder of that name.';
    throw new LadingError('Invalid', `Lading writes no .${extensionOf(address)} file. ${fix}`);
  }
  const format = options.format ?? formatOf(address) ?? 'parquet';
  const delimiter = options.delimiter ?? (extensionOf(address) === 'tsv' ? '\t' : ',');
  if (file !== undefined && options.partitionBy?.length) {
    throw new LadingError(
      'Invalid',
      `partitionBy writes a folder, but the path names the file ${file}. Remove its extension, and set format.`,
    );
  }
  if (options.nullValue?.includes(delimiter))
    throw new LadingError('Invalid', 'nullValue holds the delimiter. Choose another, such as \\N.');
  const compression = compressionOf(format, file, options.compression);
  const place = await context.openUserPath(address + query);
  const store = file === undefined ? place : await context.openUserPath(folder + query);
  const log = new CommitLog(store, file === undefined ? LOG_FOLDER : logBeside(file), context);
  const staging = `${log.folder}/${STAGING_PREFIX}${context.id}`;
  return { address: place.address(), store, file, log, staging, format, compression, delimiter };
}

/** The destination's files, without Lading's own or other hidden ones. */
export async function dataFiles({ store, file, log }: Target): Promise<StoreEntry[]> {
  if (file !== undefined) return [(await store.stat(file, log.options)) ?? []].flat();
  return (await store.list('', { ...log.options, recursive: true })).filter(({ path }) => !isHidden(path));
}
