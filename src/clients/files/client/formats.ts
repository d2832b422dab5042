import type { Format } from '../options.ts';

const EXTENSIONS: Readonly<Record<string, Format>> = {
  csv: 'csv',
  tsv: 'csv',
  json: 'jsonl',
  jsonl: 'jsonl',
  ndjson: 'jsonl',
  parquet: 'parquet',
  orc: 'orc',
};

export const FORMAT_NAMES: Readonly<Record<Format, string>> = {
  csv: 'CSV',
  jsonl: 'JSON Lines',
  parquet: 'Parquet',
  orc: 'ORC',
};

export function isGzipName(path: string): boolean {
  return /\.gz$/i.test(path);
}

/** In lower case, and before any `.gz`. Empty if there is none. */
export function extensionOf(path: string): string {
  return /\.([^./]+)$/.exec(path.replace(/\.gz$/i, ''))?.[1].toLowerCase() ?? '';
}

export function formatOf(path: string): Format | undefined {
  const extension = extensionOf(path);
  return Object.hasOwn(EXTENSIONS, extension) ? EXTENSIONS[extension] : undefined;
}

/** As `formatOf`, but also for names that are too vague to choose the format of a write. */
export function likelyFormatOf(path: string): Format | undefined {
  return formatOf(path) ?? (['txt', 'tab', 'psv'].includes(extensionOf(path)) ? 'csv' : undefined);
}

/**
 * As in Spark, a name that starts with `.` or `_` is not data, unless it is a partition such as `_id=1`. Nor is the
 * empty `NAME_$folder$` with which Hadoop marks a folder in an object store.
 */
export function isHidden(path: string): boolean {
  if (path.endsWith('_$folder$')) return true;
  return path.split('/').some((name) => name.startsWith('.') || (name.startsWith('_') && !name.includes('=')));
}

export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}

export function joinPath(folder: string, path: string): string {
  return folder === '' || path === '' ? folder + path : `${folder}/${path}`;
}
