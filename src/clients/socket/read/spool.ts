/**
 * What a socket has sent and its destinations have not all committed. `chunks/N` is a line with the format's version
 * and the time of arrival, then whole lines. `epoch` tells this spool from an earlier one that was lost, and
 * `readers/ID` is the first chunk that a destination still needs.
 */
import { randomBytes } from 'node:crypto';
import { LadingError } from '../../../core/errors.ts';
import { readText, type Store } from '../../../storage/store.ts';
import type { Following } from '../../kit/contract.ts';

export type Position = {
  readonly epoch: string;
  readonly next: number;
  /** By epoch: the next chunk of each other spool that has fed the destination. */
  readonly others?: Readonly<Record<string, number>>;
};

const VERSION = 1;
const MOST_BATCH_BYTES = 1 << 30;

function chunkPath(number: number): string {
  return `chunks/${String(number).padStart(15, '0')}`;
}

async function listChunks(spool: Store): Promise<{ number: number; size: number }[]> {
  const entries = (await spool.list('chunks')).filter(({ path }) => /^chunks\/\d+$/.test(path));
  return entries.map(({ path, size }) => ({ number: Number(path.slice('chunks/'.length)), size }));
}

/** Numbers chunks with no gap. A write that finds its number taken, by an attempt that is still alive, takes the next. */
export async function spoolWriter(spool: Store): Promise<(lines: Uint8Array) => Promise<void>> {
  await spool.write('epoch', randomBytes(8).toString('hex'), { ifAbsent: true });
  const following = async (): Promise<number> => ((await listChunks(spool)).at(-1)?.number ?? -1) + 1;
  let last: number | undefined;
  return async (lines) => {
    const content = [Buffer.from(`${VERSION} ${Date.now()}\n`), lines];
    // If its last chunk is gone, others have moved on, and the number after it may have been used and removed too.
    let next = last !== undefined && (await spool.stat(chunkPath(last))) ? last + 1 : await following();
    while (!(await spool.write(chunkPath(next), content, { ifAbsent: true }))) next++;
    last = next;
  };
}

export async function readChunk(
  spool: Store,
  number: number,
  signal: AbortSignal,
): Promise<{ arrivedMs: number; lines: Uint8Array }> {
  const bytes = await spool.read(chunkPath(number), { signal });
  const end = bytes.indexOf(10);
  const [version, arrivedMs] = new TextDecoder().decode(bytes.subarray(0, end)).split(' ').map(Number);
  if (version !== VERSION || bytes.at(-1) !== 10) {
    throw new LadingError(
      'BadData',
      `${spool.address(chunkPath(number))} is damaged, or from a newer Lading. Upgrade this worker, or restore the file.`,
    );
  }
  return { arrivedMs, lines: bytes.subarray(end + 1) };
}

/** Removes the chunks that every destination has committed, but for the last, from which the numbers go on. */
async function trim(
  { spool, reader, readers }: Following,
  next: number,
  chunks: readonly { number: number }[],
): Promise<void> {
  if (chunks.length < 2 || chunks[1].number > next) return;
  await spool.write(`readers/${reader}`, String(next));
  const marks = (await spool.list('readers'))
    .filter(({ path }) => !path.includes('/.'))
    .sort((a, b) => b.modifiedMs - a.modifiedMs);
  if (marks.length < readers) return;
  const needed = Math.min(
    next,
    ...(await Promise.all(marks.slice(0, readers).map(async ({ path }) => Number(await readText(spool, path))))),
  );
  for (const { number } of chunks) if (number < needed - 1) await spool.remove(chunkPath(number));
}

/** The chunks after a destination's position, and the position after them. */
export async function newChunks(
  following: Following,
): Promise<{ chunks: [number, number]; position: Position } | undefined> {
  const { spool } = following;
  const all = await listChunks(spool);
  if (all.length === 0) return undefined;
  const epoch = await readText(spool, 'epoch');
  const stored = following.position as Position | undefined;
  const places = { ...stored?.others, ...(stored && { [stored.epoch]: stored.next }) };
  const { [epoch]: first = all[0].number, ...others } = places;
  await trim(following, first, all);
  let [next, bytes] = [first, 0];
  for (const { number, size } of all) {
    if (number < first || bytes >= MOST_BATCH_BYTES) continue;
    [next, bytes] = [number + 1, bytes + size];
  }
  return next > first ? { chunks: [first, next], position: { epoch, next, others } } : undefined;
}
