import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LadingError } from '../../src/core/errors.ts';
import { writeFiles } from '../support/cli.ts';
import { linesOf, useSharedTemporal, workplace } from './support.ts';

useSharedTemporal();

const ROWS = `id,"the ""kind""",amount,at
1,a,1.00,2024-03-01 10:00:00
2,it's,1.01,2024-03-01 11:00:00
2,a,,2024-03-01 12:00:00
4,z,-5.00,2024-03-01 13:00:00
`;
const kind = 'the "kind"';
const params = { run_time: '2024-03-01 14:00:00' };

const pipeline = (rules, more = {}) => ({
  name: 'p',
  steps: {
    rows: { uses: 'file.read', path: 'in.csv' },
    checked: { uses: 'check', from: 'rows', rules },
    unchecked: { uses: 'file.write', from: 'rows', path: 'all.csv', mode: 'overwrite' },
    ...more,
  },
});

test('every kind of rule passes on good rows and fails the run before any write on bad ones', async () => {
  const { run, folder } = await workplace({ 'in.csv': ROWS });
  const broken = await run(
    pipeline([
      { notNull: ['id', 'amount'] },
      { unique: 'id' },
      { accepted: { column: kind, values: ['a', "it's"] } },
      { range: { column: 'amount', min: 0, max: '1.005' } },
      { rowCount: { min: 5 } },
      { freshness: { column: 'at', within: '59m' } },
      { sql: 'amount < id -- a comment', name: 'below the id' },
      { sql: 'select * from rows where id > 1' },
    ]),
    { params },
  );
  expect(broken.steps.checked.error.replace(/\. Mend.*/, '').split('; ')).toEqual([
    'notNull amount: broken by 1 of 4 rows (row 3)',
    'unique id: broken by 2 of 4 rows (row 2, row 3)',
    `accepted ${kind}: broken by 1 of 4 rows (row 4)`,
    'range amount: broken by 2 of 4 rows (row 2, row 4)',
    'rowCount: there are 4 rows, fewer than 5',
    'freshness at: no value is within 59m of run_time',
    'below the id: broken by 2 of 4 rows (row 1, row 3)',
    'sql: its query finds 3 rows',
  ]);
  expect(readdirSync(folder)).not.toContain('all.csv');

  const rules = [
    { notNull: 'id' },
    { unique: ['id', kind] },
    { accepted: { column: 'id', values: [1, 2, 4] } },
    { range: { column: 'at', min: '2024-03-01', max: '{{run_time}}' } },
    { rowCount: { min: 4, max: 4 } },
    { freshness: { column: 'at', within: '1h' } },
    { sql: '"at" < $run_time' },
    { sql: 'select * from rows where id > 4' },
  ];
  expect(await run(pipeline(rules), { params })).toMatchObject({
    status: 'completed',
    steps: { checked: { rows: 4 }, unchecked: { rows: 4 } },
  });
});

test('a rule can warn, or set rows aside with their reasons', async () => {
  const { run, folder } = await workplace({ 'in.csv': ROWS });
  const rules = [
    { unique: 'id', onFail: 'setAside' },
    { notNull: 'amount', onFail: 'setAside', name: "it's empty" },
    { range: { column: 'amount', min: 0 }, onFail: 'warn' },
  ];
  const { steps } = await run(
    pipeline(rules, {
      good: { uses: 'file.write', from: 'checked', path: 'good.csv' },
      why: { uses: 'sql', query: 'select id, rejected_reason from checked_rejected' },
      bad: { uses: 'file.write', from: 'why', path: 'bad.csv' },
    }),
  );
  expect(steps.checked.warnings).toContain('range amount: broken by 1 of 4 rows (row 4).');
  expect(linesOf(folder, 'good.csv')).toEqual(['1,a,1.00,2024-03-01 10:00:00', '4,z,-5.00,2024-03-01 13:00:00']);
  expect(linesOf(folder, 'bad.csv').map((line) => line.replaceAll('"', ''))).toEqual(
    expect.arrayContaining(['2,unique id', "2,unique id; it's empty"]),
  );
});

test('a retry checks the rows that it reads again, though the write after the check is done', async () => {
  let broken = true;
  const flaky = ({ batches }) => {
    if (broken) throw new LadingError('Permanent', 'No.');
    return batches;
  };
  const { client, start, folder } = await workplace({ 'in.csv': 'id\n1\n' }, { tasks: { flaky } });
  const steps = {
    rows: { uses: 'file.read', path: 'in.csv' },
    checked: { uses: 'check', from: 'rows', rules: [{ sql: 'id > 0' }] },
    a: { uses: 'file.write', from: 'checked', path: 'a.csv' },
    passed: { uses: 'task', activity: 'flaky', from: 'rows', needs: 'a' },
    b: { uses: 'file.write', from: 'passed', path: 'b.csv' },
  };
  const first = await start({ name: 'p', steps });
  expect((await first.result()).steps.a.status).toBe('completed');
  broken = false;
  writeFiles(folder, { 'in.csv': 'id\n-1\n' });
  const { error } = await (await client.runs.retry(first.id)).result();
  expect([linesOf(folder, 'b.csv'), error]).toEqual([[], expect.stringContaining('broken by 1 of 1 rows')]);
});

test('the first broken rows are named by their key, or by their numbers among many parts', async () => {
  const { run } = await workplace();
  const steps = (more) => ({
    rows: { uses: 'sql', query: "select range + 1 as id, 'k' as kind from range(500000)" },
    checked: { uses: 'check', from: 'rows', rules: [{ sql: 'rows.id % 120000 > 0' }], ...more },
  });
  const error = async (more) => (await run({ name: 'p', steps: steps(more) })).error;
  expect(await error({})).toContain('4 of 500000 rows (row 120000, row 240000, row 360000, ...)');
  expect(await error({ key: ['id', 'kind'] })).toContain('(id = 120000 and kind = k, id = 240000 and');
});
