/** The plugin of examples/postgres as a user has it: both packages installed from their tarballs, and a user with few rights. */
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { owned, temporalEnv, unique } from '../runs/support.ts';
import { ROOT, startNode, until, writeFiles } from '../support/cli.ts';
import { startPostgres } from '../support/postgres.ts';
import { install, run } from './npm.ts';
import { manifest, typeErrors } from './support.ts';

const PLUGIN = 'lading-connector-postgres';
const cwd = mkdtempSync(join(tmpdir(), 'lading user '));
const postgres = await startPostgres();
const { sql } = postgres;
const env = { ...(await temporalEnv()), POSTGRES_URL: postgres.urlOf('loader') };

beforeAll(async () => {
  await run(ROOT, 'npm', 'pack', '--ignore-scripts', '--pack-destination', cwd);
  await install(cwd, `./lading-${manifest.version}.tgz`);
  const packed = await run(cwd, 'npm', 'pack', '--silent', './node_modules/lading/examples/postgres');
  await install(cwd, `./lading-${manifest.version}.tgz`, `./${packed.trim()}`);
  const connections = { db: { type: 'postgres', url: '${POSTGRES_URL}' } };
  writeFiles(cwd, { 'lading.yaml': { plugins: [PLUGIN], connections, worker: { threads: 2 } } });
  // These defaults would round floats and change the text of dates, times and bytes.
  sql(`
    create role loader login password '${postgres.password}';
    grant create on schema public to loader;
    alter default privileges grant select, insert, delete on tables to loader;
    alter role loader set datestyle = 'German'; alter role loader set timezone = 'Asia/Kolkata';
    alter role loader set extra_float_digits = -3; alter role loader set bytea_output = 'escape';
    alter role loader set default_transaction_isolation = 'serializable';
    create function gate() returns int stable language sql as 'select 0 from pg_advisory_xact_lock_shared(1)';`);
});

afterAll(async () => {
  await postgres.stop();
  rmSync(cwd, { recursive: true, force: true });
});

const stagingTables = () => sql("select tablename from pg_tables where tablename ~ '^lading_[0-9a-f]{32}'");
const sessions = () => sql("select state from pg_stat_activity where usename = 'loader'");

afterEach(async () => {
  expect(stagingTables()).toEqual([]);
  await until('its sessions have ended', () => sessions().length === 0, 20_000);
});

const start = (args: string[], more = {}) =>
  owned(startNode(['node_modules/.bin/lading', ...args], { cwd, env: { ...env, ...more } }));
const lading = (...args: string[]) => start(args).done;
const read = (table: string, more = {}) => ({ uses: 'postgres.read', connection: 'db', table, ...more });
const write = (from: string, table: string, more = {}) => ({
  uses: 'postgres.write',
  connection: 'db',
  from,
  table,
  ...more,
});

/** The arguments that run these steps. */
function pipeline(steps, name = unique('p')) {
  writeFiles(cwd, { [`${name}.json`]: { name, steps } });
  return ['run', `${name}.json`, '--json', '--worker'];
}

/** The rows that one of two queries has more often than the other, by the text of each. */
function differences(left: string, right: string) {
  const [a, b] = [left, right].map((query) => `select t::text from (${query}) t`);
  return sql(`(${a} except all ${b}) union all (${b} except all ${a})`);
}

/** Holds back every statement that calls gate(), until it is opened. */
async function closedGate() {
  const session = postgres.session();
  const open = () => void session.stdin.end();
  onTestFinished(open);
  session.stdin.write('select pg_advisory_lock(1);\n');
  const locks = (granted: boolean) => sql(`select 1 from pg_locks where objid = 1 and granted = ${granted}`).length;
  await until('the gate is closed', () => locks(true));
  return { open, reached: () => until('a statement waits at the gate', () => locks(false), 60_000) };
}

test('it imports nothing of Lading but lading/connector, and passes the contract suite', async () => {
  const folder = join(cwd, 'node_modules', PLUGIN);
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ts'));
  const imported = files.flatMap((name) => [...readFileSync(join(folder, name), 'utf8').matchAll(/from '([^.].*)';/g)]);
  expect([...new Set(imported.map(([, name]) => name))].sort()).toEqual(['lading/connector', 'pg']);

  cpSync(join(cwd, 'node_modules/lading/examples/postgres'), join(cwd, 'own'), { recursive: true });
  const { code, stdout } = await startNode(['node_modules/.bin/jiti', 'own/test/contract.ts'], { cwd, env }).done;
  expect(code, stdout).toBe(0);
  expect(stdout).toMatch(/pass 12\n. fail 0/);
});

test('its steps have types, in pipelines and in workflows', async () => {
  const using = (keys: string) => `
    import { definePipeline } from 'lading';
    import { type Dataset, steps } from 'lading/workflow';
    import type {} from '${PLUGIN}';
    definePipeline({ name: 'p', steps: { rows: { uses: 'postgres.read', connection: 'db', where: 'id > 1', ${keys} } } });
    const from: Dataset = await steps.postgres.read({ connection: 'db', ${keys} });
    (await steps.postgres.write({ connection: 'db', table: 'b', from, mode: 'append' })).outcome;`;
  writeFiles(cwd, { 'right.ts': using("table: 'a', splits: 4"), 'wrong.ts': using("table: 'a', splits: 'four'") });
  expect(await typeErrors(cwd, ['right.ts'])).toBe('');
  expect((await typeErrors(cwd, ['wrong.ts'])).match(/^wrong\.ts\(\d/gm)).toEqual(['wrong.ts(5', 'wrong.ts(6']);
});

test('an altered table goes through Parquet and back with every value, in ranges of a key that has NULLs', async () => {
  sql(String.raw`
    create type mood as enum ('sad', 'it''s ok');
    create domain cents as numeric(38,2);
    create table "Odd ""name""; --" (
      k bigint, gone int, flag boolean, small smallint, r real, d float8, price cents, loose numeric, "a b" text, v varchar(5),
      c char(4), bytes bytea, id uuid, doc json, day date, at timestamp, instant timestamptz(3), clock time, m mood);
    insert into "Odd ""name""; --" values
      (-9223372036854775808, 1, true, -32768, 'NaN', '-0', -999999999999999999999999999999999999.99, 1e-50, E'\'"\\\n日本 😀', 'ab   ',
       'x', '\x00ff', gen_random_uuid(), '{"n": 9007199254740993, "n": 1}', '0001-01-01', '0001-01-01 00:00:00.000001',
       '2024-03-10 02:30:00.123-08', '23:59:59.999999', 'it''s ok'),
      (9223372036854775807, 2, false, 32767, 1.4e-45, 'Infinity', 0.01, 'NaN', '', '', '', '', null, 'null', '9999-12-31',
       '9999-12-31 23:59:59.999999', '1582-10-10 00:00:00+00', '00:00:00', 'sad');
    insert into "Odd ""name""; --" (k, r, d, "a b")
      select case when n % 7 > 0 then n % 1000 * 9007199254740993 end, n / 7.0, n / 3.0, md5(n::text) from generate_series(1, 120000) n;
    alter table "Odd ""name""; --" drop column gone, add column later int default 7;
    analyze;
    create table same (like "Odd ""name""; --");`);
  const { json } = await lading(
    ...pipeline({
      rows: read('Odd "name"; --', { splitBy: 'k', splits: 6 }),
      file: { uses: 'file.write', from: 'rows', path: 'odd' },
      back: { uses: 'file.read', path: 'odd', needs: 'file' },
      same: write('back', 'same', { mode: 'append' }),
      made: write('rows', 'public.made'),
    }),
  );
  const all = { rows: 120_002 };
  expect(json).toMatchObject({
    status: 'completed',
    steps: { rows: { ...all, splits: { total: 7 } }, same: all, made: all },
  });
  for (const copy of ['same', 'made']) expect(differences('table "Odd ""name""; --"', `table ${copy}`)).toEqual([]);
});

test('the ranges of a key of any ordered type hold each row once', async () => {
  sql(`
    create type pair as (a int, b text);
    create table keyed (p pair, f real, t char(3), b bytea, word text collate "en-x-icu");
    insert into keyed select row(n, 'it''s')::pair, n / 3.0, n % 5, int4send(n), chr(97 + n - 32 * (n / 12))
      from generate_series(1, 20) n;
    insert into keyed values (row(null, null), 'NaN', '', ''), (null, null, null, null), (row(1, null), '-0', e'\\\\', '');`);
  const reads = ['p', 'f', 't', 'b', 'word'].map((splitBy) => [splitBy, read('keyed', { splitBy, splits: 3 })]);
  const { json } = await lading(...pipeline(Object.fromEntries(reads)));
  expect(Object.values<any>(json.steps).map(({ rows, splits }) => [rows, splits?.total])).toEqual(
    Array(5).fill([23, 4]),
  );
});

test("a filter that is pushed down keeps the rows that PostgreSQL's own keeps", async () => {
  sql(`
    create table sifted (id int primary key, small smallint, price numeric(5,2), day date, seen timestamp(0), instant timestamptz);
    insert into sifted select n, nullif(n, 3), n / 4.0, date '2024-01-01' + n, at, at at time zone 'UTC'
      from generate_series(1, 9) n, lateral (select timestamp '2024-01-01' + n * interval '1s') t (at);`);
  const filters = [
    'small < 100000 and id > -9999999999',
    'small > 1.5 and small in (2, 4.5, 70000, 5)',
    'price <= 1.005 or price > 99999',
    'not (small between 2 and 5)',
    "day >= timestamp '2024-01-05 00:00:01'",
    "seen > timestamp '2024-01-01 00:00:04.6'",
    "instant < timestamptz '2024-01-01 02:00:04+02'",
  ];
  const { json } = await lading(
    ...pipeline(Object.fromEntries(filters.map((where, i) => [`f${i}`, read('sifted', { where, splits: 2 })]))),
  );
  expect(json.error).toBeUndefined();
  expect(filters.map((where, i) => [where, json.steps[`f${i}`].rows])).toEqual(
    filters.map((where) => [where, sql(`select id from sifted where ${where}`).length]),
  );
});

test('a row whose key moves while the splits wait is read once, and a read whose worker dies starts again', async () => {
  sql(`
    create table moving as select n as id, n as k from generate_series(1, 1000) n;
    create view gated as select id + gate() as id, k from moving;`);
  const steps = (table: string) => ({
    rows: read('gated', { splitBy: 'k', splits: 4, parallelism: 1, heartbeatTimeout: '5s' }),
    save: write('rows', table),
  });
  let gate = await closedGate();
  const moved = start(pipeline(steps('before_move')));
  await gate.reached();
  sql('update moving set k = 1001 - k');
  gate.open();
  expect((await moved.done).json).toMatchObject({ status: 'completed' });
  expect(differences('table before_move', 'select n, n from generate_series(1, 1000) n')).toEqual([]);

  gate = await closedGate();
  const args = [...pipeline(steps('after_death')), '--id', unique('dies')];
  const killed = start(args);
  await gate.reached();
  killed.child.kill('SIGKILL');
  await killed.done;
  gate.open();
  const warnings = [expect.stringContaining('It started again')];
  expect((await lading(...args)).json).toMatchObject({ status: 'completed', steps: { rows: { warnings } } });
  expect(differences('table after_death', 'table moving')).toEqual([]);
});

test.each([
  ['while it moves the rows', 'trigger held before insert on $table'],
  ['while the server commits', 'constraint trigger held after insert on $table initially deferred'],
])('a write of several splits whose worker dies %s leaves each row once', async (_, trigger) => {
  const table = unique('once').replace('-', '_');
  sql(`
    create table ${table} (id bigint);
    create or replace function held() returns trigger language plpgsql as 'begin perform gate(); return new; end';
    create ${trigger.replace('$table', table)} for each row execute function held();`);
  const rows = { uses: 'sql', query: 'select 9007199254740993 + range as id from range(100)' };
  const args = [
    ...pipeline({ rows, save: write('rows', table, { mode: 'append', heartbeatTimeout: '5s' }) }),
    '--id',
    table,
  ];
  const gate = await closedGate();
  const killed = start(args, { LADING_TEST_PIECE_ROWS: '30' });
  await gate.reached();
  expect([stagingTables().length, sql(`select count(*) from ${table}`)]).toEqual([4, ['0']]);
  killed.child.kill('SIGKILL');
  await killed.done;
  gate.open();
  expect((await lading(...args)).json).toMatchObject({
    status: 'completed',
    steps: { save: { rows: 100, attempts: 2 } },
  });
  expect(differences(`table ${table}`, 'select 9007199254740993 + n from generate_series(0, 99) n')).toEqual([]);
});

test('an incremental load takes only what is new, runs dry, and starts over for a table that was made anew', async () => {
  sql(`
    create table events (id int primary key, at timestamptz);
    insert into events values (1, '2024-01-01 00:00:00.000001Z'), (2, '2024-01-02Z');`);
  const args = pipeline(
    { rows: read('events', { incremental: { column: 'at', key: 'id' } }), save: write('rows', 'loaded') },
    'daily',
  );
  const load = async () => (await lading(...args)).json.steps.save.rows;
  const { json } = await lading(...args, '--dry-run');
  expect(json.steps).toMatchObject({
    rows: {
      sample: [
        ['1', '2024-01-01 00:00:00.000001Z'],
        ['2', '2024-01-02 00:00:00Z'],
      ],
    },
    save: { summary: 'Creates "public"."loaded".' },
  });
  expect(sql("select to_regclass('loaded')")).toEqual(['']);

  expect(await load()).toBe(2);
  sql("insert into events values (3, '2024-01-02Z'), (4, '2024-01-03Z')");
  expect([await load(), await load()]).toEqual([2, 0]);
  expect(differences('table events', 'table loaded')).toEqual([]);
  expect((await lading('watermark', 'show', 'daily.json', '--json')).json).toMatchObject([
    { value: '2024-01-03 00:00:00Z', commits: 2 },
  ]);
  sql('drop table loaded; create table loaded (like events)');
  writeFiles(cwd, {
    'daily.json': readFileSync(join(cwd, 'daily.json'), 'utf8').replace('"loaded"', '"loaded", "mode": "append"'),
  });
  expect(await load()).toBe(4);
});

test('a value that would change is refused without being shown, and the table stays as it was', async () => {
  sql(`
    create table narrow (id int unique, price numeric(5,2), at timestamp(3), code varchar(3), note text, tags int[]);
    insert into narrow (id) values (1);
    create table endless as select 'infinity'::date as day;`);
  writeFiles(cwd, {
    'refused.mjs': `
      import { connect } from 'lading';
      import { tableFromArrays, vectorFromArray, Table, Utf8 } from 'apache-arrow';
      const db = await (await connect()).connection('db');
      const one = (name, ...texts) => new Table({ [name]: vectorFromArray(texts, new Utf8()) });
      const say = (work) => work.then(() => 'done', (error) => error.kind + ' ' + error.message).then(console.log);
      const add = (rows, more) => say(db.write('postgres.write', rows, { table: 'narrow', mode: 'overwrite', ...more }));
      await add(one('price', '1.50', '7.777'));
      await add(one('at', '2024-01-01 00:00:00.7777'));
      await add(one('code', 'ab 7777'));
      await add(one('note', '7777\\0'));
      await add(one('id', '7777', '7777'));
      await add(one('tags', '{7777}'));
      await add(one('x'.repeat(64), '7777'), { table: 'long' });
      await say(db.read('postgres.read', { table: 'endless' }).then((rows) => rows.toTable()));
      await add(one('at', '2024-01-01 00:00:00.9999'), { mode: 'append', allowLoss: ['timestampPrecision'] });
      await db.close();`,
  });
  const { stdout, stderr } = await startNode(['refused.mjs'], { cwd, env }).done;
  expect(stdout.trim().split('\n'), stderr).toEqual(
    [
      /^BadData Column "price", row 2/,
      /^BadData Column "at", row 1.*3 digits/,
      /^BadData Column "code", row 1/,
      /^BadData Column "note", row 1.*NUL/,
      /^BadData .*unique constraint/,
      /^BadData Column "tags" has the type integer\[\]/,
      /^Invalid .*63 bytes/,
      /^BadData .*Column "day"/,
      /^done$/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect(stdout).not.toMatch(/7\.?777/);
  expect(sql('select id, at from narrow order by id')).toEqual(['1|', '|2024-01-01 00:00:00.999']);
});

test('an overwrite does not delete from another table through a foreign key', async () => {
  sql(`
    create table customers (id int primary key, boss int references customers on delete cascade);
    create table orders (customer int references customers on delete cascade);
    insert into customers values (1); insert into orders values (1);`);
  const args = pipeline({
    rows: { uses: 'sql', query: 'select unnest([1, 2]) as id' },
    save: write('rows', 'customers', { mode: 'overwrite' }),
  });
  expect((await lading(...args)).json.error).toMatch(/rows of orders.*orders_customer_fkey/);
  expect([sql('select id from customers'), sql('table orders')]).toEqual([['1'], ['1']]);
  sql(`alter table orders drop constraint orders_customer_fkey,
    add foreign key (customer) references customers deferrable initially deferred`);
  expect((await lading(...args)).json).toMatchObject({ status: 'completed' });
  expect([sql('select id from customers order by id'), sql('table orders')]).toEqual([['1', '2'], ['1']]);
});

test('a database that counts a length in bytes does not cut text short', async () => {
  sql(`
    create database bytes encoding 'SQL_ASCII' template template0 owner loader;
    \\connect bytes
    set role loader; create table codes (code varchar(4));`);
  const args = pipeline({
    rows: { uses: 'sql', query: "select 'ééé' as code" },
    save: write('rows', 'codes', { mode: 'append' }),
  });
  const { json } = await start(args, { POSTGRES_URL: env.POSTGRES_URL.replace(/postgres$/, 'bytes') }).done;
  expect(json.error).toContain('SQLSTATE 22001');
  expect(sql('\\connect bytes\nselect count(*) from codes')).toEqual(['0']);
});

test('`check`, `query` and `sweep` use the connection, and a wrong password is not shown', async () => {
  sql(`
    create table sales as select n as id, n * 0.5 as amount from generate_series(1, 10) n;
    set role loader; create table lading_${'0'.repeat(32)}_ab ();`);
  expect(await lading('check')).toMatchObject({ code: 0, stdout: expect.stringContaining('as loader') });
  const query = ['query', '--connection', 'db', '--csv', 'select count(*) n, max(amount) most from sales where id < 4'];
  expect((await lading(...query)).stdout).toBe('n,most\n3,1.5\n');
  expect((await lading('sweep')).stdout).toContain(`lading_${'0'.repeat(32)}_ab`);

  const refused = await start(pipeline({ rows: read('sales') }), { POSTGRES_URL: postgres.urlOf('loader', 'MARKED') })
    .done;
  expect(refused).toMatchObject({
    code: 1,
    json: { error: expect.stringContaining('password authentication failed') },
  });
  expect(refused.stdout + refused.stderr).not.toContain('MARKED');
});
