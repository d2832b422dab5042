/** Incremental loads whose column, key or graph would lose rows with no word. */
import { expect, test } from 'vitest';
import { warehouse } from '../clients/hive/write-support.ts';
import { lading, until, writeFiles } from '../support/cli.ts';
import { linesOf, useSharedTemporal, workplace } from './support.ts';

useSharedTemporal();
const hive = warehouse();

const append = { uses: 'file.write', from: 'rows', path: 'out', format: 'csv', mode: 'append' };
const warningsOf = ({ steps }) =>
  Object.values<any>(steps)
    .flatMap(({ warnings }) => warnings ?? [])
    .join('\n');

/** Each call of `load` runs the pipeline on a JSON Lines file of these rows. */
async function loader(incremental, save: object = append, files = {}) {
  const place = await workplace(files);
  const load = (rows, own = incremental) => {
    writeFiles(place.folder, { 'in.jsonl': rows.map((row) => JSON.stringify(row)).join('\n') });
    return place.run({ name: 'p', steps: { rows: { uses: 'file.read', path: 'in.jsonl', incremental: own }, save } });
  };
  return { ...place, load };
}

test.each([
  ['2024-03-01T12:00:00+07:00', '2024-03-01T06:00:00Z', 'offset from UTC'],
  ['2024-03-02T01:00:00Z', '2024-03-01T20:00:00-08:00', 'later than the watermark'],
  ['2024-03-01T12:00:00Z', '2024-03-01T12:00:00.5Z', 'later than the watermark'],
  ['9', '10', '10 sorts before 9'],
  ['order-99', 'order-100', '10 sorts before 9'],
  ['31/01/2024', '01/02/2024', 'dates that are not written as'],
])('text %s and then %s, which sorts below it, is told', async (first, second, cause) => {
  const { load } = await loader({ column: 'at' });
  await load([{ at: first }]);
  const report = await load([{ at: first }, { at: second }]);
  expect([report.status, warningsOf(report)]).toEqual(['completed', expect.stringContaining(cause)]);
});

test.each([
  ['20240131', '20240201'],
  ['000099', '000100'],
  ['2024-03-01T12:00:00Z', '2024-03-02T01:00:00Z'],
  ['apple', 'pear'],
])('text %s and then %s, which sorts well, has no warning', async (first, second) => {
  const { load, folder } = await loader({ column: 'at' });
  const rows = [{ at: first }, { at: second }];
  expect([await load(rows.slice(0, 1)), await load(rows), await load(rows)].map(warningsOf)).toEqual(['', '', '']);
  expect(linesOf(folder, 'out')).toEqual([first, second]);
});

test('a watermark in the future is told by each run that it holds rows back from', async () => {
  const { run, folder } = await workplace();
  const steps = { rows: { uses: 'file.read', path: 'in.csv', incremental: { column: 'day' } }, save: append };
  for (const days of ['2099-01-01', '2099-01-01\n2024-01-01']) {
    writeFiles(folder, { 'in.csv': `day\n${days}\n` });
    expect(warningsOf(await run({ name: 'p', steps }))).toMatch(/2099-01-01, which is in the future.*watermark reset/);
  }
});

const order = (status, id = 1) => ({ day: '2024-03-01', id, status });

test('a row that changes under its key is told, and lands once the key is removed', async () => {
  const { load, folder } = await loader({ column: 'day', key: ['id'] });
  await load([order('open'), order('open', 2)]);
  const changed = [order('paid'), order('open', 2), order('open', 3)];
  for (const _ of [1, 2]) expect(warningsOf(await load(changed))).toMatch(/left out 1 row that changed.*remove "key"/);
  for (const _ of [1, 2]) expect(warningsOf(await load(changed, { column: 'day' }))).toBe('');
  expect(linesOf(folder, 'out').map((line) => line.slice(11))).toEqual(['1,open', '1,paid', '2,open', '3,open']);
});

const hiveConfig = () => ({ 'lading.yaml': { connections: { hive: { type: 'hive', ...hive.connection } } } });
const merge = (table) => ({
  uses: 'hive.merge',
  from: 'rows',
  connection: 'hive',
  table: `${hive.database}.${table}`,
  on: ['id'],
});

test('a merge takes each version of a row', async () => {
  await hive.sql(
    "create table versions (day string, id int, status string) stored as orc tblproperties ('transactional'='true')",
  );
  const { load } = await loader({ column: 'day', key: ['id'] }, merge('versions'), hiveConfig());
  const written = [];
  for (const status of ['open', 'paid', 'paid']) written.push((await load([order(status)])).steps.save.rows);
  expect([written, await hive.rows('versions')]).toEqual([[1, 1, 0], [['2024-03-01', '1', 'paid']]]);
});

test('when only the plain read of a union changes, an overwrite and a merge happen, and an append warns', async () => {
  await hive.sql("create table unioned (id int, v string) stored as orc tblproperties ('transactional'='true')");
  const { run, folder } = await workplace({ ...hiveConfig(), 'new.csv': 'id,v\n1,a\n', 'plain.csv': 'id,v\n2,old\n' });
  const steps = {
    news: { uses: 'file.read', path: 'new.csv', incremental: { column: 'id' } },
    plain: { uses: 'file.read', path: 'plain.csv' },
    rows: { uses: 'sql', query: 'from news union all from plain' },
    added: append,
    replaced: { ...append, path: 'all.csv', mode: 'overwrite', onlyNewRows: true },
    merged: merge('unioned'),
  };
  expect((await run({ name: 'p', steps })).error).toBeUndefined();
  writeFiles(folder, { 'plain.csv': 'id,v\n2,new\n' });
  expect(warningsOf(await run({ name: 'p', steps }))).toMatch(/^It left out 1 row, since no incremental read[^\n]*$/);
  expect([linesOf(folder, 'out'), linesOf(folder, 'all.csv'), (await hive.rows('unioned')).join(' ')]).toEqual([
    ['1,a', '2,old'],
    ['2,new'],
    '1,a 2,new',
  ]);
});

test('an incremental read into an overwrite warns in a run, a dry run and validate', async () => {
  const pipeline = {
    name: 'p',
    steps: {
      rows: { uses: 'file.read', path: 'in.csv', incremental: { column: 'id' } },
      save: { ...append, mode: 'overwrite' },
    },
  };
  const { run, client, folder } = await workplace({ 'p.json': pipeline, 'in.csv': 'id\n1\n' });
  expect(warningsOf(await client.dryRun(pipeline, { baseDir: folder }))).toContain('onlyNewRows');
  expect(warningsOf(await run(pipeline))).toContain('onlyNewRows');
  expect(await lading(['validate', 'p.json'], { cwd: folder })).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^save: warning: .*onlyNewRows/),
  });
});

test('four runs from one watermark report what each wrote, and the next loads the rest', async () => {
  let [arrived, open] = [0, false];
  const meet = async () => {
    arrived++;
    await until('all have read', () => open);
  };
  const counts = [100, 400, 700, 1000];
  const csv = (count) => `id\n${Array.from({ length: count }, (_, i) => i).join('\n')}\n`;
  const files = {
    'lading.yaml': { worker: { concurrency: 8 } },
    ...Object.fromEntries(counts.map((count) => [`${count}.csv`, csv(count)])),
  };
  const { run, folder } = await workplace(files, { tasks: { meet } });
  const steps = {
    rows: { uses: 'file.read', path: '{{count}}.csv', incremental: { column: 'id' } },
    meet: { uses: 'task', activity: 'meet', needs: 'rows' },
    save: { ...append, needs: 'meet' },
  };
  const load = (count) => run({ name: 'p', params: { count }, steps });
  const running = Promise.all(counts.map(load));
  open = await until('all have read', () => arrived === counts.length);
  const saves = (await running).map((report) => report.steps.save);
  expect(saves.map(({ rows }) => rows).filter(Boolean)).toEqual([linesOf(folder, 'out').length]);
  expect(
    saves.filter(({ outcome, warnings }) => outcome === 'committed' && /committed first/.test(warnings[0])),
  ).toHaveLength(3);
  await load(1000);
  expect(linesOf(folder, 'out')).toEqual(csv(1000).split('\n').slice(1, -1).sort());
});
