import { LadingError } from '../../../core/errors.ts';
import { bigEndian } from '../coders/coder.ts';

/** SHC's keys between `regions` regions: evenly spaced from `first` to `last`, read as numbers of one width. */
export function splitPoints(regions: number, first: string, last: string): Buffer[] {
  const ends = [Buffer.from(first), Buffer.from(last)];
  if (regions <= 2) return ends.slice(0, regions - 1);
  const width = Math.max(ends[0].length, ends[1].length);
  const [low, high] = ends.map((end) => BigInt(`0x${end.toString('hex').padEnd(width * 2, '0')}`));
  const step = (high - low) / BigInt(regions - 2);
  if (step <= 0n) {
    const fix = 'Put minTableSplitPoint further below maxTableSplitPoint, or lower newTable.';
    throw new LadingError('Invalid', `There is no room for ${regions} regions between the split points. ${fix}`);
  }
  const between = Array.from({ length: regions - 3 }, (_, i) => bigEndian(low + step * BigInt(i + 1), width));
  return [ends[0], ...between, ends[1]];
}
