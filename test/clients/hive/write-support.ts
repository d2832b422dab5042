import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll } from 'vitest';
import { closeIdleSessions, withSession } from '../../../src/clients/hive/client/session.ts';
import { hiveSink } from '../../../src/clients/hive/sink.ts';
import { mergeOptions, writeOptions } from '../../../src/clients/hive/write/options.ts';
import { openCallContext } from '../../../src/engine/direct/call.ts';
import { writeTable } from '../../../src/engine/direct/tables.ts';
import { sorted, textRows } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';

export const hex = (bytes = 16) => randomBytes(bytes).toString('hex');

/** A database for one test file, with a ledger database of its own. `connection` is set before the first test. */
export function warehouse() {
  const database = `write_${hex(4)}`;
  const connection: any = { ledgerDatabase: `${database}_ledger` };
  const sql = (statement) => withSession(connection, { database }, (session) => session.rows(statement));

  beforeAll(async () => {
    const { url, staging } = await server('hive');
    Object.assign(connection, { url, staging: `${staging}/${database}` });
    await withSession(connection, {}, (session) => session.execute(`create database ${database}`));
  });

  afterAll(async () => {
    await withSession(connection, {}, async (session) => {
      for (const name of [database, connection.ledgerDatabase])
        await session.execute(`drop database if exists ${name} cascade`);
    });
    await closeIdleSessions();
  });

  /** With `on` among the options it is a merge. */
  const step = (table, options): [any, any] => {
    const keys = { connection: 'hive', table: `${database}.${table}`, ...options };
    return [hiveSink, (options.on ? mergeOptions : writeOptions).parse(keys)];
  };

  const read = (table) =>
    withSession(connection, {}, async (session) => {
      const info = await session.describe({ database, name: table });
      if (!info) return [];
      const schema = [...info.columns, ...info.partitionColumns];
      const batches = [];
      for await (const batch of (await session.query(`select * from ${database}.${table}`, { schema })).batches)
        batches.push(batch);
      return batches;
    });

  return {
    database,
    connection,
    sql,
    step,
    read,
    rows: async (table) => sorted(await textRows(await read(table))),
    tables: async () => (await sql('show tables')).flat(),

    write(table, batch, options = {}, more = {}) {
      const [sink, parsed] = step(table, options);
      return writeTable(sink, { connection, options: parsed, schema: batch.schema, batches: [batch], ...more });
    },

    /** Stages a write. Each call of `commit` is then another attempt. */
    async staged(table, batch, options = {}, more = {}) {
      const [sink, parsed] = step(table, options);
      const warnings = [];
      const { context, close } = openCallContext({ warn: (message) => warnings.push(message) });
      const common = {
        connection,
        options: parsed,
        commitKey: hex(),
        schema: batch.schema,
        rows: batch.length,
        ...more,
      };
      const request = () => ({ ...common, context: { ...context, attempt: hex(6) } });
      const { state } = await sink.begin(request());
      const task = { index: 0, count: 1, firstRow: 0, rows: batch.length, batches: [batch] };
      const receipts = batch.length === 0 ? [] : [(await sink.stage(request(), state, task)).receipt];
      return {
        ...{ request, state, receipts, warnings },
        commit: () => sink.commit(request(), state, receipts),
        cleanup: () => sink.cleanUp(request(), state).finally(close),
      };
    },
  };
}
