/** What the stores that work over a network have in common. */

import { LadingError } from '../core/errors.ts';
import { type Content, checkPath, NOT_FOUND, type StoreEntry } from './store.ts';

/** The most that one request carries, so memory is bounded and a retry repeats little. */
export const BLOCK_BYTES = 8 << 20;

/** Joins paths, with no empty or `.` name and no slash at either end. Refuses `..`. */
export function joinPath(...paths: string[]): string {
  const names = paths.flatMap((path) => checkPath(path).split('/'));
  return names.filter((name) => name !== '' && name !== '.').join('/');
}

export function sortedByPath(entries: readonly StoreEntry[]): StoreEntry[] {
  return entries.toSorted((a, b) => (a.path < b.path ? -1 : 1));
}

/** Cuts content into copies of `BLOCK_BYTES`. The last is shorter, and may be empty. */
export async function* blocksOf(content: Content): AsyncGenerator<Buffer, void> {
  const whole = typeof content === 'string' ? Buffer.from(content) : content;
  let pieces: Uint8Array[] = [];
  let held = 0;
  for await (const chunk of whole instanceof Uint8Array ? [whole] : whole) {
    let rest = chunk;
    while (held + rest.length >= BLOCK_BYTES) {
      const block = Buffer.concat([...pieces, rest], BLOCK_BYTES);
      rest = rest.subarray(BLOCK_BYTES - held);
      pieces = [];
      held = 0;
      yield block;
    }
    // A copy, since the producer may use its buffer again.
    pieces.push(new Uint8Array(rest));
    held += rest.length;
  }
  yield Buffer.concat(pieces);
}

/** `what` is an action and its place, such as `read hdfs://cluster/a`. */
export function notFound(what: string): LadingError {
  return new LadingError('Permanent', `Cannot ${what}: it does not exist.`, { code: NOT_FOUND });
}

export function isFolder(what: string): LadingError {
  return new LadingError('Permanent', `Cannot ${what}: it is a folder, not a file.`, { code: 'EISDIR' });
}

export function inTheWay(what: string): LadingError {
  return new LadingError('Permanent', `Cannot ${what}: a file or folder of that name is in the way.`, {
    code: 'EEXIST',
  });
}

export function cutShort(address: string, end: number): LadingError {
  return new LadingError(
    'BadData',
    `${address} ends before byte ${end}. It is cut short, or changed while it was read.`,
  );
}

export function changed(address: string): LadingError {
  return new LadingError('Transient', `${address} changed while it was read. Read it when nothing writes to it.`);
}
