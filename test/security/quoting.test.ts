/** DuckDB's SQL and paths. KQL is in test/clients/kusto/quote.test.ts, and HiveQL on real servers in test/clients/hive. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bindParams, splitStatements } from '../../src/clients/hive/hiveql/bind.ts';
import { fillPath } from '../../src/clients/kit/paths.ts';
import { sharedEngine } from '../../src/sql/engine.ts';
import { quoteName, quoteText } from '../../src/sql/quote.ts';
import { parseBlobAddress } from '../../src/storage/blob/address.ts';
import { read, write } from '../clients/files/support.ts';
import { seeded } from '../support/arbitrary.ts';
import { project, writeFiles } from '../support/cli.ts';
import { sorted, table } from '../support/rows.ts';
import { awkwardText } from './support.ts';

const paramsOf = (value) => ({ v: { type: 'string', value } }) as const;
const nameText = awkwardText.filter((text) => text !== '' && !text.includes('\0'));

test('DuckDB reads back any text as a name, a literal and a parameter', async () => {
  const engine = await sharedEngine();
  const property = fc.asyncProperty(nameText, awkwardText, async (text, value) => {
    const sql = `select ${quoteText(text)} as ${quoteName(text)}, $v as v`;
    const result = await engine.run(sql, { params: paramsOf(value) });
    expect([result.columnNames(), await result.getRows()]).toEqual([[text, 'v'], [[text, value]]]);
  });
  await fc.assert(property, seeded(200));
  expect(() => quoteText('a\0')).toThrow('NUL');
});

test('a parameter never ends a HiveQL statement, and never reaches Hive as a variable', () => {
  const property = fc.property(awkwardText, fc.constantFrom('$v', '{{v}}', '`a{{v}}`'), (text, use) => {
    fc.pre(use === '$v' ? !/\0\d\d/.test(text) : !/^$|^\.|\.\.|\.$|\$\{|\p{Cc}/u.test(text));
    const bound = bindParams(`select ${use}; select 2`, paramsOf(text));
    expect(splitStatements(bound)).toEqual([bound.slice(0, -'; select 2'.length), 'select 2']);
    expect(bound).not.toContain('${');
  });
  fc.assert(property, seeded(500));
});

test('a parameter in a path names one file, beside a glob too', async () => {
  const folder = project();
  const names = new Set(fc.sample(nameText, seeded(60)).map((text) => text.replaceAll('/', '*')));
  const indexed = [...names.add('*').add('?').add('a')].map((name, i) => [name, String(i)]);
  writeFiles(folder, Object.fromEntries(indexed.map(([name, i]) => [`in/x${name}.csv`, `id\n${i}\n`])));
  for (const [name, i] of indexed) {
    for (const path of ['in/x{{v}}.csv', 'i*/x{{v}}.csv'])
      await expect(
        read(folder, { path }, { params: paramsOf(name) }),
        JSON.stringify([path, name]),
      ).resolves.toMatchObject({ rows: [[i]] });
  }
});

const BOX = 'https://a.blob.core.windows.net/box';

test.each([`${BOX}/in/{{v}}/x?sig=s`, '{{box}}/in/{{v}}/x', 'wasbs://box@a.blob.core.windows.net/in/{{v}}/x'])(
  'a parameter stays below its place in %s',
  (path) => {
    const property = fc.property(nameText, (text) => {
      const fill = () => fillPath(path, { ...paramsOf(text), box: { type: 'string', value: BOX } });
      if (text.split('/').includes('..')) return void expect(fill).toThrow('".."');
      if (text.includes('?sig=') && path.startsWith('wasbs')) return void expect(fill).toThrow('"sig="');
      const { address, query } = fill();
      const names = text.split('/').filter((name) => name !== '' && name !== '.');
      expect(parseBlobAddress(address + query)).toMatchObject({
        endpoint: 'https://a.blob.core.windows.net',
        container: 'box',
        path: ['in', ...names, 'x'].join('/'),
        sas: path.includes('sig=') ? 'sig=s' : undefined,
      });
    });
    fc.assert(property, { ...seeded(500), examples: [['.\t.'], ['a?sig=b'], ['a;b']] });
  },
);

test('any partition value makes one folder inside the destination, and comes back', async () => {
  const folder = project();
  const values = [...new Set([...fc.sample(awkwardText, seeded(60)), '../../x', '..'])];
  const rows = values.map((value, i) => [String(i), value]);
  await write(folder, { path: 'out', partitionBy: 'k' }, table({ id: 'int', k: 'string' }, rows));
  expect(readdirSync(folder)).toEqual(['out']);
  expect(readdirSync(join(folder, 'out')).filter((name) => name.startsWith('k='))).toHaveLength(values.length);
  expect(sorted((await read(folder, { path: 'out' })).rows)).toEqual(sorted(rows));
});
