/** Hive's `column=value` folders, and the rows that belong in each. */

import { type DataType, requireField } from '../types/types.ts';
import { formatValue } from '../values/value-text.ts';
import { valueAt } from '../values/values.ts';
import { type Batch, isValid, type Vector } from './vector.ts';
import { bufferOf } from './views.ts';

/** The folder value that stands for NULL. */
export const NULL_PARTITION = '__HIVE_DEFAULT_PARTITION__';

// biome-ignore lint/suspicious/noControlCharactersInRegex: Hive escapes the control characters
const ESCAPED = /[\x00-\x1f\x7f"#%'*/:=?\\{[\]^]/g;

function percent(character: string): string {
  return `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
}

/** As Hive's `FileUtils.escapePathName`. */
function escapePartitionText(text: string): string {
  return text.replace(ESCAPED, percent);
}

/** Undoes Hive's escapes, and also the percent-encoded UTF-8 that Arrow and DuckDB write. */
function unescapePartitionText(text: string): string {
  return text.replace(/(?:%[0-9a-f]{2})+/gi, (run) => {
    try {
      return decodeURIComponent(run);
    } catch {
      return Buffer.from(run.replaceAll('%', ''), 'hex').toString('latin1');
    }
  });
}

/**
 * `a=1/b=x%2Fy`. Hive puts an empty string, and the text of `NULL_PARTITION`, in the folder of NULL. Here each has a
 * folder of its own, so a writer to Hive must deal with those two first.
 */
export function partitionPath(columns: readonly string[], values: readonly (string | null)[]): string {
  const folders = columns.map((column, i) => {
    const value = values[i];
    const text = value === NULL_PARTITION ? value.replace('_', percent) : escapePartitionText(value ?? NULL_PARTITION);
    return `${escapePartitionText(column).replace(/^\./, percent)}=${text}`;
  });
  return folders.join('/');
}

export interface PartitionValue {
  readonly column: string;
  readonly value: string | null;
}

/** The values in a path of folders. Names that are not `column=value` are passed over. */
export function parsePartitionPath(folders: string): PartitionValue[] {
  return folders.split('/').flatMap((name) => {
    const equals = name.indexOf('=');
    if (equals < 1) return [];
    const text = name.slice(equals + 1);
    const value = text === NULL_PARTITION ? null : unescapePartitionText(text);
    return [{ column: unescapePartitionText(name.slice(0, equals)), value }];
  });
}

export interface PartitionRows {
  /** In the text of `formatValue`, in the order of the columns asked for. */
  readonly values: readonly (string | null)[];
  /** Rising row numbers, for `takeRows`. */
  readonly rows: Int32Array;
}

/** Groups a batch's rows by the values of `columns`, in the order in which the groups first appear. */
export function splitByPartition(batch: Batch, columns: readonly string[]): PartitionRows[] {
  const groupOf = new Int32Array(batch.length);
  let groups: (string | null)[][] = batch.length > 0 ? [[]] : [];
  for (const column of columns) {
    const index = requireField(batch.schema, column);
    const { codes, texts } = encodeValues(batch.columns[index], batch.schema[index].type);
    const refined: (string | null)[][] = [];
    const seen = new Map<number, number>();
    for (let row = 0; row < batch.length; row++) {
      const pair = groupOf[row] * texts.length + codes[row];
      let group = seen.get(pair);
      if (group === undefined) {
        group = refined.push([...groups[groupOf[row]], texts[codes[row]]]) - 1;
        seen.set(pair, group);
      }
      groupOf[row] = group;
    }
    groups = refined;
  }
  const sizes = new Int32Array(groups.length);
  for (const group of groupOf) sizes[group]++;
  const parts = groups.map((values, group) => ({ values, rows: new Int32Array(sizes[group]) }));
  for (let row = batch.length - 1; row >= 0; row--) parts[groupOf[row]].rows[--sizes[groupOf[row]]] = row;
  return parts;
}

/** Numbers the distinct values, with 0 for NULL. Text is made once for each distinct key, not for each row. */
function encodeValues(vector: Vector, type: DataType): { codes: Int32Array; texts: (string | null)[] } {
  const codes = new Int32Array(vector.length);
  const codeOfText = new Map<string, number>();
  const codeOfKey = new Map<unknown, number>();
  const textAt = (row: number): string => formatValue(type, valueAt(vector, type, row) ?? '');
  const keyAt = cheapKey(vector, type) ?? textAt;
  for (let row = 0; row < vector.length; row++) {
    if (!isValid(vector, row)) continue;
    const key = keyAt(row);
    let code = codeOfKey.get(key);
    if (code === undefined) {
      const text = textAt(row);
      code = codeOfText.get(text) ?? codeOfText.size + 1;
      codeOfText.set(text, code);
      codeOfKey.set(key, code);
    }
    codes[row] = code;
  }
  return { codes, texts: [null, ...codeOfText.keys()] };
}

/** Rows with the same key have the same value. Floats have none, since a `Map` takes -0 for 0. */
function cheapKey(vector: Vector, type: DataType): ((row: number) => unknown) | undefined {
  if (vector.layout === 'dictionary') return (row) => vector.indices[row];
  if (vector.layout === 'long' || (vector.layout === 'number' && !type.kind.startsWith('float'))) {
    return (row) => vector.values[row];
  }
  if (vector.layout !== 'bytes') return undefined;
  const { bytes, offsets } = vector;
  const buffer = bufferOf(bytes);
  return (row) => buffer.toString('latin1', offsets[row], offsets[row + 1]);
}
