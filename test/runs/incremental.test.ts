import { rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LadingError } from '../../src/core/errors.ts';
import { until, writeFiles } from '../support/cli.ts';
import { linesOf, useSharedTemporal, workplace } from './support.ts';

useSharedTemporal();

const save = (from, path) => ({ uses: 'file.write', from, path, format: 'csv' });
const source = (incremental, more = {}) => ({ uses: 'file.read', path: 'in.csv', incremental, ...more });
const csv = (header, rows) => `${[header, ...rows].join('\n')}\n`;

test('ties and late rows land once, losing .lading repeats nothing, and the watermark can be shown and reset', async () => {
  const { run, client, folder } = await workplace();
  const pipeline = {
    name: 'p',
    steps: { rows: source({ column: 'at', key: ['id'], lag: '10m' }, { columns: ['id'] }), save: save('rows', 'out') },
  };
  const rows: string[] = [];
  const load = async (...more) => {
    rows.push(...more);
    writeFiles(folder, { 'in.csv': csv('id,at', rows) });
    rmSync(join(folder, '.lading'), { recursive: true, force: true });
    const report = await run(pipeline);
    return report.error ?? report.steps.save.rows;
  };
  expect(await load('1,2024-01-01 09:00:00', '2,2024-01-01 10:00:00.000000001')).toBe(2);
  expect(await load()).toBe(0);
  expect(
    await load('3,2024-01-01 10:00:00.000000001', '4,2024-01-01 09:50:00.000000001', '5,2024-01-01 09:50:00'),
  ).toBe(2);
  expect(await load('2,2024-01-01 10:05:00')).toBe(1);
  expect(linesOf(folder, 'out')).toEqual(['1', '2', '2', '3', '4']);

  const options = { baseDir: folder };
  expect(await client.watermarks(pipeline, options)).toEqual([
    {
      step: 'rows',
      destination: expect.stringContaining('out'),
      column: 'at',
      value: '2024-01-01 10:05:00',
      commits: 3,
    },
  ]);
  expect(await client.watermarks({ ...pipeline, name: 'other' }, options)).toMatchObject([{ value: null }]);
  await client.resetWatermarks(pipeline, options);
  expect(linesOf(folder, 'out')).toHaveLength(5);
  expect(await load()).toBe(6);
  expect(await load('7,')).toMatch(/NULL .* column "at"/);
});

test('with no key, any series of arrivals within the lag ends with each row as often as the source has it', async () => {
  const { run, folder } = await workplace();
  const arrivals = fc.array(fc.tuple(fc.integer({ min: -2, max: 2 }), fc.constantFrom('a', 'b')), {
    minLength: 1,
    maxLength: 6,
    size: 'max',
  });
  const rows: string[] = [];
  let high = 0;
  for (const [i, batch] of fc.sample(arrivals, { seed: 7, numRuns: 7 }).entries()) {
    const added = batch.map(([offset, text]) => `${high + offset},${text}`);
    high = Math.max(...[...rows, ...added].map((row) => Number.parseInt(row, 10)));
    rows.push(...added);
    writeFiles(folder, { [`in/${i}.csv`]: csv('n,text', added) });
    const read = source({ column: 'n', lag: 2 }, { path: 'in', splitBytes: 1 });
    expect((await run({ name: 'p', steps: { rows: read, save: save('rows', 'out') } })).error).toBeUndefined();
    expect(linesOf(folder, 'out')).toEqual(rows.toSorted());
  }
  expect(new Set(rows).size).toBeLessThan(rows.length);
});

test('each destination has its own watermark, and of two runs from one watermark only one lands', async () => {
  let [broken, meeting, arrived] = [true, false, 0];
  const pass = async function* ({ batches }) {
    if (broken)
      await until('the other destination is written', () => linesOf(folder, 'a').length > 0).then(() =>
        Promise.reject(new LadingError('Permanent', 'No.')),
      );
    if (meeting)
      await until(
        'both runs have read',
        (
          (mine) => () =>
            arrived >= Math.max(2, mine)
        )(++arrived),
      );
    yield* batches;
  };
  const { run, folder } = await workplace({ 'in.csv': csv('id', ['1', '2']) }, { tasks: { pass } });
  const steps = {
    rows: source({ column: 'id' }),
    a: save('rows', 'a'),
    passed: { uses: 'task', activity: 'pass', from: 'rows' },
    b: save('passed', 'b'),
  };
  expect((await run({ name: 'p', steps })).status).toBe('failed');

  [broken, meeting] = [false, true];
  writeFiles(folder, { 'in.csv': csv('id', ['1', '2', '3']) });
  const reports = await Promise.all([run({ name: 'p', steps }), run({ name: 'p', steps })]);
  expect(reports.map(({ error }) => error)).toEqual([undefined, undefined]);
  expect([linesOf(folder, 'a'), linesOf(folder, 'b')]).toEqual([
    ['1', '2', '3'],
    ['1', '2', '3'],
  ]);

  const twice = { rows: steps.rows, a: steps.a, again: save('rows', './a') };
  expect((await run({ name: 'p', steps: twice })).error).toMatch(/same incremental rows/);
});

test('a read that one destination shares with a second read of its own is loaded, and a task between runs once', async () => {
  let calls = 0;
  const pass = ({ batches }) => {
    calls++;
    return batches;
  };
  const { run, folder } = await workplace({ 'in.csv': 'id\n1\n', 'more.csv': 'id\n2\n' }, { tasks: { pass } });
  const steps = {
    rows: source({ column: 'id' }),
    more: source({ column: 'id' }, { path: 'more.csv' }),
    a: save('rows', 'a'),
    both: { uses: 'sql', query: 'from rows union all from more' },
    passed: { uses: 'task', activity: 'pass', from: 'both' },
    b: save('passed', 'b'),
  };
  expect((await run({ name: 'p', steps })).error).toBeUndefined();
  expect([linesOf(folder, 'a'), linesOf(folder, 'b'), calls]).toEqual([['1'], ['1', '2'], 1]);
});

test.each([
  ['its column turns to text', { column: 'id', key: ['id'] }, ['9,1.50', '10,1.50'], ['x,1.50'], /"id", which is now/],
  ['a tied row has another text', { column: 'id' }, ['1,1.50'], ['2,none'], /"amount" was decimal.* is now string/],
])('a load stops, and doubles nothing, when an inferred type changes so that %s', async (_, keys, old, more, error) => {
  const { run, folder } = await workplace({ 'in.csv': csv('id,amount', old) });
  const pipeline = { name: 'p', steps: { rows: source(keys), save: save('rows', 'out') } };
  await run(pipeline);
  writeFiles(folder, { 'in.csv': csv('id,amount', [...old, ...more]) });
  const report = await run(pipeline);
  expect([linesOf(folder, 'out'), report.error]).toEqual([old.toSorted(), expect.stringMatching(error)]);
});

test('a column that was all NULL may get a type between loads', async () => {
  const { run, folder } = await workplace({ 'in.csv': 'id,amount\n1,\n' });
  const pipeline = { name: 'p', steps: { rows: source({ column: 'id' }), save: save('rows', 'out') } };
  await run(pipeline);
  writeFiles(folder, { 'in.csv': 'id,amount\n1,\n1,2.50\n' });
  expect([(await run(pipeline)).error, linesOf(folder, 'out')]).toEqual([undefined, ['1,', '1,2.50']]);
});

test('a destination that changes with the day, and so would get all the rows each day, is refused', async () => {
  const { run, folder } = await workplace({ 'in.csv': 'id\n1\n', 'in/2024-01-01.csv': 'id\n2\n' });
  const daily = (rows) =>
    run({ name: 'p', steps: { rows, save: save('rows', 'out/{{run_date}}') } }, { params: { run_date: '2024-01-01' } });
  await expect(daily(source({ column: 'id' }))).rejects.toThrow(/steps\.save\.path: .*run_date/);
  await daily(source({ column: 'id' }, { path: 'in/{{run_date}}.csv' }));
  expect(linesOf(folder, 'out/2024-01-01')).toEqual(['2']);
});

test('a check on another branch also sees the rows of a destination that is behind', async () => {
  const { run, folder } = await workplace({ 'in.csv': 'id\n-1\n1\n' });
  const first = { rows: source({ column: 'id' }), a: save('rows', 'a') };
  await run({ name: 'p', steps: first });
  const checked = { uses: 'check', from: 'rows', rules: [{ sql: 'id > 0' }] };
  const { error } = await run({ name: 'p', steps: { ...first, checked, b: save('rows', 'b') } });
  expect([linesOf(folder, 'b'), error]).toEqual([[], expect.stringContaining('broken by 1 of 2 rows')]);
});

test('the retry for one destination is not failed by the check of another, which has no rows left', async () => {
  let broken = true;
  const flaky = ({ batches }) => {
    if (broken) throw new LadingError('Permanent', 'No.');
    return batches;
  };
  const { client, start, folder } = await workplace({ 'in.csv': 'id\n1\n' }, { tasks: { flaky } });
  const steps = {
    rows: source({ column: 'id' }),
    checked: { uses: 'check', from: 'rows', rules: [{ rowCount: { min: 1 } }] },
    a: save('rows', 'a'),
    passed: { uses: 'task', activity: 'flaky', from: 'rows', needs: 'a' },
    b: save('passed', 'b'),
  };
  const first = await start({ name: 'p', steps });
  await first.result();
  broken = false;
  const { error } = await (await client.runs.retry(first.id)).result();
  expect([error, linesOf(folder, 'a'), linesOf(folder, 'b')]).toEqual([undefined, ['1'], ['1']]);
});
