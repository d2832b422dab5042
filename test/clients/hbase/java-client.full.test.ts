import { delimiter, dirname, join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { hbaseJars, hbaseJvmOptions } from '../../../sandbox/hbase/hbase.ts';
import { java, quickJvmOptions } from '../../../sandbox/java.ts';
import { mavenJars } from '../../../sandbox/maven.ts';
import { runProgram } from '../../../src/system/index.ts';
import { project } from '../../support/cli.ts';
import { sorted, table, textRows } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';
import { catalogOf, TestHBase } from './support.ts';

const { site } = await server('hbase');
const hbase = new TestHBase({ site });
afterAll(() => hbase.dropTables());

const SHARED: Record<string, any[]> = {
  boolean: ['true', 'false'],
  tinyint: ['-128', '127', '0', '-1'],
  smallint: ['-32768', '32767', '256'],
  int: ['-2147483648', '2147483647', '-1'],
  bigint: ['-9223372036854775808', '9223372036854775807', '9007199254740993'],
  float: ['-Infinity', '3.4028235e38', '-0', '0', '1e-45', 'NaN'],
  double: ['Infinity', '-1.7976931348623157e308', '-0', '0', '0.30000000000000004', 'NaN'],
  string: ['日本 😀', ' a"b '],
  binary: ['00ff', 'c328'],
  avro: [
    ['é', '-9007199254740993', 'B', ['1.5'], [['k', '00ff']]],
    ['', null, 'A', [], []],
  ],
};
const PRIMITIVE_ONLY = {
  decimal: [
    '-99999999999999999999.999999999999999999',
    '0.000000000000000000',
    '0.000000000000000128',
    '-0.000000000000000129',
  ],
  date: ['0001-01-01', '9999-12-31', '1969-12-31'],
  timestamp: ['1969-12-31 23:59:59.999', '9999-12-31 23:59:59.999'],
};
const AVRO_FIELDS = {
  text: 'string',
  count: ['null', 'long'],
  kind: { type: 'enum', name: 'Kind', symbols: ['A', 'B'] },
  sizes: { type: 'array', items: 'double' },
  blobs: { type: 'map', values: 'bytes' },
};
const avroSchema = {
  type: 'record',
  name: 'Item',
  fields: Object.entries(AVRO_FIELDS).map(([name, type]) => ({ name, type })),
};
const AVRO_JSON = [
  '{"text":"é","count":{"long":-9007199254740993},"kind":"B","sizes":[1.5],"blobs":{"k":"\\u0000\\u00ff"}}',
  '{"text":"","count":null,"kind":"A","sizes":[],"blobs":{}}',
];
const TYPES: Record<string, string> = {
  decimal: 'decimal(38,18)',
  avro: 'struct<text:string,count:bigint,kind:string,sizes:array<double>,blobs:map<string,binary>>',
};

function caseOf(coder: string, values: Record<string, any[]>) {
  const columns = Object.fromEntries(Object.keys(values).map((name) => [name, TYPES[name] ?? name]));
  const catalogFor = (name: string) => {
    const catalog = catalogOf(name, { prefix: coder === 'Phoenix' ? 'string' : 'string/3', n: 'int' }, columns, coder);
    return { ...catalog, columns: { ...catalog.columns, avro: { cf: 'f', col: 'avro', avro: 'avroSchema' } } };
  };
  const rows = [0, 1, 2, 3, 4, 5].map((i) => ['row', i - 2, ...Object.values(values).map((each) => each[i] ?? null)]);
  const lines = Object.entries(values).flatMap(([type, each]) =>
    each.map((text, i) => `${i - 2}\t${type}\t${type === 'avro' ? AVRO_JSON[i] : text}\n`),
  );
  const batch = table({ prefix: 'string', n: 'int', ...columns }, rows);
  return {
    coder,
    batch,
    cells: lines.join(''),
    count: lines.length,
    ours: catalogFor(hbase.newName()),
    theirs: catalogFor(hbase.newName()),
  };
}

test("bytes agree both ways with HBase's, Phoenix's and Avro's Java classes", async () => {
  const cases = [caseOf('PrimitiveType', { ...SHARED, ...PRIMITIVE_ONLY }), caseOf('Phoenix', SHARED)];
  for (const { ours, batch } of cases) await hbase.write(ours, batch, { avroSchema });
  const cwd = project({
    'item.avsc': avroSchema,
    ...Object.fromEntries(cases.map(({ coder, cells }) => [coder, cells])),
  });
  const peer = join(import.meta.dirname, 'peer');
  const phoenix = await mavenJars('phoenix', join(peer, 'pom.xml'));
  const options = [
    ...hbaseJvmOptions(await hbaseJars(), [cwd, dirname(site), join(phoenix, '*')].join(delimiter)),
    ...quickJvmOptions(),
  ];
  const args = cases.flatMap(({ coder, ours, theirs }) => [coder, coder, theirs.table.name, ours.table.name]);
  const printed = (
    await runProgram(java(), [...options, join(peer, 'JavaPeer.java'), 'item.avsc', ...args], { cwd })
  ).split('\n');

  const seenByJava = ({ table }: any) =>
    printed.filter((line) => line.startsWith(table.name)).map((line) => line.slice(table.name.length));
  for (const { ours, theirs, batch, count } of cases) {
    expect(seenByJava(theirs)).toHaveLength(count);
    expect(seenByJava(ours)).toEqual(seenByJava(theirs));
    expect(await hbase.read(theirs, { avroSchema })).toEqual(sorted(await textRows(batch)));
  }
});
