import { LadingError } from 'lading/connector';
import pg from 'pg';
import type { Session } from './session.js';

export interface Column {
  readonly name: string;
  /** As `format_type` prints it. For a domain, it is the type beneath. */
  readonly sqlType: string;
  readonly isEnum: boolean;
}

export interface Table {
  readonly columns: readonly Column[];
  /** The first column of its primary key. */
  readonly key: string | undefined;
  /** False for a view and its like. */
  readonly isTable: boolean;
  /** The planner's estimate. */
  readonly rows: number;
}

const MAX_NAME_BYTES = 63;

/** PostgreSQL would cut a longer name short, and so could take two names for one. */
export function quoteName(name: string): string {
  if (name !== '' && Buffer.byteLength(name) <= MAX_NAME_BYTES && !name.includes('\0'))
    return pg.escapeIdentifier(name);
  throw new LadingError(
    'Invalid',
    `"${name}" cannot be a name in PostgreSQL, which takes 1 to 63 bytes. Choose another.`,
  );
}

/** `name` or `schema.name`, as SQL. */
export function quoteTable(table: string): string {
  const dot = table.indexOf('.');
  return (dot < 0 ? ['public', table] : [table.slice(0, dot), table.slice(dot + 1)]).map(quoteName).join('.');
}

/** Undefined if there is no such table. `quoted` is from `quoteTable`. */
export async function describe(session: Session, quoted: string): Promise<Table | undefined> {
  const [found] = await session.rows(
    `select c.relkind in ('r', 'p'), c.reltuples, a.attname from pg_class c
     left join pg_index i on i.indrelid = c.oid and i.indisprimary
     left join pg_attribute a on a.attrelid = c.oid and a.attnum = i.indkey[0]
     where c.oid = to_regclass($1)`,
    quoted,
  );
  if (!found) return undefined;
  const columns = await session.rows(
    `select a.attname, t.typtype = 'e',
       case t.typtype when 'd' then format_type(t.typbasetype, t.typtypmod) else format_type(t.oid, a.atttypmod) end
     from pg_attribute a join pg_type t on t.oid = a.atttypid
     where a.attrelid = to_regclass($1) and a.attnum > 0 and not a.attisdropped order by a.attnum`,
    quoted,
  );
  return {
    columns: columns.map(([name, isEnum, sqlType]) => ({
      name: `${name}`,
      sqlType: `${sqlType}`,
      isEnum: isEnum === 't',
    })),
    isTable: found[0] === 't',
    rows: Number(found[1]),
    key: found[2] ?? undefined,
  };
}

/** The column of this name, or else of this name in another case. */
export function findColumn<T extends { readonly name: string }>(columns: readonly T[], name: string): T | undefined {
  return (
    columns.find((one) => one.name === name) ?? columns.find((one) => one.name.toLowerCase() === name.toLowerCase())
  );
}
