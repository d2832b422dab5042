import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hbaseAdmin } from '../../../src/clients/hbase/admin.ts';
import { checkCluster } from '../../../src/clients/hbase/client/rpc/check.ts';
import { rowsOf } from '../../../src/data/values/values.ts';
import { withContext } from '../../../src/engine/direct/call.ts';
import { sorted, table, textRows } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';
import { catalogOf, hex, signal, TestHBase } from './support.ts';

const { site, url, zookeeper, registry } = await server('hbase');
const rpc = new TestHBase({ site });
const rest = new TestHBase({ url, pageCells: 3 });
afterAll(() => rpc.dropTables());

describe('versions', () => {
  const name = rpc.newName();
  const catalog = catalogOf(name, { key: 'string' }, { a: 'int', b: 'int' });
  const MAPS = { key: 'string', a: 'map<bigint,int>', family: 'map<string,int>', all: 'map<string,map<bigint,int>>' };
  const maps = catalogOf(name, { key: 'string' }, { a: MAPS.a, family: `f: ${MAPS.family}`, all: `f: ${MAPS.all}` });
  beforeAll(async () => {
    const write = (timestamp: number, a: number | null, b: number | null) =>
      rpc.write(catalog, table({ key: 'string', a: 'int', b: 'int' }, [['k', a, b]]), { timestamp, maxVersions: 3 });
    await write(100, 1, 10);
    await write(200, 2, null);
    await write(300, 2, null);
  });

  test.each<[object, (string | null)[][]]>([
    [{}, [['2', '10']]],
    [{ timestamp: 200 }, [['2', null]]],
    [{ timestamp: '9223372036854775807' }, []],
    [{ minStamp: 0, maxStamp: 200 }, [['1', '10']]],
    [{ minStamp: 0, maxStamp: 200, where: "key = 'k' and a = 1" }, [['1', '10']]],
    [{ maxVersions: 3, where: 'a = 1' }, []],
    [
      { mergeToLatest: false },
      [
        ['2', null],
        [null, '10'],
      ],
    ],
    [
      { mergeToLatest: 'false', maxVersions: 3 },
      [
        ['1', '10'],
        ['2', null],
        ['2', null],
      ],
    ],
    [{ mergeToLatest: false, maxVersions: 3, where: 'a = 1' }, [['1', '10']]],
  ])('%j', async (options, expected) => {
    for (const hbase of [rpc, rest])
      expect(await hbase.read(catalog, { ...options, columns: ['a', 'b'] })).toEqual(expected);
  });

  test('map columns read families and versions, and write them back as the same cells', async () => {
    const versions = [
      [300, 2],
      [200, 2],
      [100, 1],
    ];
    const row = [
      'k',
      versions,
      [
        ['a', 2],
        ['b', 10],
      ],
      [
        ['a', versions],
        ['b', [[100, 10]]],
      ],
    ];
    for (const hbase of [rpc, rest])
      expect(await hbase.read(maps, { maxVersions: 3 })).toEqual(await textRows(table(MAPS, [row])));

    const copy = { ...maps, table: { name: rpc.newName() } };
    const all = table({ key: 'string', all: MAPS.all }, [[row[0], row[3]]]);
    await expect(rpc.write(copy, all, { maxVersions: 2 })).rejects.toThrow('more versions of a cell than the 2');
    const clash = table({ key: 'string', a: MAPS.a, all: MAPS.all }, [['k', [[100, 5]], row[3]]]);
    await expect(rpc.write(copy, clash, { maxVersions: 3 })).rejects.toThrow('already has with another value');
    await rpc.write(copy, all, { maxVersions: 3 });
    expect(await rpc.cells(copy.table.name)).toEqual(await rpc.cells(name));
    await rest.write(
      copy,
      table({ key: 'string', family: MAPS.family }, [
        [
          'n',
          [
            ['x:y', 1],
            ['', 2],
            ['gone', null],
          ],
        ],
      ]),
    );
    expect(await rpc.read(copy, { where: "key = 'n'", columns: ['a', 'family'] })).toEqual(
      await textRows(
        table({ a: MAPS.a, family: MAPS.family }, [
          [
            [],
            [
              ['', 2],
              ['x:y', 1],
            ],
          ],
        ]),
      ),
    );
  });
});

test('restrictive says which rows count, and a cell of the wrong width names its row and column', async () => {
  const name = rpc.newName();
  const wide = catalogOf(name, { key: 'string' }, { a: 'int', b: 'int', c: 'g:c int' });
  const plenty = Array.from({ length: 120 }, (_, i) => [`a${i}`, i, null, null]);
  await rpc.write(
    wide,
    table({ key: 'string', a: 'int', b: 'int', c: 'int' }, [...plenty, ['b', null, 2, null], ['c', null, null, 3]]),
  );
  const narrow = catalogOf(name, { key: 'string' }, { a: 'int' });
  expect((await rpc.open(narrow)).summary).toContain('families whole');
  for (const columns of [['key'], ['key', 'a']]) {
    const counts = ['COLUMN', 'FAMILY', 'NONE'].map(
      async (restrictive) => (await rpc.read(narrow, { restrictive, columns })).length,
    );
    expect(await Promise.all(counts)).toEqual([120, 121, 122]);
  }
  await rpc.putRaw(name, 'bad', 'f:a', hex('0000000000000001'));
  await expect(rpc.read(narrow)).rejects.toThrow(
    `Table ${name}, row "bad", column "a" (f:a): it has 8 bytes, but int takes 4`,
  );
  await expect(rpc.read(catalogOf(name, { key: 'string' }, { a: 'nope:a int' }))).rejects.toThrow(
    `HBase table ${name} has no column family "nope"`,
  );
  await expect(rpc.read(catalogOf(`${name}x`, { key: 'string' }, {}))).rejects.toThrow(`HBase has no table ${name}x`);
});

test('rows larger than a reply come back whole, from scans and from gets', async () => {
  const names = ['a', 'b', 'c', 'd', 'e'];
  const columns = Object.fromEntries(names.map((name) => [name, 'string']));
  const catalog = catalogOf(rpc.newName(), { key: 'int' }, columns);
  const rows = [1, 2, 3, 4].map((key) => [
    key,
    ...names.map((name) => `${name}${key}`.repeat(key === 2 ? 1 : 750_000)),
  ]);
  await rpc.write(catalog, table({ key: 'int', ...columns }, rows));
  expect((await rpc.open(catalog, { columns: ['key', 'a'] })).summary).not.toContain('families whole');
  for (const where of [undefined, 'key in (1, 2, 3, 4)']) {
    const read = [];
    for await (const batch of (await rpc.open(catalog, { where })).batches) read.push(...rowsOf(batch));
    expect(read.map((row, i) => row.every((value, j) => value === rows[i][j]))).toEqual([true, true, true, true]);
  }
});

test('a client whose regions are stale reads and writes all rows after a split', async () => {
  const catalog = catalogOf(rpc.newName(), { key: 'string' }, { v: 'int' });
  const batch = table(
    { key: 'string', v: 'int' },
    Array.from({ length: 100 }, (_, i) => [`row${i}`, i]),
  );
  await rpc.write(catalog, batch);
  expect(await rpc.read(catalog, { where: "key = 'row7'" })).toEqual([['row7', '7']]);
  const planned = await rpc.open(catalog);
  await rpc.split(catalog.table.name, Buffer.from('row5'));
  expect(sorted(await textRows(planned.batches))).toEqual(sorted(await textRows(batch)));
  expect((await rpc.open(catalog)).summary).toContain('in 2 of 2 regions');
});

describe('check', () => {
  const check = (settings: object) =>
    withContext({}, async (context) => {
      const lines = [];
      for await (const line of hbaseAdmin.check(new TestHBase(settings).connection, context)) lines.push(line);
      return lines.join('\n');
    });

  test('proves ZooKeeper, the registry and the gateway', async () => {
    expect(await check({ zookeeper })).toMatch(/^ZooKeeper at .*\nHBase 2\.6\.4.* simple .*\n.*2 of 2$/);
    expect(await check({ registry })).toMatch(/^The registry at .*\n.*\n.*2 of 2$/);
    expect(await new TestHBase({ registry }).regions('hbase:namespace')).toHaveLength(1);
    expect(await check({ url })).toContain('reaches HBase 2.6.4');
  });

  test('says what is wrong', async () => {
    await expect(check({ site, properties: { 'zookeeper.znode.parent': '/hbase-unsecure' } })).rejects.toThrow(
      'has no /hbase-unsecure',
    );
    await expect(check({ registry: new URL(url).host, callTimeout: '20s' })).rejects.toThrow(
      /not one that HBase sends|was lost/,
    );
    // The sandbox's servers share one name, so it resolves for the master and then no more.
    let lookups = 0;
    const resolve = async () => (lookups++ === 0 ? undefined : Promise.reject(new Error('ENOTFOUND')));
    const run = async () => {
      for await (const _ of checkCluster(await rpc.cluster(), signal, resolve));
    };
    await expect(run()).rejects.toThrow('The host name of a region server does not resolve here: localhost.');
  });
});
