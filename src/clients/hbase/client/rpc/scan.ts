import { isTransient, malformed, mayHaveMoved } from '../../errors.ts';
import { keyAt, type Rows, skipCells } from '../cells.ts';
import type { Query } from '../client.ts';
import { isBefore, type KeyRange, keyAfter } from '../keys.ts';
import { RowJoiner } from '../row-joiner.ts';
import type { Cluster } from './cluster.ts';
import { type Page, type Placement, Scanner } from './scanner.ts';

/** Finds the regions of one table. */
export interface Locator {
  /** One attempt, from the cache if it can. */
  locate(key: Buffer, signal: AbortSignal): Promise<Placement>;
  /** Says that a placement has turned out to be wrong. */
  doubt(): void;
}

interface Whole {
  readonly rows: Rows;
  readonly lastKey: Buffer;
}

function whole(rows: Rows, lastRowAt: number): Whole {
  return { rows, lastKey: keyAt(rows.cells, lastRowAt) };
}

/** Runs of whole results pass through with no copy, and the pieces of a row go to the joiner. */
function* wholeRows({ cells, counts, partial }: Page, joiner: RowJoiner): Generator<Whole> {
  let at = 0;
  for (let first = 0; first < counts.length; ) {
    const continues = joiner.holds(keyAt(cells, at));
    const finished = continues ? undefined : joiner.take();
    if (finished) yield whole(finished, 0);
    let [last, lastAt, end] = [first, at, skipCells(cells, at, counts[first])];
    if (continues || partial[first]) {
      joiner.add(cells.subarray(at, end), counts[first]);
      if (!partial[first]) yield whole(joiner.take() as Rows, 0);
    } else {
      let total = 0;
      for (; last + 1 < counts.length && !partial[last + 1]; last++) total += counts[last];
      lastAt = skipCells(cells, at, total);
      end = skipCells(cells, lastAt, counts[last]);
      yield whole({ cells: cells.subarray(at, end), counts: (counts as number[]).slice(first, last + 1) }, lastAt - at);
    }
    [first, at] = [last + 1, end];
  }
  if (at !== cells.length) throw malformed('a cell block has more cells than its rows');
}

/** Scans region after region. After any failure it drops the row that it was in, and goes on after the last whole one. */
export async function* scanRange(
  cluster: Cluster,
  locator: Locator,
  range: KeyRange,
  query: Query,
  signal: AbortSignal,
): AsyncGenerator<Rows> {
  const patience = cluster.patience(signal);
  for (let { start } = range; ; ) {
    try {
      const region = await locator.locate(start, signal);
      const joiner = new RowJoiner();
      for await (const page of new Scanner(cluster, region, signal).pages({ start, end: range.end }, query)) {
        for (const { rows, lastKey } of wholeRows(page, joiner)) {
          start = keyAfter(lastKey);
          patience.progressed();
          yield rows;
        }
      }
      const last = joiner.take();
      if (last) yield last;
      if (region.end.length === 0 || !isBefore(region.end, range.end)) return;
      start = region.end;
      patience.progressed();
    } catch (error) {
      if (isTransient(error) && mayHaveMoved(error)) locator.doubt();
      await patience.endure(error);
      if (start.equals(range.end) && start.length > 0) return;
    }
  }
}
