/**
 * An incremental read takes the rows at or above a floor, which is the watermark less the lag, and drops those that it
 * has loaded before. It knows them by a hash of their key and their value in the column, which it keeps for every row
 * at or above the floor. Equal rows are counted, so a second one that arrives later lands too. Where the key is only
 * some of the columns, a short hash of the whole row shows when a loaded row has changed.
 */

import type { Duration } from '../../core/duration.ts';
import { LadingError } from '../../core/errors.ts';
import { plural } from '../../core/format.ts';
import type { Json } from '../../core/json.ts';
import { ALWAYS, combine, type Predicate } from '../../data/predicate/tree.ts';
import { formatType } from '../../data/types/type-text.ts';
import { type Field, requireField, type Schema } from '../../data/types/types.ts';
import { valueAt } from '../../data/values/values.ts';
import { project, takeRows } from '../../data/vectors/select.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import { type Part, readParts } from '../../formats/dataset/index.ts';
import type { Incremental } from '../../pipeline/step-schema.ts';
import { digest } from '../../system/digest.ts';
import { stageBatches } from '../datasets.ts';
import type { Job } from '../job.ts';
import type { PlannedRead } from '../reading.ts';
import type { ReadReceipt } from '../steps/read.ts';
import { checkColumn, floorOf, isBefore, type Mark, markText, parseMark } from './column.ts';
import { doubtsOf, lowestLater } from './doubts.ts';
import { CONTENT_LENGTH, hasher, Seen, type StoredSeen } from './seen.ts';

/** A stored watermark. */
export type Position = {
  readonly column: string;
  /** The columns that the hashes are of. */
  readonly key: readonly string[];
  /** Their types, on which a value's text, and so its hash, may depend. */
  readonly keyTypes?: readonly string[];
  /** Whether the column was ordered as text, in which 10 comes before 9. */
  readonly isText?: boolean;
  readonly value: string;
  /** Kept, not derived, because a lag that grows must not reach back past the rows that `seen` covers. */
  readonly floor?: string | undefined;
  readonly seen: StoredSeen;
  /** Names the columns and types that the hashes of contents in `seen` are of. */
  readonly contentsOf?: string | undefined;
};

export interface Increment {
  readonly field: Field;
  readonly key: readonly string[];
  readonly lag?: Duration | undefined;
  readonly stored?: Position | undefined;
  /** The destination replaces a row by its key, so loading one again does no harm. */
  readonly merges?: boolean | undefined;
  /** What the read must keep and may push down. */
  readonly columns: readonly string[];
  readonly predicate: Predicate;
}

/** A value hashes alike in all of these types. */
const EXACT_NUMBER = /^(tinyint|smallint|int|bigint|decimal)\b/;
const RETYPED_ADVICE =
  'Mend the data or give "schema", so that it has its old type, or reset the watermark with "lading watermark reset".';

export function planIncrement(
  { column, key, lag }: Incremental,
  position: Json | undefined,
  whole: Schema,
  output: Schema,
): Increment {
  const field = whole[requireField(whole, column)];
  checkColumn(field, lag);
  const stored = position as Position | undefined;
  if (stored && stored.column?.toLowerCase() !== field.name.toLowerCase()) {
    const cause = `The destination's watermark is not for the column "${field.name}"`;
    throw new LadingError('Permanent', `${cause}. Change the column back, or reset it with "lading watermark reset".`);
  }
  if (stored?.isText === (field.type.kind !== 'string')) {
    const cause = `The watermark is for another order of "${field.name}", which is now ${formatType(field.type)}`;
    throw new LadingError('Permanent', `${cause}. ${RETYPED_ADVICE}`);
  }
  const named = (names: readonly string[]): string[] => names.map((name) => whole[requireField(whole, name)].name);
  const own = named(key ?? output.map(({ name }) => name)).toSorted();
  const floor = stored?.floor === undefined ? undefined : parseMark(field, stored.floor);
  const predicate =
    floor === undefined
      ? ALWAYS
      : combine('or', [
          {
            kind: 'compare',
            column: field.name,
            op: '>=',
            value: typeof floor === 'string' ? lowestLater(floor) : markText(field, floor),
          },
          { kind: 'null', column: field.name, negated: false },
        ]);
  return {
    field,
    key: own,
    lag,
    stored,
    predicate,
    columns: [...new Set([field.name, ...own, ...named(stored?.key ?? [])])],
  };
}

function typesOf(schema: Schema, names: readonly string[]): string[] {
  return names.map((name) => formatType(schema[requireField(schema, name)].type));
}

/** Throws if a column of the key has changed its type, so that a loaded row may look like a new one. */
function checkKeyTypes(schema: Schema, { key, keyTypes = [] }: Position): void {
  const now = typesOf(schema, key);
  for (const [i, old] of keyTypes.entries()) {
    if (old === now[i] || (EXACT_NUMBER.test(old) && EXACT_NUMBER.test(now[i]))) continue;
    const cause = `"${key[i]}" was ${old} and is now ${now[i]}, so the rows loaded before cannot be told from new ones`;
    throw new LadingError('Permanent', `${cause}. ${RETYPED_ADVICE}`);
  }
}

function highest(marks: readonly (Mark | undefined)[]): Mark | undefined {
  return marks.reduce((a, b) => (a === undefined || (b !== undefined && isBefore(a, b)) ? b : a), undefined);
}

/** The parts with only the rows that are new, and the position after them, which is undefined if there are none. */
export async function keepNewRows(
  job: Job,
  increment: Increment,
  { kept, output }: PlannedRead,
  receipts: readonly ReadReceipt[],
): Promise<{ parts: Part[]; position: Position | undefined }> {
  const { field, key, lag, stored } = increment;
  const parse = (text: string | undefined): Mark | undefined =>
    text === undefined ? undefined : parseMark(field, text);
  const oldHigh = parse(stored?.value);
  const high = highest([oldHigh, ...receipts.map(({ extent }) => parse(extent?.[1]))]);
  if (high === undefined) return { parts: [], position: undefined };
  const floor = highest([floorOf(field, lag, high), parse(stored?.floor)]);
  const isOld = (mark: Mark): boolean => oldHigh !== undefined && !isBefore(oldHigh, mark);
  const isRecent = (mark: Mark): boolean => floor === undefined || !isBefore(mark, floor);
  for (const doubt of doubtsOf(field, high, floor, Date.now())) job.context.warn(doubt);
  const names = output.map(({ name }) => name).toSorted();
  const contentsOf = digest(names, typesOf(output, names));
  const isWholeKey = names.every((name) => name === field.name || key.includes(name));
  const compares = stored?.contentsOf === contentsOf;
  const contentHash = isWholeKey && !compares ? undefined : hasher(kept, names, CONTENT_LENGTH);
  const [before, after] = [Seen.load(field, stored?.seen ?? [], compares), new Seen()];
  const [oldHash, newHash] = [hasher(kept, stored?.key ?? key), hasher(kept, key)];
  const column = requireField(kept, field.name);
  /** The values at or below the watermark that have a row which was not loaded. */
  const late = new Set<Mark>();
  let changedAndLeft = 0;

  const newRows = (batch: Batch): Int32Array => {
    const rows = new Int32Array(batch.length);
    let count = 0;
    for (let row = 0; row < batch.length; row++) {
      const mark = valueAt(batch.columns[column], field.type, row) as Mark;
      const content = isOld(mark) || isRecent(mark) ? contentHash?.(batch, row) : undefined;
      const loaded = isOld(mark) ? before.take(mark, oldHash(batch, row), content) : undefined;
      // Outside a merge, a key may be there to hide a column that differs at each read, such as the time of reading.
      const isNew = !loaded || (loaded.was !== undefined && (isWholeKey || increment.merges));
      if (isRecent(mark)) after.add(mark, newHash(batch, row), isNew ? content : (loaded.was ?? content));
      if (isOld(mark) && !loaded) late.add(mark);
      if (isNew) rows[count++] = row;
      else if (loaded.was !== undefined) changedAndLeft++;
    }
    return rows.subarray(0, count);
  };
  async function* sifted(parts: readonly Part[]): AsyncIterable<Batch> {
    for await (const batch of readParts(job.staging, parts, kept, { signal: job.context.signal })) {
      const rows = newRows(batch);
      if (rows.length > 0)
        yield rows.length === batch.length ? project(batch, output) : takeRows(project(batch, output), rows);
    }
  }

  const parts: Part[] = [];
  for (const [index, receipt] of receipts.entries()) {
    if (!receipt.extent) continue;
    const [low, top] = receipt.extent.map((text) => parseMark(field, text));
    if (isOld(low) || kept.length > output.length)
      parts.push(...(await stageBatches(job, output, sifted(receipt.parts), `new${index}`)));
    else {
      if (isRecent(top)) for await (const batch of readParts(job.staging, receipt.parts, kept)) newRows(batch);
      parts.push(...receipt.parts);
    }
  }
  if (changedAndLeft > 0) {
    job.context.warn(
      `It left out ${plural(changedAndLeft, 'row')} that changed while "key" and "${field.name}" stayed as they were ` +
        'when loaded. To load each version of a row, remove "key" from "incremental", or write with a merge.',
    );
  }
  if (parts.every((part) => part.rows === 0)) return { parts: [], position: undefined };
  const missing = [...before.rows()];
  if (stored && missing.some(([mark]) => late.has(mark))) checkKeyTypes(kept, stored);
  // Rows that have left the source may come back, as when a partition is written again.
  for (const [mark, hash, content] of missing) if (isRecent(mark)) after.add(mark, hash, content);
  const position = {
    column: field.name,
    key,
    keyTypes: typesOf(kept, key),
    isText: field.type.kind === 'string',
    value: markText(field, high),
    floor: floor === undefined ? undefined : markText(field, floor),
    seen: after.toStored(field, !isWholeKey),
    contentsOf: isWholeKey ? undefined : contentsOf,
  };
  return { parts, position };
}
