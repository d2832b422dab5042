/** A column that the rows lack gets its DEFAULT, as in Hive's own INSERT. An overwrite has no syntax to ask for that. */
import { LadingError } from '../../../core/errors.ts';
import type { HiveSession, TableInfo } from '../client/session.ts';
import { quoteName, quoteTable } from '../hiveql/quote.ts';
import { toHiveType } from '../type-map.ts';
import type { Layout } from './layout.ts';

/** DESCRIBE lists disabled defaults too. Hive 4's SHOW CREATE TABLE leaves them out, but may need rights that a writer lacks. */
async function disabledColumns(session: HiveSession, table: TableInfo): Promise<(name: string) => boolean> {
  if (await session.isHive3()) return () => false;
  try {
    const lines = (await session.rows(`show create table ${quoteTable(table)}`)).flat();
    const enabled = lines.filter((line) => / DEFAULT .* ENABLE /.test(line ?? ''));
    return (name) => !enabled.some((line) => line?.includes(` CHANGE COLUMN ${quoteName(name)} `));
  } catch (error) {
    if (error instanceof LadingError && error.kind === 'Permanent') return () => false;
    throw error;
  }
}

/** The layout, with the expression of each default that is to be used. */
export async function withDefaults(session: HiveSession, table: TableInfo, layout: Layout): Promise<Layout> {
  const given = new Map(table.defaults);
  const columns = layout.columns.filter(({ name }) => layout.missing.includes(name) && given.has(name));
  if (columns.length === 0) return layout;
  const isDisabled = await disabledColumns(session, table);
  const defaults = layout.columns.map((column) =>
    columns.includes(column) && !isDisabled(column.name)
      ? `cast(${given.get(column.name)} as ${toHiveType(column.type, column.name)})`
      : null,
  );
  return { ...layout, defaults };
}
