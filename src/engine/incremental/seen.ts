/** The rows at or above a watermark's floor that were loaded, known by their value in the column and a hash of their key. */
import { createHash } from 'node:crypto';
import { LadingError } from '../../core/errors.ts';
import { type Field, requireField, type Schema } from '../../data/types/types.ts';
import { formatValue } from '../../data/values/value-text.ts';
import { valueAt } from '../../data/values/values.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import { type Mark, markText, parseMark } from './column.ts';

/** 96 bits in base64url. */
const KEY_LENGTH = 16;
/** 36 bits in base64url. It is only compared with the hash of one other row. */
export const CONTENT_LENGTH = 6;
/** More than these would not fit in a checkpoint: rows in all, and rows with their contents. */
const MOST_SEEN = 500_000;
const MOST_CONTENTS = 300_000;
const UNKNOWN = '.'.repeat(CONTENT_LENGTH);

/** For each value, the hashes of its rows' keys end to end, and perhaps those of their contents in the same order. */
export type StoredSeen = readonly (readonly string[])[];

export type Hasher = (batch: Batch, row: number) => string;

/** Hashes values by their text, less a decimal's trailing zeros, so that a column may be widened between runs. */
export function hasher(schema: Schema, columns: readonly string[], length = KEY_LENGTH): Hasher {
  const indices = columns.map((name) => requireField(schema, name));
  return (batch, row) => {
    const texts = indices.map((index) => {
      const { type } = schema[index];
      const value = valueAt(batch.columns[index], type, row);
      if (value === null) return null;
      const text = formatValue(type, value);
      return type.kind === 'decimal' && type.scale > 0 ? text.replace(/\.?0+$/, '') : text;
    });
    return createHash('sha256').update(JSON.stringify(texts)).digest('base64url').slice(0, length);
  };
}

export class Seen {
  readonly #byValue = new Map<Mark, Map<string, string[]>>();
  #size = 0;

  /** Without `withContents`, the stored hashes of contents are of other columns than today's, and are left out. */
  static load(field: Field, stored: StoredSeen, withContents: boolean): Seen {
    const seen = new Seen();
    for (const [text, keys, contents] of stored) {
      const mark = parseMark(field, text);
      for (let i = 0; i * KEY_LENGTH < keys.length; i++) {
        const content = withContents ? contents?.slice(i * CONTENT_LENGTH, (i + 1) * CONTENT_LENGTH) : undefined;
        seen.add(mark, keys.slice(i * KEY_LENGTH, (i + 1) * KEY_LENGTH), content);
      }
    }
    return seen;
  }

  add(mark: Mark, key: string, content = UNKNOWN): void {
    const rows = this.#byValue.get(mark) ?? new Map<string, string[]>();
    this.#byValue.set(mark, rows);
    if (!rows.get(key)?.push(content)) rows.set(key, [content]);
    if (++this.#size > MOST_SEEN) {
      const cause = `Over ${MOST_SEEN} rows tie with the watermark or lie within its lag, too many to remember`;
      throw new LadingError('Permanent', `${cause}. Choose a finer incremental column, or a shorter lag.`);
    }
  }

  /** Takes a row with this key out, if there is one. `was` is its content, if that is known to be another. */
  take(mark: Mark, key: string, content = UNKNOWN): { was?: string } | undefined {
    const contents = this.#byValue.get(mark)?.get(key);
    if (!contents?.length) return undefined;
    const [was] = contents.splice(content === UNKNOWN ? -1 : contents.lastIndexOf(content), 1);
    return was === content || was === UNKNOWN || content === UNKNOWN ? {} : { was };
  }

  *rows(): Iterable<[mark: Mark, key: string, content: string]> {
    for (const [mark, rows] of this.#byValue)
      for (const [key, contents] of rows) for (const content of contents) yield [mark, key, content];
  }

  toStored(field: Field, withContents: boolean): StoredSeen {
    return [...this.#byValue].map(([mark, rows]) => {
      const keys = [...rows].map(([key, { length }]) => key.repeat(length)).join('');
      const text = markText(field, mark);
      return withContents && this.#size <= MOST_CONTENTS
        ? [text, keys, [...rows.values()].flat().join('')]
        : [text, keys];
    });
  }
}
