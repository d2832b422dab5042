/** Writes and reads that could damage a folder, or take all the time or memory. */
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import picomatch from 'picomatch';
import { expect, onTestFinished, test, vi } from 'vitest';
import { globMatcher } from '../../../src/clients/files/client/glob.ts';
import { pyarrow } from '../../formats/orc/support.ts';
import { script } from '../../sandbox/script.ts';
import { seeded } from '../../support/arbitrary.ts';
import { project, ROOT } from '../../support/cli.ts';
import { table } from '../../support/rows.ts';
import { read, readText, tree, write } from './support.ts';

const append = { path: 'out', mode: 'append' };
const keyed = (...rows) => table({ v: 'int', k: 'string' }, rows);

test('a partition whose path is too long, or whose folder is in the way, is refused before the commit', async () => {
  const folder = project();
  const names = Array.from({ length: 17 }, (_, i) => `k${i}`);
  const columns = { v: 'int', ...Object.fromEntries(names.map((name) => [name, 'string'])) };
  const add = (v, text) =>
    write(folder, { ...append, partitionBy: names }, table(columns, [[v, ...names.map(() => text)]]));
  await add(1, 'a');
  writeFileSync(join(folder, 'out/k0=b'), '');
  const before = tree(folder);
  await expect(add(2, 'x'.repeat(245))).rejects.toThrow(/over \d+ bytes. Nothing was written/);
  await expect(add(2, 'b')).rejects.toThrow('it is a file, not a folder');
  expect(tree(folder)).toEqual(before);
  rmSync(join(folder, 'out/k0=b'));
  await add(3, 'a');
  expect((await read(folder, { path: 'out' })).rows.map(([v]) => v)).toEqual(['1', '3']);
});

test('a partition folder that may not be written is refused before the commit', async () => {
  const folder = project();
  const options = { ...append, partitionBy: 'k' };
  const isRoot = process.geteuid() === 0;
  // Root may write anywhere, so the test gives up that right meanwhile.
  const code = `
    import { chmodSync } from 'node:fs';
    const [, { files }, { fileSink }, { batchOf }] = await Promise.all(
      ['formats/parquet/index', 'clients/files/definition', 'clients/files/sink', 'data/values/values'].map((name) => import(dist + name + '.js')));
    const schema = [{ name: 'v', type: { kind: 'int32' } }, { name: 'k', type: { kind: 'string' } }];
    const options = (path) => files.steps['file.write'].options.parse({ ...${JSON.stringify(options)}, path });
    const add = (path, ...rows) => lib.writeTable(fileSink, { options: options(path), schema, batches: [batchOf(schema, rows)] });
    await add('warm', [0, 'a']);
    if (${isRoot}) {
      chmodSync('.', 0o777);
      process.setuid(65534);
    }
    await add('out', [1, 'a']);
    for (const mode of [0o000, 0o555]) {
      chmodSync('out/k=a', mode);
      await add('out', [2, 'a'], [2, 'b']).catch((error) => console.log(error.message));
    }
    await add('out', [3, 'b']);
    chmodSync('out/k=a', 0o755);`;
  const dist = `const dist = ${JSON.stringify(pathToFileURL(join(ROOT, 'dist/src/')))};`;
  const { stdout, stderr } = await script('src/engine/direct/tables.js', dist + code, folder).done;
  expect(stdout, stderr).toMatch(/^(Cannot write in .*k=a: permission was denied.*\n){2}$/);
  expect((await read(folder, { path: 'out' })).rows.join(' ')).toBe('1,a 3,b');
});

test.each(['parquet', 'orc', 'csv'])('an append of other columns to %s warns, unless a key decides', async (format) => {
  const folder = project();
  const add = (columns, more = {}) =>
    write(
      folder,
      { ...append, format, ...more },
      table(Object.fromEntries(columns.map((name) => [name, 'int'])), [columns.map(() => 1)]),
    );
  await add(['a', 'b']);
  await expect(add(['a', 'b', 'c'], { schemaDrift: 'fail' })).rejects.toThrow('has no column "c"');
  await expect(add(['a'], { missingColumns: 'fail' })).rejects.toThrow('the rows lack: "b"');
  expect((await add(['B', 'a'])).warnings).toBe('');
  expect((await add(['a'])).warnings).toMatch(/"b".*missingColumns/);
  expect((await add(['a', 'b', 'c'])).warnings).toMatch(/"c".*schemaDrift/);
  expect((await add(['a', 'd'], { schemaDrift: 'addColumns', missingColumns: 'allow' })).warnings).toBe('');
  expect((await read(folder, { path: 'out' })).rows).toHaveLength(5);
});

test("an append is compared with the columns of another program's folder", async () => {
  const folder = project();
  mkdirSync(join(folder, 'out'));
  await pyarrow(folder, "import pyarrow.parquet as pq; pq.write_table(pa.table({'v': [1]}), 'out/0.parquet')");
  expect((await write(folder, append, keyed([2, 'a']))).warnings).toContain('has no column "k"');
});

test('an empty partitioned write leaves a file that pyarrow reads, until there are rows', async () => {
  const folder = project();
  const seen = () =>
    pyarrow(
      folder,
      "import pyarrow.parquet as pq; t = pq.read_table('out'); print(json.dumps([t.column_names, t.num_rows]))",
    );
  const steps = [
    [{ mode: 'append' }, [], 0],
    [{ mode: 'append' }, [], 0],
    [{ mode: 'append' }, [[1, 'a']], 1],
    [{ mode: 'overwrite', partitionOverwrite: 'dynamic' }, [], 1],
    [{ mode: 'overwrite' }, [], 0],
    [{ mode: 'overwrite', partitionOverwrite: 'dynamic' }, [[2, 'b']], 1],
  ] as const;
  for (const [options, rows, count] of steps) {
    await write(folder, { path: 'out', partitionBy: 'k', ...options }, keyed(...rows));
    const own = await read(folder, { path: 'out' });
    expect([await seen(), own.types, own.rows.length]).toEqual([[['v', 'k'], count], { v: 'int', k: 'string' }, count]);
    expect(readdirSync(join(folder, 'out')).filter((name) => name.endsWith('.parquet'))).toHaveLength(1 - count);
  }
});

test('rows that are scattered over many partitions give each one file, up to a limit that a key raises', async () => {
  const folder = project();
  const rows = Array.from({ length: 3000 }, (_, v) => [v, `k${v % 300}`]);
  const options = { ...append, format: 'csv', partitionBy: 'k' };
  vi.stubEnv('LADING_TEST_PIECE_ROWS', '500');
  onTestFinished(() => void vi.unstubAllEnvs());
  await expect(write(folder, { ...options, maxPartitions: 299 }, keyed(...rows))).rejects.toThrow(
    'more than 299 partitions',
  );
  expect(tree(folder)).toEqual([]);
  await write(folder, options, keyed(...rows));
  expect(tree(folder).filter((path) => path.endsWith('.csv'))).toHaveLength(300);
  expect((await read(folder, { path: 'out' })).rows.map(String).sort()).toEqual(rows.map(String).sort());
});

test('JSON whose rows each have a key of their own is refused, unless its columns are chosen', async () => {
  const lines = Array.from({ length: 20_000 }, (_, i) => `{"k${i}":1}`).join('\n');
  await expect(readText('in.jsonl', lines)).rejects.toThrow(/20000 different keys.*limit is then 5000/);
  const { rows } = await read(project({ 'in.jsonl': lines }), { path: 'in.jsonl' }, { columns: ['k19999'] });
  expect([rows.length, rows.at(-1)]).toEqual([20_000, ['1']]);
});

test('a glob of many stars ends, and matches what picomatch does', async () => {
  const folder = project({ [`${'a'.repeat(60)}.csv`]: 'n\n1\n' });
  await expect(read(folder, { path: `${'*a'.repeat(14)}b` })).rejects.toThrow('No file');
  await expect(read(folder, { path: `${'*[ab]?'.repeat(14)}b` })).rejects.toThrow('No file');
  await expect(read(folder, { path: `${'*{a,aa}'.repeat(14)}b` })).rejects.toThrow('too many *');
  expect((await read(folder, { path: `${'*a'.repeat(14)}.csv` })).rows).toEqual([['1']]);
  const text = (...parts) =>
    fc.array(fc.constantFrom(...parts), { minLength: 1, maxLength: 7 }).map((some) => some.join(''));
  const globs = text('*', '*', 'a', 'b', '.', '?', '[ab]', '[!a]', '{a,bb}', '/', '**', '\\*');
  const options = { dot: true, noextglob: true, nonegate: true, posix: true, windows: false };
  const agrees = fc.property(globs, fc.array(text('a', 'b', '.', '/', '*'), { minLength: 30 }), (glob, paths) => {
    const [own, theirs] = [globMatcher(glob), picomatch(glob, options)];
    expect(paths.filter(own)).toEqual(paths.filter((path) => theirs(path)));
  });
  fc.assert(agrees, seeded(500));
});
