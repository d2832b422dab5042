/** The tables that writes leave behind when their run is terminated, for the sweeper. */
import type { Context, Leftover } from '../../kit/contract.ts';
import { type HiveSession, withSession } from '../client/session.ts';
import { parseTableName, quoteName, type TableName } from '../hiveql/quote.ts';
import type { HiveConnection } from '../options.ts';
import { Ledger } from './ledger.ts';
import { COMMITS_SUFFIX, LEDGER_PROPERTIES, ledgerDatabase } from './ledger-format.ts';
import { dropDraft, listDrafts } from './table-ddl.ts';

/** Each table that has a ledger, with the step that made the ledger. A draft is made only beside such a table. */
async function ledgerTargets(session: HiveSession, database: string): Promise<(TableName & { id: string })[]> {
  if (!(await session.rows('show databases')).some(([name]) => name === database)) return [];
  const targets = [];
  for (const [name] of await session.rows(`show tables in ${quoteName(database)}`)) {
    if (!name?.endsWith(COMMITS_SUFFIX)) continue;
    const properties = (await session.describe({ database, name }))?.properties;
    if (properties?.[LEDGER_PROPERTIES.version] !== '1') continue;
    targets.push({
      ...parseTableName(properties[LEDGER_PROPERTIES.target], database),
      id: properties[LEDGER_PROPERTIES.step],
    });
  }
  return targets;
}

/** A draft in the database may be on its way to becoming the table, and then needs the ledger. */
async function isOrphan(session: HiveSession, target: TableName): Promise<boolean> {
  return (await listDrafts(session, target.database)).length === 0 && (await session.describe(target)) === undefined;
}

async function tableLeftovers(session: HiveSession, connection: HiveConnection, context: Context): Promise<Leftover[]> {
  const later = (work: (session: HiveSession) => Promise<void>) => () => withSession(connection, context, work);
  const targets = await ledgerTargets(session, ledgerDatabase(connection));
  const found: Leftover[] = [];
  for (const database of new Set(targets.map((target) => target.database))) {
    for (const draft of await listDrafts(session, database)) {
      const description = `the unfinished table ${database}.${draft.name}`;
      found.push({ id: draft.id, description, remove: later((own) => dropDraft(own, draft)) });
    }
  }
  for (const target of targets) {
    if (await session.describe(target)) continue;
    const remove = later(async (own) => {
      if (await isOrphan(own, target)) await new Ledger(own, connection, target).drop();
    });
    found.push({
      id: target.id,
      description: `the ledger of the missing table ${target.database}.${target.name}`,
      remove,
    });
  }
  return found;
}

export async function* writeLeftovers(connection: HiveConnection, context: Context): AsyncIterable<Leftover> {
  yield* await withSession(connection, context, (session) => tableLeftovers(session, connection, context));
}
