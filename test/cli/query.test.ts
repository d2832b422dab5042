import { expect, test } from 'vitest';
import { write } from '../clients/files/support.ts';
import { lading, project, startLading } from '../support/cli.ts';
import { table } from '../support/rows.ts';

test('joins files and prints exact values in each format', async () => {
  const cwd = project({ 'in/a.csv': 'id;name\n007;日本\n008;"a\nb"\n' });
  await write(cwd, { path: 'n.orc' }, table({ id: 'string', n: 'bigint' }, [['007', '9007199254740993']]));
  const sql = "select name, n from 'in/*.csv' left join 'n.orc' using (id) order by id";
  const printed = async (...flags: string[]) => (await lading(['query', sql, ...flags], { cwd })).stdout;
  expect(await printed()).toBe(
    'name                 n\n----  ----------------\n日本  9007199254740993\na\\nb              NULL\n(2 rows)\n',
  );
  expect(await printed('--format', 'csv', '-o', 'delimiter=;')).toBe('name,n\n日本,9007199254740993\n"a\nb",\n');
  expect(await printed('--json')).toBe('[\n{"name":"日本","n":9007199254740993},\n{"name":"a\\nb","n":null}\n]\n');
});

test('a misspelt option is bad usage', async () => {
  const outcome = await lading(['query', "from 'a.csv'", '-o', 'delimeter=;'], { cwd: project({ 'a.csv': 'a\n1' }) });
  expect(outcome).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('"delimiter"') });
});

test('a closed pipe ends it quietly', async () => {
  const { child, done } = startLading(['query', 'from range(1000000)', '--csv'], { cwd: project() });
  child.stdout!.once('data', () => child.stdout!.destroy());
  expect(await done).toMatchObject({ code: 0, stderr: '' });
});

test('CSV output can keep a spreadsheet from running its text', async () => {
  const sql = "select '=1+1' as t, -1 as n";
  for (const flags of [['--escape-formulas'], ['-o', 'escapeFormulas=true']])
    expect((await lading(['query', sql, '--csv', ...flags], { cwd: project() })).stdout).toMatch(
      /^t,n\n"?'=1\+1"?,-1\n$/,
    );
});
