/** Splits fill staging tables in parallel. One transaction then moves their rows and records the commit key. */
import {
  LadingError,
  type Sink,
  type Staged,
  type WritePlan,
  type WriteRequest,
  type WriteResult,
} from 'lading/connector';
import { endSessions, type Session, withSession } from './client/session.js';
import { describe, quoteName, quoteTable, type Table } from './client/tables.js';
import type { Connection, WriteOptions } from './options.js';
import { refuseCascade } from './write/cascade.js';
import { type Target, targetsOf, textColumns } from './write/columns.js';
import { Ledger, lockName } from './write/ledger.js';
import { stagingTable, stagingTables } from './write/staging.js';

type Write = WriteRequest<WriteOptions, Connection>;

function definitionOf(targets: readonly Target[]): string {
  return targets.map(({ name, sqlType }) => `${quoteName(name)} ${sqlType}`).join(', ');
}

/** Whether the mode says to leave the table as it is. */
function isIgnored({ table, mode }: WriteOptions, found: Table | undefined): boolean {
  if (found && mode === 'errorIfExists')
    throw new LadingError(
      'Permanent',
      `The table ${quoteTable(table)} exists. Set mode to append, overwrite or ignore.`,
    );
  return found !== undefined && mode === 'ignore';
}

/** It runs in a transaction, while no other commit to the table does. */
async function move(
  session: Session,
  write: Write,
  targets: readonly Target[],
  staged: readonly string[],
): Promise<WriteResult> {
  const { options, context, commitKey, rows } = write;
  const [quoted, ledger] = [quoteTable(options.table), new Ledger(session, write)];
  const committer = await ledger.committer(commitKey);
  if (committer) return committer === context.id ? { outcome: 'written', rows } : { outcome: 'committed', rows: 0 };
  const found = await describe(session, quoted);
  if (isIgnored(options, found)) return { outcome: 'ignored', rows: 0 };
  await session.run(
    found ? `lock table ${quoted} in row exclusive mode` : `create table ${quoted} (${definitionOf(targets)})`,
  );
  if (definitionOf(targetsOf(write.schema, await describe(session, quoted))) !== definitionOf(targets))
    throw new LadingError('Restart', `The columns of ${quoted} changed while the rows were staged.`);
  await refuseCascade(session, options);

  // Unlike TRUNCATE, this leaves the old rows to readers that began before the commit.
  if (options.mode === 'overwrite') await session.run(`delete from ${quoted}`);
  const columns = targets.map(({ name }) => quoteName(name)).join(', ');
  let added = 0;
  for (const table of staged) added += await session.run(`insert into ${quoted} (${columns}) select * from ${table}`);
  if (added !== rows)
    throw new LadingError(
      'BadData',
      `${quoted} took ${added} of ${rows} rows, so none was committed. Look at its triggers.`,
    );
  await ledger.record(write);
  return { outcome: 'written', rows };
}

/** A receipt is the name of a staging table. */
export const sink: Sink<WriteOptions, Connection, readonly Target[], string> = {
  destination: ({ options }) => `postgres:${quoteTable(options.table)}`,
  server: ({ url }) => url.replace(/^[^/]*\/\/([^/]*@)?|\?.*/g, ''),

  readCheckpoint: (request, id) => withSession(request, (session) => new Ledger(session, request).checkpoint(id)),

  async isCommitted(request, by): Promise<boolean> {
    const committer = await withSession(request, (session) =>
      new Ledger(session, request).committer(request.commitKey),
    );
    return by === 'thisStep' ? committer === request.context.id : committer !== undefined;
  },

  begin: (request) =>
    withSession(request, async (session): Promise<WritePlan<readonly Target[]>> => {
      const { options, schema, commitKey } = request;
      const quoted = quoteTable(options.table);
      // In this order, a table that a twin makes meanwhile comes with its key.
      const found = await describe(session, quoted);
      if (await new Ledger(session, request).committer(commitKey))
        return { outcome: 'committed', summary: `${quoted} has this write.` };
      if (isIgnored(options, found)) return { outcome: 'ignored', summary: `${quoted} exists, and is left as it is.` };
      await refuseCascade(session, options);
      const action = !found ? 'Creates' : options.mode === 'overwrite' ? 'Overwrites' : 'Appends to';
      return { outcome: 'write', state: targetsOf(schema, found), summary: `${action} ${quoted}.` };
    }),

  stage: (request, targets, split) =>
    withSession(request, async (session): Promise<Staged<string>> => {
      const table = stagingTable(request.connection, request.context);
      const arrays = targets.map((_, i) => `$${i + 1}::text[]`).join(', ');
      const names = targets.map((_, i) => `c${i}`);
      // A cast to varchar(n) cuts what is too long, where an insert of text fails. Some encodings count n in bytes.
      const values = targets
        .map(({ sqlType }, i) => `${names[i]}::${sqlType.replace(/^character\b.*/, 'text')}`)
        .join(', ');
      const insert = `insert into ${table} select ${values} from unnest(${arrays}) as staged (${names.join(', ')})`;
      await session.run(`begin; create table ${table} (${definitionOf(targets)})`);
      let rows = 0;
      for await (const batch of split.batches)
        rows += await session.run(insert, ...textColumns(batch, targets, split.firstRow + rows, request.context));
      await session.run('commit');
      return { rows, receipt: table };
    }),

  commit: (request, targets, staged) =>
    withSession(request, async (session) => {
      await new Ledger(session, request).create();
      await session.run('begin');
      await lockName(session, quoteTable(request.options.table));
      const result = await move(session, request, targets, staged);
      await session.run('commit');
      return result;
    }),

  cleanUp: (request) =>
    withSession(request, async (session) => {
      await endSessions(session, request.context.id);
      for (const { stepId, table } of await stagingTables(session, request.connection))
        if (stepId === request.context.id) await session.run(`drop table if exists ${table}`);
    }),
};
