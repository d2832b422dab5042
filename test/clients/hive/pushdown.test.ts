import { beforeAll, expect, test } from 'vitest';
import { pushDown } from '../../../src/clients/hive/read/pushdown.ts';
import { withContext } from '../../../src/engine/direct/call.ts';
import { applyFilter, parseWhere } from '../../../src/sql/where/index.ts';
import { textRows } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';
import { open, ownDatabase, readRows, run } from './read-support.ts';

const { connection } = ownDatabase();
let schema;
const batches = [];

beforeAll(async () => {
  const rows = [
    "1, 'NaN', 'NaN', 'a', 'abc', '😀', '1969-12-31 23:59:58.5', '1000-01-01', '-0.01'",
    "2, '0.1', '-0.0', 'a b', 'ab ', '\\uFF21', '2024-03-10 02:30:00.000000001', '2024-02-29', '1.10'",
    "3, '16777216', '0.30000000000000004', 'b', 'ab', 'a%_\\\\', '2024-03-10 02:30:00.9999', '9999-12-31', '99999999999999999999.99'",
    "4, '-Infinity', '5e-324', '', '', '', '2030-01-01 00:00:00', '1582-10-04', '0'",
    '5, null, null, null, null, null, null, null, null',
  ];
  await run(
    connection,
    'create table t (id int, f float, d double, c char(4), v varchar(3), s string, at timestamp, day date, n decimal(22,2)) stored as orc',
    `insert into t values ${rows.map((row) => `(${row})`)}`,
  );
  const reader = await open(connection, { table: 't', readMode: 'fetch' });
  schema = reader.schema;
  for await (const batch of reader.batches) batches.push(batch);
});

/** The ids that match, and the condition that Hive is given. */
async function judge(where) {
  const filter = await parseWhere(where, schema, {});
  const matching = await withContext({}, (context) => textRows(applyFilter(batches as any, filter, context)));
  return { where, ids: matching.map(([id]) => id), condition: pushDown(filter.predicate, schema, []).condition };
}

const LITERALS = {
  f: ['0.1::float', '0', '16777216'],
  d: ['0', '0.30000000000000004', "'NaN'::double"],
  c: ["'a'", "'a   '", "'a b '"],
  v: ["'ab'", "'ab '", "'abcd'"],
  s: ["''", "'a%_\\'", "'Ａ'"],
  at: ["'2024-03-10 02:30:00'", "'2024-03-10 02:30:00.9999'", "'1969-12-31 23:59:58.5'"],
  day: ["'2024-02-29'", "'1582-10-04'"],
  n: ['1.1', '-0.01', '99999999999999999999.99'],
};

test('every condition that is pushed down keeps the rows that match', async () => {
  const wheres = Object.entries(LITERALS).flatMap(([column, values]) => [
    ...values.flatMap((value) => ['=', '<>', '<', '>='].map((op) => `"${column}" ${op} ${value}`)),
    ...['in', 'not in'].map((op) => `"${column}" ${op} (${values.slice(0, 2)})`),
    `"${column}" is null`,
  ]);
  for (const column of ['c', 'v', 's']) {
    for (const pattern of ["'a%'", "'%b'", "'% %'"])
      wheres.push(`${column} like ${pattern}`, `${column} not like ${pattern}`);
  }
  const judged = [];
  for (const where of wheres) judged.push(await judge(where));
  const pushed = judged.filter(({ condition }) => condition !== undefined);
  expect(pushed.length).toBeGreaterThan(60);
  const answers = await run(connection, `select id, ${pushed.map(({ condition }) => `if(${condition}, 1, 0)`)} from t`);
  const lost = pushed.filter(({ ids }, i) => answers.some((row) => ids.includes(row[0]) && row[i + 1] !== '1'));
  expect(lost).toEqual([]);
});

test('where ignores the padding of a char as Hive does, pushed down or not', async () => {
  await run(
    connection,
    'create external table codes (id int, code char(5)) partitioned by (part char(5)) stored as orc',
    `insert into codes values ${['ab', 'ab c', 'a', 'ab\\t', 'b'].map((code, id) => `(${id}, '${code}', '${code}')`)}`,
  );
  const tests = [
    ...['=', '<>', '<', '<=', '>', '>='].flatMap((op) => [`? ${op} 'ab'`, `? ${op} 'ab   '`]),
    ...["? in ('ab', 'b ')", "? not in ('ab', 'b')", "? between 'a' and 'ab'", "not (? = 'ab' or id = 4)"],
    ...["? like '%b'", "? like 'ab %'", "? like 'ab%'", "? like 'a_'", "upper(?) = 'AB'", 'length(?) = 2'],
  ];
  const answers = await run(connection, `select id, ${tests.map((text) => text.replace('?', 'code'))} from codes`);
  const { metastore } = await server('hive');
  const ids = async (readMode, where) =>
    (await readRows({ ...connection, metastore }, { table: 'codes', readMode }, { where, columns: ['id'] })).flat();
  expect(await ids('staged', "code = 'ab' and part = 'ab'")).toEqual(['0']);
  for (const [i, text] of tests.entries()) {
    const expected = answers.flatMap((row) => (row[i + 1] === 'true' ? [row[0]] : [])).sort();
    for (const column of ['code', 'part']) {
      const where = text.replace('?', column);
      expect(await ids('direct', where), where).toEqual(expected);
      if (/^\? (=|in) /.test(text)) expect(await ids('fetch', where), where).toEqual(expected);
    }
  }
});

test.each([
  ['f = 0.1::float', ['2']],
  ['d > 1', ['1']],
  ['d <= 0', ['2']],
  ["c = 'a   '", ['1']],
  ["\"at\" > '2024-03-10 02:30:00.9998' and day >= '2000-01-01' and n <> 0", ['3']],
])("a job that skips by the file's statistics keeps the rows of %s, and drops some others", async (where, ids) => {
  const judged = await judge(where);
  const kept = (
    await run(connection, 'set hive.fetch.task.conversion=none', `select id from t where ${judged.condition}`)
  ).flat();
  expect(judged.ids).toEqual(ids);
  expect(kept).toEqual(expect.arrayContaining(ids));
  expect(kept.length).toBeLessThan(4);
});
