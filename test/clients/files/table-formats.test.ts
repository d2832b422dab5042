import { expect, test } from 'vitest';
import { project, writeFiles } from '../../support/cli.ts';
import { table } from '../../support/rows.ts';
import { read, write } from './support.ts';

const commit = (number: number, ...actions: object[]) => ({
  [`t/_delta_log/${String(number).padStart(20, '0')}.json`]: actions.map((action) => JSON.stringify(action)).join('\n'),
});

test.each([
  ['Delta Lake', 'k=1/a.csv', '_delta_log/00000000000000000010.checkpoint.parquet'],
  ['Iceberg', 'data/k=1/a.csv', 'metadata/00001-8a9c.metadata.json'],
  ['Hudi', 'k=1/a.csv', '.hoodie/hoodie.properties'],
  ['Hudi', '2024/01/a.csv', '2024/01/.hoodie_partition_metadata'],
  ['transactional Hive', 'k=1/delta_0000001_0000001_0000/a.csv', 'k=1/delta_0000001_0000001_0000/_orc_acid_version'],
  ['transactional Hive', 'base_0000012_v0000345/a.csv', '_other'],
  ['transactional Hive', 'delete_delta_12345678_12345678_0000/a.csv', '_other'],
  ['Spark streaming', 'k=1/a.csv', '_spark_metadata/0'],
])('a read of a %s table warns, however its path names %s', async (kind, file, sign) => {
  const folder = project({ [`lake/t/${file}`]: 'v\n1', [`lake/t/${sign}`]: '', 'lake/plain/b.csv': 'v\n2' });
  const partition = /^(?:data\/)?k=1/.exec(file)?.[0] ?? '';
  const levels = file.replace(/[^/]+(?=\/)/g, '*');
  for (const path of ['lake', 'lake/t', `lake/t/${partition}`, 'lake/t/**/*.csv', `lake/*/${levels}`]) {
    const { warnings } = await read(folder, { path, format: 'csv' });
    expect(
      warnings.split('\n').filter((line) => line.includes(kind)),
      path,
    ).toHaveLength(1);
  }
  for (const options of [
    { path: 'lake/t/**/*.csv', ignoreTableFormat: true },
    { path: `lake/t/${file}` },
    { path: 'lake/*/b.csv' },
  ])
    expect((await read(folder, options)).warnings, options.path).toBe('');
});

test('folders with such names, but of no table, are plain', async () => {
  const names = ['base_20240131', 'delta_20240101_20240131', 'metadata', 'data', 'my_delta_log'];
  const folder = project(Object.fromEntries(names.map((name) => [`t/${name}/a.csv`, 'v\n1'])));
  for (const path of ['t', 't/*/*.csv'])
    expect(await read(folder, { path })).toMatchObject({ rows: names.map(() => ['1']), warnings: '' });
});

test('a file from which a Delta log has deleted rows is refused, until the log brings it back', async () => {
  const path = 'k=a%20b/old.csv';
  const folder = project({
    't/k=a b/old.csv': 'v\n1',
    't/k=a b/new.csv': 'v\n2',
    ...commit(0, { add: { path } }),
    ...commit(1, { add: { path: 'k=a%20b/new.csv' } }, { remove: { path } }),
  });
  const refusal = /t is a Delta Lake table.*deleted rows that k=a b\/old.csv holds.*ignoreTableFormat/;
  for (const path of ['t', 't/k=a b', 't/*/*.csv']) await expect(read(folder, { path })).rejects.toThrow(refusal);
  expect((await read(folder, { path: 't', ignoreTableFormat: true })).rows).toHaveLength(2);
  writeFiles(folder, commit(2, { add: { path } }));
  expect((await read(folder, { path: 't' })).warnings).toContain('Delta Lake');
  writeFiles(folder, commit(3, { add: { path, deletionVector: { cardinality: 1 } } }, { remove: { path } }));
  await expect(read(folder, { path: 't' })).rejects.toThrow(refusal);
});

test.each(['orc', 'parquet', 'csv'])("Hadoop's folder markers are not taken for %s files", async (format) => {
  const folder = project({ 't/x_$folder$': '', 't/k=1_$folder$': '', 't/k=1/y_$folder$': '' });
  const options = { path: 't', format, partitionBy: 'k' };
  const rows = table({ v: 'int', k: 'int' }, [[7, 1]]);
  await write(folder, options, rows);
  await write(folder, { ...options, mode: 'overwrite' }, rows);
  for (const more of [{}, { path: 't/*', format }])
    expect(await read(folder, { path: 't', ...more })).toMatchObject({ rows: [['7', '1']], warnings: '' });
});
