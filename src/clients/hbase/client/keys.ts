/** Row keys and ranges of them, in HBase's order: by unsigned bytes. */

export const EMPTY: Buffer = Buffer.alloc(0);
export const ZERO: Buffer = Buffer.alloc(1);
export const MAX_KEY_BYTES = 32_767;
const SHOWN_BYTES = 120;

/** From `start` up to but not including `end`. As in HBase, an empty `end` means no end. */
export interface KeyRange {
  readonly start: Buffer;
  readonly end: Buffer;
}

export const ALL_KEYS: KeyRange = { start: EMPTY, end: EMPTY };

/** The first key after `key`. */
export function keyAfter(key: Buffer): Buffer {
  return Buffer.concat([key, ZERO]);
}

/** The first key after all that start with `prefix`; empty if there is none. */
export function prefixEnd(prefix: Buffer): Buffer {
  const last = prefix.findLastIndex((byte) => byte !== 0xff);
  const end = Buffer.from(prefix.subarray(0, last + 1));
  if (last >= 0) end[last]++;
  return end;
}

export function onlyKey(key: Buffer): KeyRange {
  return { start: key, end: keyAfter(key) };
}

export function isOneKey({ start, end }: KeyRange): boolean {
  return end.length === start.length + 1 && end.equals(keyAfter(start));
}

export function isBefore(key: Buffer, end: Buffer): boolean {
  return end.length === 0 || key.compare(end) < 0;
}

export function overlap(a: KeyRange, b: KeyRange): KeyRange | undefined {
  const start = a.start.compare(b.start) > 0 ? a.start : b.start;
  const end = a.end.length > 0 && isBefore(a.end, b.end) ? a.end : b.end;
  return isBefore(start, end) ? { start, end } : undefined;
}

/** The same keys in ranges that are sorted and apart, so that no row is read twice. */
export function mergeRanges(ranges: readonly KeyRange[]): KeyRange[] {
  const merged: KeyRange[] = [];
  const sorted = ranges.filter(({ start, end }) => isBefore(start, end)).sort((a, b) => a.start.compare(b.start));
  for (const range of sorted) {
    const last = merged.at(-1);
    if (!last || (last.end.length > 0 && range.start.compare(last.end) > 0)) merged.push(range);
    else if (last.end.length > 0 && isBefore(last.end, range.end)) {
      merged[merged.length - 1] = { start: last.start, end: range.end };
    }
  }
  return merged;
}

/** Of sorted ranges, the position of the last that starts at or before the key `bytes[from..to]`; else -1. */
export function findRange(ranges: readonly KeyRange[], bytes: Uint8Array, from = 0, to = bytes.length): number {
  let low = -1;
  for (let high = ranges.length - 1; low < high; ) {
    const middle = (low + high + 1) >> 1;
    const { start } = ranges[middle];
    let i = 0;
    while (i < start.length && from + i < to && start[i] === bytes[from + i]) i++;
    if (i === start.length || (from + i < to && start[i] < bytes[from + i])) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** A key as the HBase shell prints it, in quotes. */
export function showKey(key: Uint8Array): string {
  const shown = Array.from(key.subarray(0, SHOWN_BYTES), (byte) =>
    byte >= 0x20 && byte < 0x7f && byte !== 0x5c && byte !== 0x22
      ? String.fromCharCode(byte)
      : `\\x${byte.toString(16).toUpperCase().padStart(2, '0')}`,
  );
  return `"${shown.join('')}${key.length > SHOWN_BYTES ? '...' : ''}"`;
}
