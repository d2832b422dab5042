import { LadingError } from 'lading/connector';
import type { Session } from '../client/session.js';
import { quoteTable } from '../client/tables.js';
import type { WriteOptions } from '../options.js';

/** An overwrite deletes the table's rows, and ON DELETE CASCADE, SET NULL or SET DEFAULT would change another table's too. */
export async function refuseCascade(session: Session, { table, mode }: WriteOptions): Promise<void> {
  if (mode !== 'overwrite') return;
  const quoted = quoteTable(table);
  const [found] = await session.rows(
    `with recursive emptied (id) as (
       select to_regclass($1)::oid union select inhrelid from pg_inherits join emptied on inhparent = id)
     select conrelid::regclass, conname from pg_constraint
     where confdeltype in ('c', 'n', 'd') and confrelid in (table emptied) and conrelid not in (table emptied)`,
    quoted,
  );
  if (!found) return;
  throw new LadingError(
    'Permanent',
    `Overwriting ${quoted} would change rows of ${found[0]}, through the foreign key ${found[1]}. ` +
      'Make that key ON DELETE NO ACTION and DEFERRABLE INITIALLY DEFERRED, or write to another table.',
  );
}
