import { appendFileSync, readFileSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { fileSource } from '../../../src/clients/files/source.ts';
import { toParams } from '../../../src/core/param-values.ts';
import { parseSchema } from '../../../src/data/types/type-text.ts';
import { batchOf } from '../../../src/data/values/values.ts';
import { withContext } from '../../../src/engine/direct/call.ts';
import { planRead, readSplits } from '../../../src/engine/reading.ts';
import { encodeOrc } from '../../../src/formats/orc/index.ts';
import { encodeParquet } from '../../../src/formats/parquet/index.ts';
import { LocalStore } from '../../../src/storage/local-store.ts';
import { project, writeFiles } from '../../support/cli.ts';
import { sorted, table, textRows } from '../../support/rows.ts';
import { read, readOptions, tree, write } from './support.ts';

test('columns are matched by name and widened exactly', async () => {
  const folder = project({ 'c/1.csv': 'a,b\n1,x', 'c/2.csv': 'C;A\nz;2,5', 'c/_SUCCESS': '', 'c/README.md': '#' });
  expect(await read(folder, { path: 'c' })).toMatchObject({
    rows: [
      ['1.0', 'x', null],
      ['2.5', null, 'z'],
    ],
    warnings: expect.stringContaining('README.md'),
  });
  await write(folder, { path: 'o/1.orc' }, table({ a: 'bigint' }, [['9007199254740993']]));
  await write(folder, { path: 'o/2.orc' }, table({ b: 'date', a: 'decimal(3,2)' }, [['2024-01-31', '1.25']]));
  expect((await read(folder, { path: 'o' })).rows).toEqual([
    ['9007199254740993.00', null],
    ['1.25', '2024-01-31'],
  ]);
  expect((await read(folder, { path: 'o' }, { columns: ['b'] })).rows).toEqual([[null], ['2024-01-31']]);
  await write(folder, { path: 'o/3.orc' }, table({ a: 'double' }, [[1]]));
  await expect(read(folder, { path: 'o' })).rejects.toThrow(/double in .*3.orc.*schema/);
});

test.each(['csv', 'parquet', 'orc'])('partition values are escaped, and come back from %s', async (format) => {
  const folder = project();
  const rows = ['a/b', '..', 'x=y', '50%', '', null, '__HIVE_DEFAULT_PARTITION__', '日本'].map((k, i) => [
    String(i),
    k,
    '12',
  ]);
  await write(
    folder,
    { path: 'out', format, partitionBy: ['k', 'n'] },
    table({ id: 'int', k: 'string', n: 'string' }, rows),
  );
  expect(tree(folder)).toEqual(expect.arrayContaining(['out/k=a%2Fb', 'out/k=..', 'out/k=x%3Dy', 'out/k=50%25']));
  const found = await read(folder, { path: 'out' });
  expect([sorted(found.rows), found.types.n]).toEqual([rows, 'string']);
  expect((await read(folder, { path: 'out' }, { columns: ['k'], where: "k = 'a/b'" })).rows).toEqual([['a/b']]);
});

test.each(['parquet', 'orc'])('%s that is cut short is named, unless it is pruned', async (format) => {
  const folder = project();
  for (const day of [1, 2]) await write(folder, { path: `t/day=${day}/x.${format}` }, table({ a: 'int' }, [[day]]));
  truncateSync(join(folder, `t/day=2/x.${format}`), 40);
  await expect(read(folder, { path: 't' })).rejects.toThrow(`day=2/x.${format}`);
  expect((await read(folder, { path: 't' }, { where: 'day < 2' })).rows).toEqual([['1', '1']]);
});

test('globs match, and parameters stay text', async () => {
  const folder = project({
    'd (1)/a.csv': 'v\na',
    'd (1)/[a].csv': 'v\nb',
    'd (1)/x/c.csv': 'v\nc',
    'd (1)/*.csv': 'v\nd',
  });
  const values = async (path: string, p = 'x') =>
    (await read(folder, { path }, { params: toParams({ p }) })).rows.flat().sort().join('');
  expect(await values('d (1)/*.csv')).toBe('abd');
  expect(await values('**/{a,c}.csv')).toBe('ac');
  expect(await values('d (1)/[a].csv')).toBe('b');
  expect(await values('d*/{{p}}.csv', '*')).toBe('d');
  expect(await values('d (?)/{{p}}.csv', '[a]')).toBe('b');
  await expect(values('d (1)/x/{{p}}/a.csv', '..')).rejects.toThrow('".."');
  await expect(values('d (1)/x/.{{p}}/a.csv', '.')).rejects.toThrow('".."');
  await expect(values('*.orc')).rejects.toThrow(/No file.*allowEmpty/);
  expect((await read(folder, { path: 'none', allowEmpty: true, schema: { a: 'int' } })).rows).toEqual([]);
});

test.each(['in', 'in/*.csv', 'in/**/*.csv'])('a file that %s takes in but cannot open is named', async (path) => {
  const folder = project({ 'in/a.csv': 'v\n1' });
  for (const name of ['link.csv', '.hidden.csv']) symlinkSync('gone', join(folder, 'in', name));
  writeFileSync(Buffer.concat([Buffer.from(folder), Buffer.from('/in/caf\xe9.csv', 'latin1')]), 'v\n2');
  const { rows, warnings } = await read(folder, { path });
  expect(rows).toEqual([['1']]);
  expect(warnings).toMatch(/^Skipped .*caf\ufffd.csv and 1 more, which cannot be opened/);
  expect((await read(folder, { path: 'in/a*.csv' })).warnings).toBe('');
});

test('a URL with a stray % is refused', async () => {
  const path = `file://${project()}/50%.csv`;
  const refusal = { kind: 'Invalid', message: expect.stringContaining('%25') };
  await expect(read('.', { path })).rejects.toMatchObject(refusal);
  await expect(write('.', { path }, table({ a: 'int' }, [[1]]))).rejects.toMatchObject(refusal);
});

test.each([
  ['varchar(2)', 'abc'],
  ['double', '9007199254740993'],
  ['json', 'abc'],
])('a folder is refused whose value does not fit %s', async (type, value) => {
  const folder = project({ [`t/k=${value}/a.csv`]: 'v\n1' });
  await expect(read(folder, { path: 't', schema: { k: type } })).rejects.toThrow(`value for "k" does not fit ${type}`);
});

test.each(['parquet', 'orc'])('%s with two columns of one name is refused', async (format) => {
  const [field] = parseSchema({ a: 'int' });
  const batch = batchOf([field, field], [[1, 2]]);
  const folder = project();
  await new LocalStore(folder).write(
    `t.${format}`,
    (format === 'orc' ? encodeOrc : encodeParquet)(batch.schema, [batch]),
  );
  await expect(read(folder, { path: `t.${format}` })).rejects.toThrow(`t.${format} has two columns named "a"`);
});

test('with no header, a name that loses its place in schema is refused', async () => {
  const folder = project({ 'a.csv': '1,2' });
  const options = { path: 'a.csv', header: false };
  await expect(read(folder, { ...options, schema: { id: 'int', 2024: 'int' } })).rejects.toThrow(/"2024".*order/);
  expect((await read(folder, { ...options, schema: { id: 'int', y2024: 'int' } })).rows).toEqual([['1', '2']]);
});

test.each(['csv', 'jsonl', 'parquet'])('a map with a NULL key is not written as %s', async (format) => {
  const folder = project();
  const batch = batchOf(parseSchema({ m: 'array<map<string,int>>' }), [[[[['null', 1]], []]], [[[[null, 2]]]]]);
  await expect(write(folder, { path: `t.${format}` }, batch)).rejects.toThrow(/"m".*ow 2.*a map with a NULL key/);
  expect(tree(folder)).toEqual([]);
});

test.each([
  ['t.xlsx', 'Lading writes no .xlsx file'],
  ['~/t.csv', 'does not expand'],
  ['${HOME}/t.csv', 'does not expand'],
])('a write to %s makes no folder of that name', async (path, message) => {
  const folder = project();
  await expect(write(folder, { path }, batchOf(parseSchema({ n: 'int' }), [[1]]))).rejects.toThrow(message);
  expect(tree(folder)).toEqual([]);
});

test('a stream names the files that it skips, with each batch', async () => {
  const warnings: string[] = [];
  const baseDir = project({ 'in/a.csv': 'v\n1', 'in/b.txt': 'v\n2' });
  await withContext({ baseDir, warn: (message) => warnings.push(message) }, async (context) => {
    const request = { options: readOptions({ path: 'in' }), connection: undefined, context };
    const next = (position) =>
      fileSource.follow!(request, { position, spool: context.scratch, reader: '', readers: 1 });
    expect(await next((await next(undefined))!.position)).toBeUndefined();
  });
  expect(warnings).toEqual([expect.stringMatching(/^Skipped .*b.txt, not named as CSV/)]);
});

test('files are pruned by their path and time', async () => {
  const folder = project({ 'in/a.csv': 'v\n1', 'in/b.csv': 'v\n"' });
  const options = { path: 'in', fileColumn: 'f', modifiedColumn: 'm' };
  const { rows } = await read(folder, options, { where: "ends_with(f, 'a.csv')", columns: ['v', 'f'] });
  expect(rows).toEqual([['1', join(folder, 'in/a.csv')]]);
  expect((await read(folder, options, { where: "m < '2000-01-01'" })).summary).toMatch(/^0 CSV files/);
});

test('a file that changes after the plan is an error', async () => {
  const baseDir = project({ 'a.csv': 'v\n1\n' });
  await withContext({ baseDir }, async (context) => {
    const request = { options: readOptions({ path: 'a.csv' }), connection: undefined, context };
    const plan = await planRead(fileSource, request, {});
    appendFileSync(join(baseDir, 'a.csv'), '2\n');
    await expect(textRows(readSplits(fileSource, request, plan, plan.splits))).rejects.toThrow(/a.csv changed/);
  });
});

test('a stream is given each file once', async () => {
  const baseDir = project();
  let position: any;
  const next = () =>
    withContext({ baseDir }, async (context) => {
      const request = { options: readOptions({ path: 'in' }), connection: undefined, context };
      const found = await fileSource.follow!(request, { position, spool: context.scratch, reader: '', readers: 1 });
      if (!found) return undefined;
      position = JSON.parse(JSON.stringify(found.position));
      const batch = { ...request, options: found.options };
      const plan = await planRead(fileSource, batch, {});
      return textRows(readSplits(fileSource, batch, plan, plan.splits));
    });
  expect(await next()).toBeUndefined();
  writeFiles(baseDir, { 'in/b.csv': 'v\n1', 'in/.c.csv': 'v\n9' });
  expect([await next(), await next()]).toEqual([[['1']], undefined]);
  writeFiles(baseDir, { 'in/a.csv': 'v\n2' });
  expect([await next(), await next()]).toEqual([[['2']], undefined]);
});

test('CSV keeps NULL, empty strings and formulas, and warns of rows of only NULL', async () => {
  const folder = project();
  const batch = table({ a: 'string', b: 'string', n: 'int' }, [
    ['=1+1', '', -1],
    [null, null, null],
  ]);
  expect((await write(folder, { path: 'a.csv' }, batch)).warnings).toMatch(/1 row holds only NULL.*nullValue/);
  expect(readFileSync(join(folder, 'a.csv'), 'utf8')).toBe('a,b,n\n=1+1,"",-1\n,,\n');
  await write(folder, { path: 'b.csv', nullValue: '\\N', escapeFormulas: true }, batch);
  expect((await read(folder, { path: 'b.csv', nullValue: '\\N' })).rows).toEqual([
    ["'=1+1", '', '-1'],
    [null, null, null],
  ]);
});

test('an append to one file follows its header, or is refused', async () => {
  const folder = project({ 'a.csv': 'b,a\nx,1', 'b.csv': 'a;b\n1;x\n', 'c.jsonl': '[{"a":1}]' });
  const batch = table({ a: 'int', b: 'string' }, [[2, 'y']]);
  const append = (path: string) => write(folder, { path, mode: 'append' }, batch);
  await append('a.csv');
  expect(readFileSync(join(folder, 'a.csv'), 'utf8')).toBe('b,a\nx,1\ny,2\n');
  await append('d.orc');
  for (const path of ['b.csv', 'c.jsonl', 'd.orc']) await expect(append(path)).rejects.toThrow(/Cannot append.*folder/);
});

test('overwrite replaces everything, or only the partitions written', async () => {
  const folder = project({ 'notes.md': '#' });
  const put = (rows: any[], more = {}) =>
    write(folder, { path: 't', partitionBy: 'k', mode: 'overwrite', ...more }, table({ v: 'int', k: 'string' }, rows));
  const rows = async () => (await read(folder, { path: 't' })).rows.join(' ');
  await put([
    [1, 'a'],
    [2, 'b'],
  ]);
  await put([[3, 'b']], { partitionOverwrite: 'dynamic' });
  expect(await rows()).toBe('1,a 3,b');
  await expect(put([[4, 'c']], { mode: 'append', partitionBy: 'v' })).rejects.toThrow('partitioned by [k]');
  await expect(put([[4, 'c']], { path: '.' })).rejects.toThrow('notes.md');
  await put([[4, 'c']]);
  expect([await rows(), tree(folder).includes('t/k=a')]).toEqual(['4,c', false]);
  await put([]);
  expect(await read(folder, { path: 't' })).toMatchObject({ rows: [], types: { v: 'int', k: 'string' } });
});

test.each(['new/deep/out.parquet', 'new/out'])('a failed write to %s leaves nothing', async (path) => {
  const folder = project();
  await expect(write(folder, { path }, table({ t: 'timestamp' }, [['9999-12-31 23:59:59.9999999']]))).rejects.toThrow(
    '"t"',
  );
  expect(tree(folder)).toEqual([]);
});

test.each(['parquet', 'orc'])('%s is split by its row groups or stripes, and read through gzip', async (format) => {
  const folder = project();
  const [rows, path] = [
    [
      ['1', 'a'],
      ['2', 'b'],
      ['3', 'c'],
    ],
    `x.${format}`,
  ];
  const batches = rows.map((row) => table({ n: 'int', s: 'string' }, [row]));
  const encode = format === 'orc' ? encodeOrc : encodeParquet;
  await new LocalStore(folder).write(path, encode(batches[0].schema, batches, { rowGroupRows: 1, stripeBytes: 1 }));
  expect(await read(folder, { path, splitBytes: 1 })).toMatchObject({
    rows,
    summary: expect.stringContaining('3 splits'),
  });
  writeFiles(folder, { [`${path}.gz`]: gzipSync(readFileSync(join(folder, path))) });
  const converted = await read(
    folder,
    { path: `${path}.gz`, schema: { n: 'string', s: 'binary' } },
    { where: "n > '10'" },
  );
  expect(converted.rows).toEqual([
    ['2', '62'],
    ['3', '63'],
  ]);
});
