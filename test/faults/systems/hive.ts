/** Hive, written through HiveServer2 or directly, and read back through HiveServer2. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { HiveReader } from '../../support/hive-reader.ts';
import { portOf, type Servers } from '../servers.ts';
import { type Family, localParts, pathsIn, type System, type Target } from '../system.ts';

/** Hive itself ends the transaction of a HiveServer2 that died, once its time-out has passed. */
const REAPED_MS = 150_000;

const target = (name: string, options: Target['options'], shape?: Target['shape']): Target => ({
  name,
  options,
  shape,
  effect: options.on ? 'upsert' : options.mode === 'overwrite' ? 'replace' : 'append',
  guarantee: name === 'external' ? 'at-least-once' : 'atomic',
});

function createStatement(table: string, { name, options }: Target) {
  const columns = options.partitionBy
    ? '(id bigint, note string) partitioned by (part string)'
    : '(id bigint, part string, note string)';
  const [kind, property] = name === 'external' ? ['external', 'external.table.purge'] : ['', 'transactional'];
  return `create ${kind} table if not exists ${table} ${columns} stored as orc tblproperties ('${property}'='true')`;
}

/** Only the direct lane knows the metastore, since its sweep would abort any other lane's transactions. */
async function start(servers: Servers, folder: string, lane: string, isDirect: boolean): Promise<System> {
  const { url, metastore, staging: sandboxStaging } = await servers.up('hive');
  const reader = new HiveReader(portOf(url));
  const database = lane.replaceAll('-', '_');
  const staging = join(folder, 'hive-staging');
  const warehouse = join(sandboxStaging, '../managed', `${database}.db`);
  mkdirSync(staging, { recursive: true });
  await reader.ask(`create database if not exists ${database}`);
  const tables = async () => (await reader.ask(`show tables in ${database}`)).flat();
  const transactions = async () =>
    (await reader.ask('show transactions'))
      .filter((row) => row[1] === 'OPEN' && row.join().includes(' lading:') === isDirect)
      .map(([id]) => `transaction ${id}`);
  const locks = async () =>
    (await reader.ask('show locks')).filter(([, name]) => name?.startsWith(database)).map(([id]) => `lock ${id}`);
  const hive = { type: 'hive', url, staging, ledgerDatabase: `${database}_ledger`, callTimeout: '40s' };
  return {
    config: { connections: { hive: isDirect ? { ...hive, metastore } : hive } },
    async open(one, name) {
      const table = `${database}.${name}`;
      if (one.shape !== 'creates') await reader.ask(createStatement(table, one));
      const keys = { connection: 'hive', table, ...(isDirect && { writeMode: 'direct' }), ...one.options };
      return {
        write: { uses: one.options.on ? 'hive.merge' : 'hive.write', ...keys },
        read: { uses: 'hive.read', connection: 'hive', table, readMode: isDirect ? 'direct' : 'fetch' },
        rows: async () =>
          (await tables()).includes(name) ? reader.ask(`select cast(id as string) id, part, note from ${table}`) : [],
        drop: () => reader.ask(`drop table if exists ${table} purge`),
      };
    },
    staged: async () => [
      ...localParts(staging, /\/[^./]+\.orc$/),
      ...localParts(warehouse, /\.hive-staging_lading_\w+\/[^./]+$/),
    ],
    async leftovers() {
      let held = [...(await transactions()), ...(await locks())];
      // HiveServer2 opens transactions for other lanes all the time, so only those that stay count.
      for (const end = Date.now() + REAPED_MS; !isDirect && held.length > 0 && Date.now() < end; ) {
        const now = [...(await transactions()), ...(await locks())];
        held = held.filter((one) => now.includes(one));
        if (held.length > 0) await sleep(3000);
      }
      const files = pathsIn(warehouse).filter((path) => /lading_/.test(path.slice(warehouse.length)));
      return [...held, ...pathsIn(staging), ...files, ...(await tables()).filter((name) => name.startsWith('lading_'))];
    },
    close: () => reader.close(),
  };
}

export const hive: Family = {
  name: 'hive',
  targets: [
    target('append', { mode: 'append' }),
    target('overwrite', { mode: 'overwrite' }),
    target('merge', { on: ['id'] }),
    target('errorIfExists', { mode: 'errorIfExists' }, 'creates'),
    target('incremental', { mode: 'append' }, 'incremental'),
    target('stream', { mode: 'append' }, 'stream'),
    target('ignore', { mode: 'ignore' }, 'creates'),
    target('external', { mode: 'append' }),
    target('read', { mode: 'append' }, 'source'),
  ],
  marks: {
    stage: /^create .*\/write-/,
    commit: /^hive \w+ (from \(select s|merge into|alter table .* rename)/,
    result: /^hive FetchResults select/,
  },
  widths: { read: 6, prepare: 12, stage: 2, check: 20, commit: 3, settle: 6, end: 3 },
  faults: ['cut', 'stall', 'expire', 'disk-full', 'restart-hiveserver2', 'restart-metastore'],
  share: 14,
  lanes: 2,
  start: (servers, folder, lane) => start(servers, folder, lane, false),
};

export const hiveDirect: Family = {
  name: 'direct',
  targets: [
    target('append', { mode: 'append', partitionBy: ['part'] }),
    target('overwrite', { mode: 'overwrite' }),
    target('errorIfExists', { mode: 'errorIfExists' }, 'creates'),
    target('ignore', { mode: 'ignore', partitionBy: ['part'] }, 'creates'),
    target('incremental', { mode: 'append' }, 'incremental'),
    target('stream', { mode: 'append' }, 'stream'),
    target('read', { mode: 'append' }, 'source'),
  ],
  marks: {
    stage: /^create .*\.hive-staging_lading/,
    commit: /^metastore commit_txn/,
    result: /^metastore get_valid_write_ids/,
  },
  widths: { read: 6, prepare: 16, stage: 2, check: 24, settle: 5, end: 3 },
  faults: ['cut', 'stall', 'disk-full', 'restart-metastore'],
  share: 14,
  lanes: 1,
  start: (servers, folder, lane) => start(servers, folder, lane, true),
};
