import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { catalogOf, catalogTableName, readCatalogFiles } from '../../../src/clients/hbase/catalog/catalog-file.ts';
import { readSite } from '../../../src/clients/hbase/client/site.ts';
import { connectionOptions, readOptions } from '../../../src/clients/hbase/options.ts';
import { timeRangeOf } from '../../../src/clients/hbase/read/pushdown/query.ts';
import { formatType } from '../../../src/data/types/type-text.ts';
import { LocalStore } from '../../../src/storage/local-store.ts';
import { project } from '../../support/cli.ts';

const open = async (path: string) => new LocalStore(path);
const load = async (catalog: any, more = {}) =>
  catalogOf(JSON.parse(JSON.stringify(await readCatalogFiles({ catalog, ...more }, open))));
const key = { cf: 'rowkey', col: 'key', type: 'string' };
const base = { table: { name: 't' }, rowkey: 'key', columns: { id: key } };
const withColumn = (c: unknown) => ({ ...base, columns: { id: key, c } });

describe('a catalog', () => {
  test('keeps its written order, from text and from a file', async () => {
    const text = `{"table": {"namespace": "ns", "name": "t", "version": "2", "tableCoder": "PrimitiveType"}, "rowkey": "key",
      "columns": {"id": {"col": "key", "type": "String"}, "7": {"cf": "f", "col": "", "type": "map<string, map<long, int>>"},
      "1": {"cf": "f", "col": "a", "avro": "avroSchema", "type": "int"}}}`;
    const folder = project({ 'catalog.json': text, 'value.avsc': { type: 'array', items: 'long' } });
    for (const given of [text, join(folder, 'catalog.json')]) {
      const { table, schema } = await load(given, { avroSchema: join(folder, 'value.avsc') });
      expect(table).toBe('ns:t');
      expect(schema.map(({ name, type }) => `${name} ${formatType(type)}`)).toEqual([
        'id string',
        '7 map<string,map<bigint,int>>',
        '1 array<bigint>',
      ]);
      expect(await catalogTableName(given, open)).toBe('t');
    }
  });

  test('takes a parameter as text, in an object, in JSON text and in a path', async () => {
    const template = withColumn({ cf: 'f', col: '{{name}}', type: 'int' });
    const name = 'a", "cf": "{{other}}';
    const folder = project({ 'c.json': template });
    const params = { name: { type: 'string', value: name }, folder: { type: 'string', value: folder } } as const;
    const column = async (catalog: any) => catalogOf(await readCatalogFiles({ catalog }, open, params)).columns[0];
    for (const given of [template, JSON.stringify(template)])
      expect(await column(given)).toMatchObject({ family: 'f', qualifier: name });
    expect((await column('{{folder}}/c.json')).qualifier).toBe('{{name}}');
  });

  test.each<[unknown, string]>([
    ['{"table": {\n"name" "t"}}', 'not JSON (ColonExpected at line 2, column 8)'],
    ['/no/such/catalog.json', 'neither JSON nor a file: there is no /no/such/catalog.json'],
    [{ ...base, table: {} }, 'table.name: it is missing'],
    [{ ...base, table: { name: 'a,b' } }, 'table.name: "a,b" is no table name'],
    [{ ...base, table: { name: 't', namespace: '../x' } }, 'table.namespace:'],
    [{ ...base, table: { name: 't', version: '2.0' } }, 'table.tableCoder: it is missing'],
    [{ ...base, table: { name: 't', tableCoder: 'Avro' } }, 'table.tableCoder: "Avro" is not'],
    [{ ...base, rowkey: undefined }, 'rowkey: it is missing'],
    [{ ...base, rowkey: 'id' }, 'rowkey: no column has "cf": "rowkey" and "col": "id"'],
    [{ ...base, rowkey: 'key:key' }, 'columns.id.length: it is missing'],
    [{ ...withColumn({ col: 'c', type: 'int', length: '8' }), rowkey: 'c:key' }, 'columns.c.length: it must be 4'],
    [withColumn({ col: 'c', type: 'int' }), 'columns.c.cf: it is "rowkey", but the key'],
    [withColumn({ cf: 'f', type: 'int' }), 'columns.c.col: it is missing'],
    [withColumn({ cf: 'f:g', col: 'c', type: 'int' }), 'columns.c.cf: a family has'],
    [withColumn({ cf: 'f', col: 'c', typ: 'int' }), 'columns.c.typ: there is no such key. Did you mean "type"?'],
    [
      withColumn({ cf: 'f', col: 'c', type: 'strng' }),
      'columns.c.type: there is no type "strng". Did you mean "string"?',
    ],
    [withColumn({ cf: 'f', col: 'c', type: 'array<int>' }), 'columns.c.type: a cell cannot hold array<int>'],
    [withColumn({ cf: 'f', col: 'c', type: 'map<string,int>' }), 'columns.c.col: a map of a whole family'],
    [withColumn({ cf: 'f', col: 'c', type: 'int', coder: 'Phoenix' }), "columns.c.coder: it differs from the table's"],
    [withColumn({ cf: 'f', col: 'c', avro: 'other' }), 'columns.c.avro: no Avro schema is named "other"'],
    [withColumn({ cf: 'f', col: 'c', serdes: 'com.example.Serdes' }), 'columns.c.serdes: a serdes class runs in a JVM'],
    [
      { ...base, columns: { id: key, ID: { cf: 'f', col: 'c', type: 'int' } } },
      'columns.ID: each column needs a name of its own',
    ],
  ])('is refused with the key at fault: %#', async (catalog, message) => {
    await expect(load(catalog)).rejects.toMatchObject({ kind: 'Invalid', message: expect.stringContaining(message) });
  });
});

test('time options go together as in SHC', () => {
  const range = (options: object) => timeRangeOf(readOptions.parse({ connection: 'c', catalog: 'c', ...options }));
  expect(range({ minStamp: '0', maxStamp: '9223372036854775807' })).toEqual({ from: 0n, to: 2n ** 63n - 1n });
  expect(() => range({ minStamp: 1 })).toThrow('Give both');
  expect(() => range({ timestamp: 1, minStamp: 1, maxStamp: 2 })).toThrow('either timestamp');
  expect(() => range({ timestamp: 2 ** 60 })).toThrow('in quotes');
});

describe('hbase-site.xml', () => {
  const siteOf = (xml: string, more = {}) =>
    readSite(connectionOptions.parse({ site: join(project({ 's.xml': xml }), 's.xml'), ...more }));
  const xml = (properties: Record<string, string>) =>
    `<?xml version="1.0"?>\n<?xml-stylesheet type="text/xsl" href="configuration.xsl"?>\n<!-- a comment -->\n<configuration>${Object.entries(
      properties,
    )
      .map(([name, value]) => `<property><name>${name}</name>\n<value>${value}</value><final>true</final></property>`)
      .join('')}</configuration>`;

  test('gives the quorum, the parent and Kerberos, with the connection winning', async () => {
    const site = xml({
      'hbase.zookeeper.quorum': 'zk0.${domain}, zk1.${domain}:2182',
      domain: 'example',
      'zookeeper.znode.parent': '/hbase-unsecure',
      'hbase.security.authentication': 'kerberos',
      'hbase.regionserver.kerberos.principal': 'hbase/_HOST@EXAMPLE',
    });
    expect(await siteOf(site, { properties: { 'hbase.rpc.protection': 'privacy' } })).toMatchObject({
      lookup: {
        kind: 'zookeeper',
        parent: '/hbase-unsecure',
        hosts: [
          { host: 'zk0.example', port: 2181 },
          { host: 'zk1.example', port: 2182 },
        ],
      },
      kerberos: { qop: ['auth-conf'], masterPrincipal: 'hbase/_HOST@EXAMPLE' },
    });
  });

  test('can choose the registry', async () => {
    const site = xml({
      'hbase.zookeeper.quorum': 'zk',
      'hbase.client.registry.impl': 'org.apache.hadoop.hbase.client.MasterRegistry',
      'hbase.masters': 'm1',
    });
    expect((await siteOf(site)).lookup).toEqual({ kind: 'registry', hosts: [{ host: 'm1', port: 16_000 }] });
  });

  test('is refused if it is no use', async () => {
    await expect(siteOf('<configuration><property></configuration>')).rejects.toThrow('is not XML');
    await expect(siteOf(xml({}))).rejects.toThrow('no hbase.zookeeper.quorum');
    const badPort = xml({ 'hbase.zookeeper.quorum': 'zk', 'hbase.zookeeper.property.clientPort': 'x' });
    await expect(siteOf(badPort)).rejects.toThrow('a port from 1 to 65535');
    expect(() => connectionOptions.parse({})).toThrow('Give either url');
    expect(() => connectionOptions.parse({ url: 'https://me:secret@localhost' })).toThrow('keys of their own');
  });
});
