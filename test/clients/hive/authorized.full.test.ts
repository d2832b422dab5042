/** Hive with SQL-standard authorization, as a user who is no admin and has only the documented grants. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { closeIdleSessions, withSession } from '../../../src/clients/hive/client/session.ts';
import { hiveSink } from '../../../src/clients/hive/sink.ts';
import { mergeOptions, writeOptions } from '../../../src/clients/hive/write/options.ts';
import { writeTable } from '../../../src/engine/direct/tables.ts';
import { lading, project, ROOT, writeFiles } from '../../support/cli.ts';
import { sorted, table } from '../../support/rows.ts';
import { releaseServer, server } from '../../support/servers.ts';
import { failure, readRows, run, unique } from './read-support.ts';

const DIRECT_INSERT = 'hive.acid.direct.insert.enabled';
const ACID = "stored as orc tblproperties ('transactional'='true')";
/** The admin owns it. */
const sales = unique('sales');
let hive;
let connection;

const admin = (...statements) => run({ url: hive.url, user: hive.admin }, 'set role admin', ...statements);
const grant = (rights, name) => `grant ${rights} on table ${name} to user \`${hive.user}\``;
const held = async (name) => sorted(await admin(`select * from ${name}`));
const rows = (...given) => table({ id: 'int', k: 'string' }, given);

/** With `on` among the options it is a merge. Gives the warnings. */
async function write(name, batch, options, more = {}) {
  const warnings = [];
  const keys = { connection: 'hive', table: name, ...options };
  const parsed = (options.on ? mergeOptions : writeOptions).parse(keys);
  await writeTable(hiveSink, {
    connection: { ...connection, ...more },
    options: parsed,
    schema: batch.schema,
    batches: [batch],
    warn: (message) => warnings.push(message),
  });
  return warnings;
}

/** A table of the admin's with the row `(1, 'a')`. */
async function granted(rights, columns = '(id int, k string)') {
  const name = `${sales}.${unique('t')}`;
  await admin(
    `create table ${name} ${columns} ${ACID}`,
    `insert into ${name} values (1, 'a')`,
    ...(rights ? [grant(rights, name)] : []),
  );
  return name;
}

beforeAll(async () => {
  hive = await server('hive-authorized');
  connection = { url: hive.url, user: hive.user, staging: hive.staging };
  await admin(`create database ${sales}`);
});

afterAll(async () => {
  await closeIdleSessions();
  await releaseServer('hive-authorized');
});

test('the main job keeps exactly the visits from Colorado, through the command', async () => {
  const states = "case n % 5 when 0 then 'Colorado' when 1 then null when 2 then 'colorado' else 'Utah' end";
  await admin(
    'drop table if exists hivesampletable',
    'drop table if exists sampletable_colorado',
    `create external table hivesampletable (clientid string, state string, querydwelltime double, sessionid bigint)
     row format delimited fields terminated by '\\t' tblproperties ('external.table.purge'='true')`,
    `insert into hivesampletable select concat('c', n), ${states}, if(n % 3 = 0, null, n / 8), 9007199254740993 + n
     from (select posexplode(split(space(999), ' ')) as (n, blank)) t`,
    grant('select', 'hivesampletable'),
  );
  const expected = Array.from({ length: 200 }, (_, i) => i * 5).map((n) => [
    `c${n}`,
    'Colorado',
    n % 3 === 0 ? null : String(n / 8),
    String(9007199254740993n + BigInt(n)),
  ]);
  await expect(run(connection, 'set role admin')).rejects.toThrow("doesn't belong to role admin");
  const cwd = project({ 'lading.yaml': { connections: { hive: { type: 'hive', ...connection } } } });
  // The first run creates the table, and the second overwrites it.
  for (const _ of [1, 2]) {
    const { json } = await lading(['run', join(ROOT, 'examples/colorado.yaml'), '--json'], { cwd });
    expect(json.status, JSON.stringify(json)).toBe('completed');
    expect(await held('sampletable_colorado')).toEqual(sorted(expected));
  }
  expect((await admin('show create table sampletable_colorado')).join()).toContain('OrcSerde');
  expect((await admin('show tables')).flat()).toEqual(['hivesampletable', 'sampletable_colorado']);
  expect(readdirSync(hive.staging)).toEqual([]);
});

test('select is enough for a staged read, and for a fetch of nested values that needs a job', async () => {
  const name = await granted('select');
  expect(await readRows(connection, { table: name, readMode: 'staged' })).toEqual([['1', 'a']]);
  const query = `select array(k, null) ks from ${name} order by ks`;
  expect(await readRows(connection, { query, readMode: 'fetch' })).toEqual([['["a",null]']]);
});

test('each write lands with its grants, and before that names the one that is missing', async () => {
  const name = await granted('');
  const refuses = async (work, right) => {
    const before = await held(name);
    const error = await failure(work());
    expect(error.kind).toBe('Permanent');
    expect(error.message).toMatch(new RegExp(`${right}.*name=${name}.*Grant this to the connection's user`));
    expect(await held(name)).toEqual(before);
  };
  const append = () => write(name, rows([2, 'b']), { mode: 'append' });
  const merge = () => write(name, rows([2, 'c'], [3, 'd']), { on: ['id'] });
  const overwrite = () => write(name, rows([4, 'e']), { mode: 'overwrite' });
  await refuses(() => readRows(connection, { table: name }), 'SELECT');
  await admin(grant('select', name));
  await refuses(append, 'INSERT');
  await admin(grant('insert', name));
  expect(await append()).toEqual([expect.stringMatching(`client set ${DIRECT_INSERT}.*confwhitelist.append`)]);
  expect((await held(name)).join(' ')).toBe('1,a 2,b');
  await refuses(overwrite, 'DELETE');
  await refuses(merge, '(UPDATE|DELETE)');
  await admin(grant('update, delete', name));
  await merge();
  expect((await held(name)).join(' ')).toBe('1,a 2,c 3,d');
  await overwrite();
  expect((await held(name)).join(' ')).toBe('4,e');
  const wider = table({ id: 'int', k: 'string', n: 'int' }, [[5, 'f', 6]]);
  await refuses(() => write(name, wider, { mode: 'append', schemaDrift: 'addColumns' }), 'OWNERSHIP');
  expect(readdirSync(hive.staging)).toEqual([]);
});

test('a partitioned table is appended to, overwritten by partition and merged into', async () => {
  const name = await granted('select, insert, update, delete', '(id int) partitioned by (k string)');
  await write(name, rows([2, 'a'], [3, 'b']), { mode: 'append' });
  await write(name, rows([4, 'b'], [5, 'c']), { mode: 'overwrite' });
  await write(name, rows([5, 'c'], [6, 'd']), { on: ['id', 'k'] }, { staging: undefined });
  expect((await held(name)).join(' ')).toBe('1,a 2,a 4,b 5,c 6,d');
});

test("a new table and a ledger need their database's ownership, and staging needs its folder", async () => {
  const ownership = new RegExp(`OWNERSHIP.*DATABASE, name=${sales}`);
  await expect(write(`${sales}.fresh`, rows([2, 'b']), {})).rejects.toThrow(ownership);
  const name = await granted('select, insert');
  const append = (more) => write(name, rows([2, 'b']), { mode: 'append' }, more);
  await expect(append({ ledgerDatabase: sales })).rejects.toThrow(/ledgerDatabase.*OWNERSHIP/);
  await admin(`grant select, insert on table ${name} to user stranger`);
  await expect(append({ user: 'stranger', ledgerDatabase: unique('ledger') })).rejects.toThrow(/URI, name=.*staging/);
  expect(await held(name)).toEqual([['1', 'a']]);
});

test('one incremental read feeds the same table on two servers, but not twice on one', async () => {
  const plain = await server('hive');
  const name = `default.${unique('twin')}`;
  const other = { url: plain.url, staging: plain.staging };
  const alias = { ...other, url: plain.url.replace('127.0.0.1', 'localhost') };
  const connections = { prod: connection, dr: other, alias };
  const save = (to, needs?) => ({
    uses: 'hive.write',
    from: 'rows',
    connection: to,
    table: name,
    mode: 'append',
    needs,
  });
  const read = { uses: 'file.read', path: 'in.csv', incremental: { column: 'id' } };
  const cwd = project({
    'lading.yaml': {
      connections: Object.fromEntries(Object.entries(connections).map(([key, one]) => [key, { type: 'hive', ...one }])),
    },
    'one.json': { name: 'p', steps: { rows: read, dr: save('dr') } },
    'both.json': { name: 'p', steps: { rows: read, dr: save('dr'), prod: save('prod') } },
    'twice.json': { name: 'p', steps: { rows: read, dr: save('dr'), alias: save('alias', 'dr') } },
  });
  const load = async (file, ids) => {
    writeFiles(cwd, { 'in.csv': `id\n${ids.join('\n')}\n` });
    return (await lading(['run', file, '--json'], { cwd })).json;
  };
  await load('one.json', [1, 2]);
  expect((await load('both.json', [1, 2, 3])).steps).toMatchObject({ dr: { rows: 1 }, prod: { rows: 3 } });
  expect([(await held(name)).join(), sorted(await run(other, `select * from ${name}`)).join()]).toEqual([
    '1,2,3',
    '1,2,3',
  ]);
  expect((await load('twice.json', [1, 2, 3, 4])).error).toContain('same incremental rows');
  await run(other, `drop table ${name}`);
});

test('an old partition is checked, and one that Hive will not describe gets a warning', async () => {
  const name = `${sales}.${unique('t')}`;
  await admin(
    `create external table ${name} (id int) partitioned by (rate string) stored as parquet`,
    `insert into ${name} values (1, '19'), (2, '007')`,
    `alter table ${name} partition column (rate decimal(6,2))`,
    `alter table ${name} add columns (k string)`,
    grant('select, insert', name),
  );
  const append = (row) =>
    write(name, table({ id: 'int', k: 'string', rate: 'decimal(6,2)' }, [row]), { mode: 'append' });
  expect((await failure(append([3, 'lost', '19']))).message).toContain('lacks the column "k"');
  await append([4, null, '19']);
  expect(await append([5, null, '7'])).toContainEqual(expect.stringContaining('hive.typecheck.on.insert'));
  expect((await held(name)).map(([id]) => id)).toEqual(['1', '2', '4', '5']);
});

describe('settings', () => {
  test('the server accepts all that the code sends, but for the two that a write can do without', async () => {
    const folder = join(ROOT, 'src/clients/hive');
    const keys = readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((path) => path.endsWith('.ts') && !/^(?:direct|definition|client\/(?:discovery|url))/.test(path))
      .flatMap((path) => [
        ...readFileSync(join(folder, path), 'utf8').matchAll(/'((?:hive|tez|orc|parquet|mapred\w*)\.[\w.]+)'[:;]/g),
      ]);
    const refused = new Set();
    await withSession(connection, {}, async (session) => {
      for (const [, key] of keys) if (!(await session.accepts({ [key]: 'false' }))) refused.add(key);
    });
    expect(keys.length).toBeGreaterThan(10);
    expect([...refused].sort()).toEqual([DIRECT_INSERT, 'hive.typecheck.on.insert']);
  });

  test('a refused key of a step, a connection or a URL is named, with the fix and without its value', async () => {
    const name = await granted('select, insert');
    const settings = { 'hive.exec.reducers.max': '2', 'hive.local.time.zone': 'Asia/Tokyo' };
    for (const work of [
      () => readRows(connection, { table: name, settings }),
      () => readRows(connection, { table: name, settings, readMode: 'staged' }),
      () => readRows({ ...connection, settings }, { table: name }),
      () => readRows({ ...connection, url: `${hive.url}?hive.local.time.zone=Asia/Tokyo` }, { table: name }),
      () => write(name, rows([2, 'b']), { mode: 'append', settings }),
    ]) {
      const { kind, message } = await failure(work());
      expect(kind).toBe('Permanent');
      expect(message).toMatch(/client set hive.local.time.zone\. .*remove it.*confwhitelist.append/);
      expect(message).not.toContain('Tokyo');
    }
    const off = { mode: 'append', settings: { [DIRECT_INSERT]: false } };
    await expect(write(name, rows([2, 'b']), off)).rejects.toThrow(`client set ${DIRECT_INSERT}.`);
    expect(await held(name)).toEqual([['1', 'a']]);
  });

  test('a refused key is no obstacle where the server has that value already', async () => {
    const name = await granted('select, insert');
    const settings = { [DIRECT_INSERT]: 'true' };
    expect(await write(name, rows([2, 'b']), { mode: 'append' }, { settings })).toEqual([]);
    expect((await held(name)).join(' ')).toBe('1,a 2,b');
  });
});
