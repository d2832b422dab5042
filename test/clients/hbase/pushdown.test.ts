import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readOptions } from '../../../src/clients/hbase/options.ts';
import { hbaseSource } from '../../../src/clients/hbase/source.ts';
import { withContext } from '../../../src/engine/direct/call.ts';
import { parseWhere } from '../../../src/sql/where/index.ts';
import { sorted, table, textRows } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';
import { catalogOf, TestHBase } from './support.ts';

const { site, url } = await server('hbase');
const rpc = new TestHBase({ site });
const rest = new TestHBase({ url });
afterAll(() => rpc.dropTables());

/** The rows that HBase itself returns, before the predicate is applied again. */
function fromServer(hbase: TestHBase, catalog: object, where: string) {
  return withContext({}, async (context) => {
    const request = {
      options: readOptions.parse({ connection: 'hbase', catalog }),
      connection: hbase.connection,
      context,
    };
    let selection;
    const plan = await hbaseSource.begin(request, async (schema) => {
      selection = { schema, predicate: (await parseWhere(where, schema, {})).predicate };
      return selection;
    });
    const rows = [];
    for (const split of plan.splits)
      rows.push(...(await textRows(hbaseSource.read(request, selection!, plan.state, split))));
    return { rows: sorted(rows), summary: plan.summary };
  });
}

describe('filters', () => {
  const types = { c: 'string', n: 'int', text: 'string', tiny: 'tinyint', real: 'double' };
  const catalog = catalogOf(rpc.newName(), { key: 'string' }, { ...types, real: 'g:real double' });
  const dates = catalogOf(rpc.newName(), { year: 'string', month: 'int', day: 'int' }, { v: 'int' }, 'Phoenix');
  const dateRows = [
    ['2018', 9, 1, 1],
    ['2018', 10, 1, 2],
    ['2018', 10, 2, 3],
    ['2019', 10, -1, 4],
  ];
  beforeAll(async () => {
    const rows = [
      ['a', 'x', 1, 'Abc', -1, 1],
      ['b', 'x', 2, 'abc', 1, 'Infinity'],
      ['y', 'y', null, 'xab', 9, -1],
      ['z', null, 3, 'abx', null, null],
    ];
    await Promise.all([
      rpc.write(catalog, table({ key: 'string', ...types }, rows)),
      rpc.write(dates, table({ year: 'string', month: 'int', day: 'int', v: 'int' }, dateRows)),
    ]);
  });

  test.each([
    ["c in ('x', 'z')", 'ab'],
    ["key = 'a' or n = 2", 'ab'],
    ["contains(text, 'abc')", 'b'],
    ["text like '%ab'", 'y'],
    ["contains(text, 'a.c')", ''],
    ['tiny < 5', 'ab'],
    ['real > 0', 'ab'],
    ["c <> 'x'", 'y'],
    ['n is not null and tiny is not null', 'ab'],
    ["key in ('z', 'a', 'nobody', 'a')", 'az'],
  ])('%s is settled by the server', async (where, keys) => {
    const expected = [...keys].map((key) => [key]);
    expect((await fromServer(rpc, catalog, where)).rows.map(([key]) => [key])).toEqual(expected);
    for (const hbase of [rpc, rest]) expect(await hbase.read(catalog, { where, columns: ['key'] })).toEqual(expected);
  });

  test('the gateway filters too', async () => {
    expect((await fromServer(rest, catalog, "c in ('x', 'z') and tiny < 0")).rows.map(([key]) => key)).toEqual(['a']);
  });

  test('leading key parts give a range, whole keys give gets, and a later part gives a filter', async () => {
    const prefix = await fromServer(rpc, dates, "year = '2018' and month = 10");
    expect(prefix.rows.map((row) => row[3])).toEqual(['2', '3']);
    expect(prefix.summary).toContain('keys from "2018\\x00\\x80\\x00\\x00\\x0A" up to "2018\\x00\\x80\\x00\\x00\\x0B"');
    const points = await fromServer(rpc, dates, "year = '2018' and month in (9, 10) and day = 1");
    expect(points.rows.map((row) => row[3]).sort()).toEqual(['1', '2']);
    expect(points.summary).toMatch(/RPC: gets 2 keys/);
    expect((await fromServer(rpc, dates, 'day < 1')).rows.map((row) => row[3])).toEqual(['4']);
  });

  test('a row shows though it has none of the chosen columns', async () => {
    for (const hbase of [rpc, rest]) {
      expect(await hbase.read(catalog, { columns: ['key', 'n'] })).toEqual([
        ['a', '1'],
        ['b', '2'],
        ['y', null],
        ['z', '3'],
      ]);
      expect(await hbase.read(catalog, { columns: ['key'], where: 'real is null' })).toEqual([['z']]);
      expect(await hbase.read(catalog, { columns: ['key'] })).toHaveLength(4);
    }
  });
});

const VALUES: Record<string, string[]> = {
  boolean: ['true', 'false'],
  tinyint: ['-128', '-1', '0', '1', '127'],
  int: ['-2147483648', '-256', '-1', '0', '255', '256', '2147483647'],
  bigint: ['-9223372036854775808', '-1', '0', '9007199254740993', '9223372036854775807'],
  float: ['-Infinity', '-1.5', '-0', '0', '1e-45', 'Infinity', 'NaN'],
  double: ['-Infinity', '-1e300', '-5e-324', '-0', '0', '0.1', 'Infinity', 'NaN'],
  string: ['', 'a', 'a\n', 'ab', 'abc', 'B', '.*', 'é', '😀'],
  'string/2': ['aa', 'ab', 'B\n', 'é', '\0a'],
  binary: ['', '00', '00ff', '7f', '80', 'ff', 'ffff'],
  date: ['0001-01-01', '1969-12-31', '1970-01-01', '9999-12-31'],
  timestamp: ['1969-12-31 23:59:59.999', '1970-01-01 00:00:00', '2024-02-29 12:00:00.5'],
};
const typeName = (type: string) => type.split('/')[0];

function literalOf(type: string) {
  if (typeName(type) === 'string') return fc.constantFrom(...VALUES.string, 'aa', 'b').map((text) => `'${text}'`);
  const extra = type === 'timestamp' ? ['1969-12-31 23:59:59.9995', '2024-02-29 12:00:00.500001'] : [];
  return fc
    .constantFrom(...VALUES[type], ...extra)
    .map((text) => (type === 'binary' ? `'${text.replace(/../g, '\\x$&')}'::blob` : `'${text}'::${type}`));
}

function predicates(columns: Record<string, string>, keyParts: string[]) {
  const leavesOf = (name: string) => {
    const literal = literalOf(columns[name]);
    const not = fc.constantFrom('', '', 'not ');
    const compare = fc
      .tuple(fc.constantFrom('=', '=', '<>', '<', '<=', '>', '>='), literal)
      .map(([op, value]) => `${name} ${op} ${value}`);
    const text = fc
      .tuple(not, fc.constantFrom('starts_with', 'ends_with', 'contains'), literal)
      .map(([n, test, value]) => `${n}${test}(${name}, ${value})`);
    return fc.oneof(
      compare,
      compare,
      typeName(columns[name]) === 'string' ? text : compare,
      fc
        .tuple(not, fc.array(literal, { minLength: 1, maxLength: 4 }))
        .map(([n, values]) => `${name} ${n}in (${values})`),
      keyParts.includes(name) ? compare : not.map((n) => `${name} is ${n}null`),
    );
  };
  const leaf = fc.oneof(fc.oneof(...keyParts.map(leavesOf)), fc.oneof(...Object.keys(columns).map(leavesOf)));
  const join = (term: fc.Arbitrary<string>) =>
    fc
      .tuple(fc.constantFrom(' and ', ' or '), fc.array(term, { minLength: 2, maxLength: 3 }))
      .map(([op, terms]) => `(${terms.join(op)})`);
  const alongKey = fc.tuple(...keyParts.map(leavesOf)).map((terms) => `(${terms.join(' and ')})`);
  return fc.oneof(leaf, alongKey, join(leaf), join(fc.oneof(leaf, alongKey, join(leaf))));
}

describe.each([
  [
    'PrimitiveType',
    { k0: 'tinyint', k1: 'string/2', k2: 'double' },
    ['string', 'int', 'float', 'boolean', 'binary', 'date', 'timestamp'],
  ],
  ['Phoenix', { k0: 'string', k1: 'float', k2: 'binary' }, ['string', 'bigint', 'double', 'boolean', 'tinyint']],
])('any predicate gives the same rows pushed down as not, with %s', (coder, key, cellTypes) => {
  const cells = Object.fromEntries(cellTypes.map((type, i) => [`c${i}`, type]));
  const columns: Record<string, string> = { ...key, ...cells };
  const spread = Object.fromEntries(
    Object.entries(cells).map(([name, type], i) => [name, `${'fg'[i % 2]}:${name} ${type}`]),
  );
  const catalog = catalogOf(rpc.newName(), key, spread, coder);
  const schema = Object.fromEntries(Object.entries(columns).map(([name, type]) => [name, typeName(type)]));

  beforeAll(async () => {
    const parts = fc.tuple(...Object.values(key).map((type) => fc.constantFrom(...VALUES[type])));
    const [keys] = fc.sample(fc.uniqueArray(parts, { minLength: 120, maxLength: 120, selector: String }), {
      seed: 8,
      numRuns: 1,
    });
    const sparse = fc.tuple(...cellTypes.map((type) => fc.option(fc.constantFrom(...VALUES[type]), { freq: 3 })));
    const filled = sparse.filter((row) => row.some((value) => value !== null));
    // The second write leaves older versions under the newest, and some of them show through its NULLs.
    for (const seed of [1, 2]) {
      const values = fc.sample(filled, { seed, numRuns: keys.length });
      const rows = keys.map((each, i) => [...each, ...values[i]]).slice(0, seed === 1 ? 120 : 40);
      await rpc.write(catalog, table(schema, rows), {
        newTable: 3,
        minTableSplitPoint: '\x01',
        maxTableSplitPoint: 'ab',
        maxVersions: 2,
      });
    }
  });

  test.each([
    ['RPC', rpc, 60],
    ['REST', rest, 15],
  ])('over %s', async (_, hbase, numRuns) => {
    let narrowed = 0;
    const chosen = fc.subarray(Object.keys(columns), { minLength: 1 });
    const property = fc.asyncProperty(
      predicates(columns, Object.keys(key)),
      chosen,
      fc.constantFrom(1, 2),
      fc.constantFrom(false, false, true),
      async (where, names, maxVersions, byFamily) => {
        // The parser does not look inside CASE, so nothing is pushed down.
        const plain = await rpc.open(catalog, { where: `case when ${where} then true else false end` });
        expect(plain.summary).toMatch(/scans all keys in 3 of 3 regions; wants/);
        const expected = (await textRows(plain.batches)).map((row) =>
          names.map((name) => row[Object.keys(columns).indexOf(name)]),
        );
        // Either way of asking for cells must be right, whichever the plan would choose.
        const read: typeof hbaseSource.read = (request, selection, state, split) =>
          hbaseSource.read(request, selection, { ...state, byFamily }, split);
        const pushed = await hbase.open(catalog, {
          where,
          columns: names,
          maxVersions,
          source: { ...hbaseSource, read },
        });
        if (!/scans all keys in 3 of 3 regions; wants/.test(pushed.summary)) narrowed++;
        expect(sorted(await textRows(pushed.batches))).toEqual(sorted(expected));
      },
    );
    const runs = numRuns * Number(process.env.LADING_PROPERTY_SCALE ?? 1);
    await fc.assert(property, { seed: 8, numRuns: runs, endOnFailure: true });
    expect(narrowed).toBeGreaterThan(runs / 2);
  });
});
