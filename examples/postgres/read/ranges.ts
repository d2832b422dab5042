import pg from 'pg';
import type { Session } from '../client/session.js';
import { type Column, quoteName, type Table } from '../client/tables.js';

/** The bounds of a larger table come from a sample of about this many rows. */
const SAMPLE_ROWS = 100_000;

/**
 * Conditions of which each row meets exactly one: ranges of the key with about as many rows each, and NULL. The first
 * and the last range are open, so a poor sample costs only speed.
 */
export async function keyRanges(
  session: Session,
  from: { readonly quoted: string; readonly table: Table; readonly where: string },
  { name, sqlType }: Column,
  count: number,
): Promise<string[]> {
  const { quoted, table, where } = from;
  const key = quoteName(name);
  const sample =
    table.isTable && table.rows > SAMPLE_ROWS ? `tablesample system (${(100 * SAMPLE_ROWS) / table.rows})` : '';
  const rows = await session.rows(
    `select distinct on (bound) bound from (
       select unnest(percentile_disc($1::float8[]) within group (order by ${key})) as bound from ${quoted} ${sample} where ${where}
     ) bounds where bound is not null order by bound`,
    Array.from({ length: count - 1 }, (_, i) => (i + 1) / count),
  );
  const bounds = rows.map(([bound]) => `${pg.escapeLiteral(`${bound}`)}::${sqlType}`);
  if (bounds.length === 0) return ['true'];
  const ranges = bounds.map(
    (bound, i) => `${key} >= ${bound}${i + 1 < bounds.length ? ` and ${key} < ${bounds[i + 1]}` : ''}`,
  );
  // IS NULL would also match a composite value whose fields are all NULL, which the last range has.
  return [`${key} < ${bounds[0]}`, ...ranges, `${key} is not distinct from null`];
}
