import { expect, test } from 'vitest';
import { LadingError } from '../../src/core/errors.ts';
import { writeFiles } from '../support/cli.ts';
import { server } from '../support/servers.ts';
import { asIfForgotten, hanging, linesOf, unique, useSharedTemporal, workplace } from './support.ts';

useSharedTemporal();

const day = { from: '2024-01-01', to: '2024-01-01' };

test('an interval that is cancelled does not stop the others', async () => {
  const first = hanging();
  const wait = (call) => (call.params.run_date === day.from ? first.task(call) : undefined);
  const { client, folder } = await workplace({}, { tasks: { wait } });
  const pipeline = { name: unique('cancel'), steps: { wait: { uses: 'task', activity: 'wait' } } };
  const backfill = await client.backfill(pipeline, { ...day, to: '2024-01-02', baseDir: folder });
  await first.started;
  await (await client.runs.get(`${pipeline.name}-2024-01-01T00:00:00Z`)).cancel();
  expect(await backfill.result()).toMatchObject({ status: 'failed', completed: 1, failed: 1 });
});

test('a backfill that is resumed does not repeat the statements of an interval that failed', async () => {
  let failures = 2;
  const flaky = async () => {
    if (failures-- > 0) throw new LadingError('Permanent', 'No.');
  };
  const kusto = { type: 'kusto', cluster: (await server('kusto')).cluster, database: 'TestDb', auth: 'none' };
  const { client, folder, run } = await workplace({ 'lading.yaml': { connections: { kusto } } }, { tasks: { flaky } });
  const table = unique('Backfilled').replace('-', '_');
  const execute = (command) => ({ uses: 'kusto.execute', connection: 'kusto', command });
  await run({ name: 'p', steps: { create: execute(`.create table ${table} (id: long)`) } });
  const pipeline = {
    name: table,
    steps: {
      add: execute(`.set-or-append ${table} <| print id = 1`),
      flaky: { uses: 'task', activity: 'flaky', needs: 'add' },
    },
  };
  const backfill = async (more = {}) =>
    (await (await client.backfill(pipeline, { ...day, baseDir: folder, ...more })).result()).status;
  const count = async () =>
    (await run({ name: 'p', steps: { rows: { uses: 'kusto.read', connection: 'kusto', table } } })).steps.rows.rows;
  expect([await backfill(), await backfill(), await backfill(), await count()]).toEqual([
    'failed',
    'failed',
    'completed',
    1,
  ]);
  expect([await backfill({ rerun: true }), await count()]).toEqual(['completed', 2]);
});

test("an interval's commit key does not depend on the order of the parameters", async () => {
  let broken = true;
  const after = async () => {
    if (broken) throw new LadingError('Permanent', 'No.');
  };
  const { client, folder } = await workplace({}, { tasks: { after } });
  const steps = {
    rows: { uses: 'sql', query: 'select $a + $b as total' },
    save: { uses: 'file.write', from: 'rows', path: 'out', format: 'csv', mode: 'append' },
    after: { uses: 'task', activity: 'after', needs: 'save' },
  };
  const name = unique('order');
  const backfill = async (params) =>
    (await (await client.backfill({ name, params, steps }, { ...day, baseDir: folder })).result()).status;
  expect(await backfill({ a: 1, b: 2 })).toBe('failed');
  broken = false;
  expect([await backfill({ b: 2, a: 1 }), linesOf(folder, 'out')]).toEqual(['completed', ['3']]);
});

test('the retry of a terminated interval finds its writes, though the mended pipeline has a new parameter', async () => {
  const first = hanging();
  const wait = (call) => (call.params.mended ? undefined : first.task(call));
  const { client, folder } = await workplace({}, { tasks: { wait } });
  const steps = {
    rows: { uses: 'sql', query: 'select 1 as id' },
    save: { uses: 'file.write', from: 'rows', path: 'out', format: 'csv', mode: 'append' },
    wait: { uses: 'task', activity: 'wait', needs: 'save' },
  };
  const name = unique('terminated');
  const id = `${name}-2024-01-01T00:00:00Z`;
  const backfill = await client.backfill({ name, steps }, { ...day, baseDir: folder });
  await first.started;
  await (await client.temporal()).workflow.getHandle(id).terminate();
  await backfill.result();
  const { status } = await (await client.runs.retry(id, { name, params: { mended: true }, steps })).result();
  expect([status, linesOf(folder, 'out')]).toEqual(['completed', ['1']]);
});

test('a backfill that resumes a failed rerun makes its writes, and does not take the old ones for them', async () => {
  let broken = false;
  const flaky = ({ batches }) => {
    if (broken) throw new LadingError('Permanent', 'No.');
    return batches;
  };
  const { client, folder } = await workplace({ 'in.csv': 'id\n1\n' }, { tasks: { flaky } });
  const steps = {
    rows: { uses: 'file.read', path: 'in.csv' },
    passed: { uses: 'task', activity: 'flaky', from: 'rows' },
    save: { uses: 'file.write', from: 'passed', path: 'out.csv', mode: 'overwrite' },
  };
  const name = unique('rerun');
  const backfill = async (more = {}) =>
    (await (await client.backfill({ name, steps }, { ...day, baseDir: folder, ...more })).result()).status;
  await backfill();
  writeFiles(folder, { 'in.csv': 'id\n2\n' });
  broken = true;
  expect(await backfill({ rerun: true })).toBe('failed');
  broken = false;
  expect([await backfill(), linesOf(folder, 'out.csv')]).toEqual(['completed', ['2']]);
});

test('an interval that Temporal has forgotten does not clear its table again, only to find its write done', async () => {
  const kusto = { type: 'kusto', cluster: (await server('kusto')).cluster, database: 'TestDb', auth: 'none' };
  const { client, folder, run } = await workplace({ 'lading.yaml': { connections: { kusto } } });
  const table = unique('Forgotten').replace('-', '_');
  const execute = (command) => ({ uses: 'kusto.execute', connection: 'kusto', command });
  await run({ name: 'p', steps: { create: execute(`.create table ${table} (id: long)`) } });
  const steps = {
    clear: execute(`.clear table ${table} data`),
    rows: { uses: 'sql', query: 'select 1::bigint as id', needs: 'clear' },
    days: { uses: 'sql', query: 'select id, $run_date as day from rows' },
    save: { uses: 'kusto.write', from: 'rows', connection: 'kusto', table, mode: 'append' },
    count: { uses: 'kusto.read', connection: 'kusto', table, needs: 'save' },
    other: execute(`.create-merge table ${table} (id: long)`),
    file: { uses: 'file.write', from: 'days', path: 'out', partitionBy: 'day', mode: 'append', needs: 'other' },
  };
  await (await client.backfill({ name: table, steps }, { ...day, baseDir: folder })).result();
  const again = await asIfForgotten(client, `${table}-2024-01-01T00:00:00Z`);
  expect(again.steps).toMatchObject({
    save: { outcome: 'committed' },
    count: { rows: 1 },
    other: { summary: expect.stringContaining('Not run again') },
  });
});

test('a run whose id is given again when Temporal has forgotten it does not clear its table again', async () => {
  const kusto = { type: 'kusto', cluster: (await server('kusto')).cluster, database: 'TestDb', auth: 'none' };
  const { client, run } = await workplace({ 'lading.yaml': { connections: { kusto } } });
  const table = unique('Named').replace('-', '_');
  const command = (text, needs?) => ({ uses: 'kusto.execute', connection: 'kusto', command: text, needs });
  const steps = {
    create: command(`.create-merge table ${table} (id: long)`),
    clear: command(`.clear table ${table} data`, 'create'),
    rows: { uses: 'sql', query: 'select 1::bigint as id' },
    save: { uses: 'kusto.write', from: 'rows', connection: 'kusto', table, mode: 'append', needs: 'clear' },
    count: { uses: 'kusto.read', connection: 'kusto', table, needs: 'save' },
  };
  await run({ name: 'p', steps }, { id: table });
  expect((await asIfForgotten(client, table)).steps).toMatchObject({
    save: { outcome: 'committed' },
    count: { rows: 1 },
  });
});

test('a range in another date format is refused, with the right one', async () => {
  const { client, folder } = await workplace();
  const pipeline = { name: 'p', steps: { one: { uses: 'sql', query: 'select 1' } } };
  await expect(client.backfill(pipeline, { ...day, from: '1/1/2024', baseDir: folder })).rejects.toThrow(
    '"from" is "1/1/2024", which is no date or time. Write it like 2024-01-31',
  );
});
