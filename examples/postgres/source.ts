/**
 * All splits read one snapshot, so a row whose key changes meanwhile is read once. The session that `begin` opens
 * exports it and stays open until the clean-up. If that session's worker dies, the step starts again.
 */
import { type Batch, batchFromText, LadingError, type ReadPlan, type Source } from 'lading/connector';
import pg from 'pg';
import { endSessions, Session, withSession } from './client/session.js';
import { describe, findColumn, quoteName, quoteTable } from './client/tables.js';
import type { Connection, ReadOptions } from './options.js';
import { pushedDown } from './read/pushdown.js';
import { keyRanges } from './read/ranges.js';
import { fromPostgres, typeOf } from './type-map.js';

export interface ReadState {
  readonly snapshot: string;
  readonly where: string;
  readonly isTable: boolean;
}

const FETCH_ROWS = 10_000;
const BEGIN = 'begin isolation level repeatable read, read only';
/** By SQLSTATE: the snapshot is gone, or a statement that would change the table waits behind the snapshot's lock. */
const SNAPSHOT_LOST = ['22023', '42704', '55000', '55P03'];

async function joinSnapshot(session: Session, quoted: string, { snapshot, isTable }: ReadState): Promise<void> {
  const lock = isTable ? `lock table ${quoted} in access share mode nowait;` : '';
  await session.run(`${BEGIN}; ${lock} set transaction snapshot ${pg.escapeLiteral(snapshot)}`).catch((error) => {
    if (!(error instanceof LadingError) || !SNAPSHOT_LOST.includes(`${error.code}`)) throw error;
    throw new LadingError('Restart', `The snapshot of ${quoted} was lost, or the table is about to be altered.`);
  });
}

/** A split is a condition on the key. */
export const source: Source<ReadOptions, Connection, ReadState, string> = {
  async begin({ options, connection, context }, select): Promise<ReadPlan<ReadState, string>> {
    const quoted = quoteTable(options.table);
    const session = await Session.open(connection, context);
    try {
      const found = await describe(session, quoted);
      // TRUNCATE and ALTER TABLE ignore snapshots, so the lock comes before the snapshot.
      await session.run(`${BEGIN}; ${found?.isTable ? `lock table ${quoted} in access share mode` : ''}`);
      const table = found && (await describe(session, quoted));
      if (!table)
        throw new LadingError('Permanent', `PostgreSQL has no table ${quoted}. Names are taken in their exact case.`);
      const keyName = options.splitBy ?? table.key;
      const key = keyName === undefined ? undefined : findColumn(table.columns, keyName);
      if (key === undefined && options.splitBy !== undefined)
        throw new LadingError('Invalid', `${quoted} has no column "${options.splitBy}". Name another in splitBy.`);

      const { schema, predicate } = await select(
        table.columns.map(({ name, sqlType }) => ({ name, type: typeOf(sqlType) ?? { kind: 'string' } })),
      );
      const where = pushedDown(predicate, schema);
      const splits =
        key === undefined ? ['true'] : await keyRanges(session, { quoted, table, where }, key, options.splits);
      const [[snapshot]] = await session.rows('select pg_export_snapshot()');
      session.leaveOpen();
      const how = splits.length > 1 ? `${splits.length} ranges of "${key?.name}"` : 'one split';
      const summary = `Reads ${quoted} in ${how}${where === 'true' ? '' : ', and pushes a filter down'}.`;
      return { state: { snapshot: `${snapshot}`, where, isTable: table.isTable }, splits, summary };
    } catch (error) {
      await session.close();
      throw error;
    }
  },

  async *read({ options, connection, context }, { schema }, state, range): AsyncIterable<Batch> {
    const quoted = quoteTable(options.table);
    const session = await Session.open(connection, context);
    try {
      await joinSnapshot(session, quoted, state);
      const columns = schema.map(({ name }) => quoteName(name)).join(', ');
      await session.run(
        `declare split no scroll cursor for select ${columns} from ${quoted} where ${state.where} and ${range}`,
      );
      for (;;) {
        const rows = await session.rows(`fetch ${FETCH_ROWS} from split`);
        if (rows.length === 0) return;
        yield batchFromText(
          schema,
          rows.map((row) => row.map((text, i) => (text === null ? null : fromPostgres(schema[i].type, text)))),
        );
      }
    } finally {
      await session.close();
    }
  },

  cleanUp: (request) => withSession(request, (session) => endSessions(session, request.context.id)),
};
