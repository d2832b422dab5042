/** What the timestamps of a write's cells mean for the versions that readers see. */
import { CellCursor, CellType, cellsOf, type Mutations } from '../client/cells.ts';
import type { Family } from '../client/client.ts';
import { packRows } from './mutation-builder.ts';

/**
 * Deletes exactly the versions that earlier runs of this write may have put, once these cells are there in their place.
 * Putting them again under the old timestamp would be simpler, but any delete since then would hide them.
 */
export function earlierVersions(put: Mutations, timestamp: bigint, earlier: readonly string[]): Mutations {
  const rows = cellsOf(put).map((cells) =>
    cells
      .filter((cell) => cell.timestamp === timestamp)
      .flatMap((cell) =>
        earlier.map((old) => ({
          ...cell,
          timestamp: BigInt(old),
          type: CellType.deleteVersion,
          value: Buffer.alloc(0),
        })),
      ),
  );
  return packRows(rows, 'delete');
}

/** A warning, if one of the cells is past its family's TTL as it is put. */
export function expiryWarning({ cells }: Mutations, families: readonly Family[], nowMs: number): string | undefined {
  for (const cursor = new CellCursor(cells); cursor.end < cells.length; ) {
    cursor.next();
    const ageMs = nowMs - Number(cursor.timestamp());
    for (const { name, ttlSeconds = Number.POSITIVE_INFINITY } of families) {
      if (ageMs < ttlSeconds * 1000 || cells.toString('utf8', cursor.rowEnd + 1, cursor.qualifierAt) !== name) continue;
      const cause = `The family "${name}" keeps cells for ${ttlSeconds} seconds, and some were written with an older timestamp`;
      return `${cause}, so readers do not see them. A timestamp is in milliseconds since 1970, not in seconds.`;
    }
  }
  return undefined;
}
