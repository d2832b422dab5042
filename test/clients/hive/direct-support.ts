import { buffer } from 'node:stream/consumers';
import { beforeAll, expect, onTestFinished } from 'vitest';
import { withMetastore } from '../../../src/clients/hive/client/metastore/client.ts';
import { acquireLocks } from '../../../src/clients/hive/client/metastore/locks.ts';
import { getTable } from '../../../src/clients/hive/client/metastore/tables.ts';
import {
  abort,
  allocateWriteId,
  begin,
  commit,
  listTransactions,
  OPERATION,
  openTransactions,
} from '../../../src/clients/hive/client/metastore/transactions.ts';
import { encodeOrc } from '../../../src/formats/orc/index.ts';
import { LocalStore } from '../../../src/storage/local-store.ts';
import { table } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';
import { open, readRows } from './read-support.ts';
import { hex, warehouse } from './write-support.ts';

export const ACID = "stored as orc tblproperties ('transactional'='true', 'no_auto_compaction'='true')";
export const INSERT_ONLY = "tblproperties ('transactional'='true', 'transactional_properties'='insert_only')";

export const people = (...ids) =>
  table(
    { id: 'int', name: 'string' },
    ids.map((id) => [id, `name ${id}`]),
  );

/** A `warehouse` with a metastore. `direct` is the same connection with no HiveServer2 behind its URL. */
export function directWarehouse() {
  const hive = warehouse();
  const direct: any = {};
  beforeAll(async () => {
    hive.connection.metastore = (await server('hive')).metastore;
    Object.assign(direct, hive.connection, {
      url: `jdbc:hive2://127.0.0.1:1/${hive.database}`,
      user: `user_${hex(4)}`,
    });
  });
  const metastore = (work) => withMetastore(direct, {}, work) as Promise<any>;
  const describe = (name) => metastore((client) => getTable(client, { database: hive.database, name }));
  const read = (name, more = {}, options = {}) =>
    readRows(direct, { table: name, readMode: 'direct', ...options }, more);
  return {
    ...hive,
    direct,
    metastore,
    describe,
    readDirect: read,
    openDirect: (name, more = {}, options = {}) => open(direct, { table: name, readMode: 'direct', ...options }, more),
    writeDirect: (name, batch, options = {}, more = {}) =>
      hive.write(name, batch, { mode: 'append', writeMode: 'direct', ...options }, { connection: direct, ...more }),
    stageDirect: (name, batch, options = {}, more = {}) =>
      hive.staged(name, batch, { mode: 'append', writeMode: 'direct', ...options }, { connection: direct, ...more }),
    folder: async (name) => (await describe(name)).location.replace(/^file:/, ''),

    async all(...statements) {
      for (const statement of statements) await hive.sql(statement);
    },

    /** Gives the rows, once both ways have given the same. */
    async agreed(name) {
      const rows = await read(name);
      expect(rows).toEqual(await hive.rows(name));
      return rows;
    },

    /** The open transactions of this file's direct connection. */
    async transactions() {
      const all = await metastore(listTransactions);
      const own = new Set(all.filter((info) => info.text(3) === direct.user).map((info) => info.i64(1)));
      return (await metastore(openTransactions)).filter(({ transaction }) => own.has(transaction));
    },

    /** Waits until the compaction's folders are there. The cleaner comes later. */
    async compact(name, kind, partition = '') {
      await hive.sql(`alter table ${name} ${partition && `partition (${partition})`} compact '${kind}'`);
      const states = async () =>
        (await hive.sql('show compactions'))
          .filter((row) => row[1] === hive.database && row[2] === name)
          .map((row) => row[5]);
      await expect
        .poll(async () => (await states()).filter((state) => /initiated|working/.test(state)), {
          timeout: 180_000,
          interval: 300,
        })
        .toEqual([]);
      expect(await states()).not.toContain('failed');
    },
  };
}

/** Opens a transaction by hand, as another program that writes Hive's files would. */
export async function foreignWrite(hive, name) {
  const transaction = await hive.metastore((client) => begin(client, hex(), 'write'));
  const target = { database: hive.database, name };
  const writeId = await hive.metastore((client) => allocateWriteId(client, transaction, target));
  // The lock records the write, without which Hive would soon forget that it was aborted.
  await hive.metastore((client) => acquireLocks(client, transaction, [{ table: target, operation: OPERATION.insert }]));
  const end = (how) => () => hive.metastore((client) => how(client, transaction));
  onTestFinished(end(abort));
  return { transaction, writeId, id: String(writeId).padStart(7, '0'), commit: end(commit), abort: end(abort) };
}

/** The bytes of an ACID file of `people`. Each event is a write id, a row id, and the row or the write that deletes it. */
export async function eventFile(events: [number, number, { id: number } | { deletedBy: number }][]) {
  const batch = table(
    {
      operation: 'int',
      originalTransaction: 'bigint',
      bucket: 'int',
      rowId: 'bigint',
      currentTransaction: 'bigint',
      row: 'struct<id:int,name:string>',
    },
    events.map(([writeId, rowId, what]) =>
      'id' in what
        ? [0, writeId, 536870912, rowId, writeId, [what.id, `name ${what.id}`]]
        : [2, writeId, 536870912, rowId, what.deletedBy, null],
    ),
  );
  const [writeId, rowId] = events.at(-1);
  return orcFile(batch, {
    metadata: { 'hive.acid.key.index': `${writeId},536870912,${rowId};`, 'hive.acid.version': '2' },
  });
}

export function orcFile(batch, options = {}) {
  return buffer(encodeOrc(batch.schema, [batch], options));
}

export function put(path, content) {
  return new LocalStore(path).write('', content);
}

export const idsOf = (rows) => rows.map(([id]) => Number(id)).sort((a, b) => a - b);
export const range = (from, count) => Array.from({ length: count }, (_, i) => from + i);
