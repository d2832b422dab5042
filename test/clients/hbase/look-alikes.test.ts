/** Tables whose bytes suit a catalog only by chance, and cells that readers would not see. */
import { afterAll, describe, expect, test } from 'vitest';
import { clientOf } from '../../../src/clients/hbase/client/client.ts';
import { writeOptions } from '../../../src/clients/hbase/options.ts';
import { hbaseSink } from '../../../src/clients/hbase/sink.ts';
import { withContext } from '../../../src/engine/direct/call.ts';
import { table } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';
import { catalogOf, signal, TestHBase } from './support.ts';

const { site, url } = await server('hbase');
const rpc = new TestHBase({ site });
afterAll(() => rpc.dropTables());

/** One table for the file, since each takes seconds to make. Each test has keys and columns of its own. */
const name = rpc.newName();
const families = [
  { name: 'f', versions: 3 },
  { name: 'brief', versions: 1, ttlSeconds: 86_400 },
];
await (await clientOf(rpc.connection)).createTable(name, families, [], signal);

describe.each([
  ['RPC', rpc],
  ['REST', new TestHBase({ url })],
])('over %s', (protocol, hbase) => {
  async function read(prefix, columns, options = {}) {
    const warnings = [];
    const catalog = catalogOf(name, { key: 'string' }, columns, 'coder' in options ? 'Phoenix' : undefined);
    const { coder: _, ...rest } = options as any;
    const where = `key like '${protocol}-${prefix}%'`;
    const rows = await hbase.read(catalog, { where, warn: (text) => warnings.push(text), ...rest });
    return { rows, warnings };
  }
  const put = (key, column, value) => rpc.putRaw(name, `${protocol}-${key}`, column, Buffer.from(value));

  test('numbers and booleans that all look like text are told', async () => {
    for (const [key, year, flag, real] of [
      ['text1', '2024', '0', '1999'],
      ['text2', '1999', '1', [0, 0, 0, 7]],
    ])
      await Promise.all([put(key, 'f:year', year), put(key, 'f:flag', flag), put(key, 'f:real', real)]);
    const { warnings } = await read('text', { year: 'int', flag: 'boolean', real: 'int' });
    expect(warnings).toEqual(['year', 'flag'].map((column) => expect.stringMatching(`${column}.*look like text`)));
    expect((await read('text', { year: 'string' })).warnings).toEqual([]);
  });

  test("a row with only Phoenix's marker, and its encoded column names, are told", async () => {
    await Promise.all([put('plain1', 'f:_0', 'x'), put('plain1', 'f:A', 'a'), put('plain2', 'f:_0', 'x')]);
    expect((await read('plain', { A: 'string' }, { coder: true })).warnings).toEqual([
      expect.stringContaining('restrictive: NONE'),
    ]);
    expect(await read('plain', { A: 'string' }, { coder: true, restrictive: 'NONE' })).toMatchObject({
      rows: { length: 2 },
      warnings: [],
    });
    await Promise.all([put('coded', 'f:\0\0\0\0', 'x'), put('coded', 'f:\0\x0b', 'a')]);
    expect((await read('coded', { A: 'string' }, { coder: true })).warnings).toEqual([
      expect.stringContaining('encoded column names'),
    ]);
  });

  test("a timestamp that is past its family's TTL is told", async () => {
    const write = async (column, timestamp) => {
      const warnings = [];
      const rows = table({ key: 'string', v: 'string' }, [[`${protocol}-ttl`, 'a']]);
      await hbase.write(
        catalogOf(name, { key: 'string' }, { v: `${column} string` }),
        rows,
        { timestamp },
        { warn: (text) => warnings.push(text) },
      );
      return warnings.join();
    };
    const seconds = Math.floor(Date.now() / 1000);
    expect(await write('brief:v', seconds)).toMatch(/"brief" keeps cells for 86400 seconds.*milliseconds/);
    expect([await write('brief:v', Date.now()), await write('f:v', seconds)]).toEqual(['', '']);
  });

  test('a write that earlier runs left unfinished adds one version, and keeps the older ones', async () => {
    const catalog = catalogOf(name, { key: 'string' }, { v: 'f:v string' });
    const rows = (v) => table({ key: 'string', v: 'string' }, [[`${protocol}-retried`, v]]);
    await hbase.write(catalog, rows('old'));
    const [commitKey, batch] = [`${protocol}-key`, rows('new')];
    await withContext({}, async (context) => {
      const options = writeOptions.parse({ connection: 'hbase', catalog });
      const request = { options, connection: hbase.connection, context, commitKey, schema: batch.schema, rows: 1 };
      const { state } = await hbaseSink.begin(request);
      await hbaseSink.stage(request, state, { index: 0, count: 1, firstRow: 0, rows: 1, batches: [batch] });
    });
    await hbase.write(catalog, batch, {}, { commitKey, warn: () => undefined });
    const cells = (await rpc.cells(name)).filter(({ row }) => String(row) === `${protocol}-retried`);
    expect(cells.map(({ value }) => String(value))).toEqual(['new', 'old']);
  });
});
