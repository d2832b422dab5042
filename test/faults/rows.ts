/** The rows of a trial, what a destination should hold after them, and how it differs. */
import { createHash } from 'node:crypto';

export type Row = readonly [id: string, part: string, note: string];
export type Effect = 'append' | 'replace' | 'upsert';

export const SCHEMA = { id: 'bigint', part: 'string', note: 'string' };
export const ROWS = 40;
/** Past what a double holds exactly. */
const FIRST_ID = 9_007_199_254_740_993n;

/** Each write's notes are its own. For an upsert, half of its keys are those of the write before. */
export function rowsOf(write: number, effect: Effect): Row[] {
  const first = FIRST_ID + BigInt(write * (effect === 'upsert' ? ROWS / 2 : ROWS));
  return Array.from({ length: ROWS }, (_, i) => {
    const id = first + BigInt(i);
    return [String(id), `p${id % 3n}`, `write ${write}, "row" ${i} é日 ${digestOf(`${write}/${i}`).slice(0, 12)}`];
  });
}

export function applied(before: readonly Row[], rows: readonly Row[], effect: Effect): Row[] {
  const keys = new Set(rows.map(([id]) => id));
  const kept = { append: before, replace: [], upsert: before.filter(([id]) => !keys.has(id)) }[effect];
  return [...kept, ...rows];
}

export function csvOf(rows: readonly Row[]) {
  return `id,part,note\n${rows.map(([id, part, note]) => `${id},${part},"${note.replaceAll('"', '""')}"\n`).join('')}`;
}

const digestOf = (text: string) => createHash('sha256').update(text).digest('hex');
const linesOf = (rows: readonly Row[]) => rows.map((row) => JSON.stringify(row)).sort();

export function tally(rows: readonly Row[]) {
  return `${rows.length} rows, checksum ${digestOf(linesOf(rows).join('\n')).slice(0, 16)}`;
}

/** `doubled` are extra copies of expected rows, and `foreign` are rows that should not be there at all. */
export function differences(actual: readonly Row[], expected: readonly Row[]) {
  const owed = new Map<string, number>();
  for (const line of linesOf(expected)) owed.set(line, (owed.get(line) ?? 0) + 1);
  const found = { lost: expected.length, doubled: 0, foreign: 0 };
  for (const line of linesOf(actual)) {
    const count = owed.get(line);
    if (count === undefined) found.foreign++;
    else if (count === 0) found.doubled++;
    else {
      owed.set(line, count - 1);
      found.lost--;
    }
  }
  return found;
}
