/** Most programs take a folder's columns from one of its files, so they miss a column that only some files have. */

import { LadingError } from '../../../core/errors.ts';
import { matchColumns } from '../../../data/cast/index.ts';
import type { Schema } from '../../../data/types/types.ts';
import { byteSource, type StoreEntry } from '../../../storage/store.ts';
import { extensionOf, formatOf } from '../client/formats.ts';
import type { LogState } from '../client/log.ts';
import type { Allowed } from './checks.ts';
import type { FileWrite } from './encode.ts';
import { isText, type Target } from './target.ts';

/** For a folder that another program wrote. Undefined if its files do not say. */
async function columnsInFile(
  { store, format, log }: Target,
  existing: readonly StoreEntry[],
): Promise<Schema | undefined> {
  const sample = existing.find(({ path, size }) => size > 0 && (formatOf(path) === format || extensionOf(path) === ''));
  if (!sample || isText(format)) return undefined;
  const open =
    format === 'orc'
      ? (await import('../../../formats/orc/index.ts')).openOrc
      : (await import('../../../formats/parquet/index.ts')).openParquet;
  try {
    return (await open(byteSource(store, sample.path, sample.size, log.options))).schema;
  } catch (error) {
    if (error instanceof LadingError && error.kind === 'BadData') return undefined;
    throw error;
  }
}

/** For a write that keeps some of a folder's files. */
export async function checkDrift(request: FileWrite, target: Target, state: LogState, allowed: Allowed): Promise<void> {
  const { options, context, rows } = request;
  if (allowed.replacesAll || target.file !== undefined || target.format === 'jsonl' || rows === 0) return;
  const known = state.layout?.schema ?? (await columnsInFile(target, allowed.existing));
  if (!known) return;
  const partitions = allowed.layout.partitionBy.map((name) => name.toLowerCase());
  const inFiles = (schema: Schema): Schema => schema.filter(({ name }) => !partitions.includes(name.toLowerCase()));
  const { extra, missing } = matchColumns(inFiles(request.schema), inFiles(known));
  const drifts = [
    [extra, 'has no column', 'schemaDrift', 'addColumns'],
    [missing, 'has a column that the rows lack:', 'missingColumns', 'allow'],
  ] as const;
  for (const [fields, has, key, allows] of drifts) {
    if (fields.length === 0 || options[key] === allows) continue;
    const cause = `${target.address} ${has} ${fields.map(({ name }) => `"${name}"`).join(', ')}`;
    if (options[key] === 'fail')
      throw new LadingError('BadData', `${cause}. Make the columns alike, or set ${key}: ${allows}.`);
    const risk = "Other programs may take the folder's columns from one file, and miss that one";
    context.warn(`${cause}. ${risk}. Set ${key} to ${allows} to accept this, or to fail to refuse it.`);
  }
}
