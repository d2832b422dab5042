import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { makeCertificate, STORE_PASSWORD } from '../../../sandbox/hive/modes/certificate.ts';
import { project } from '../../support/cli.ts';
import { sorted, table, textRows } from '../../support/rows.ts';
import { server } from '../../support/servers.ts';
import { catalogOf, TestHBase } from './support.ts';

const { site, url } = await server('hbase');
const rpc = new TestHBase({ site });
afterAll(() => rpc.dropTables());

const cells = Object.fromEntries([...'abcdef'].map((name) => [name, 'int']));
const catalog = catalogOf(rpc.newName(), { key: 'int' }, cells);
const batch = table(
  { key: 'int', ...cells },
  Array.from({ length: 793 }, (_, i) => [0, 1, 2, 3, 4, 5, 6].map((n) => i * 7 + n)),
);
const expected = sorted(await textRows(batch));
beforeAll(() => rpc.write(catalog, batch).then(() => undefined));

/** A front for the real gateway under /hbaserest, as on HDInsight. `answer` may reply in its place, after it has acted. */
async function front({
  tls,
  password,
  answer,
}: {
  tls?: object;
  password?: string;
  answer?: (call: string, response: ServerResponse) => unknown;
}) {
  const proxy = (tls ? createTlsServer(tls) : createServer()).on('request', (incoming, response) => {
    const { method, headers } = incoming;
    if (password && headers.authorization !== `Basic ${Buffer.from(`admin:${password}`).toString('base64')}`)
      return response.writeHead(401).end();
    const path = incoming.url!.replace(/^\/hbaserest/, '');
    const onward = request(url + path, { method, headers }, (reply) => {
      if (answer?.(`${method} ${path}`, response)) return reply.resume();
      const location = reply.headers.location?.replace(/\/\/[^/]+/, '//worker.invalid:8090');
      return reply.pipe(response.writeHead(reply.statusCode!, { ...reply.headers, ...(location && { location }) }));
    });
    return incoming.pipe(onward);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => proxy.close().closeAllConnections());
  return `${tls ? 'https://localhost' : 'http://127.0.0.1'}:${(proxy.address() as any).port}/hbaserest/`;
}

test('pages that end inside a row give whole rows, each time', async () => {
  const rest = new TestHBase({ url, pageCells: 100 });
  for (let i = 0; i < 3; i++) expect(await rest.read(catalog)).toEqual(expected);
});

test('a lost page, a lost scanner, a busy gateway and a false end lose no row', async () => {
  const faults: Record<number, (response: ServerResponse) => unknown> = {
    5: (response) => response.destroy(),
    12: (response) => response.writeHead(404).end(),
    20: (response) => response.writeHead(503).end(),
    30: (response) => response.writeHead(204).end(),
  };
  let pages = 0;
  const answer = (call: string, response: ServerResponse) =>
    call.startsWith(`GET /${catalog.table.name}/scanner/`) && faults[++pages]?.(response);
  expect(await new TestHBase({ url: await front({ answer }), pageCells: 100 }).read(catalog)).toEqual(expected);
  expect(pages).toBeGreaterThan(48);
});

test('a false end loses no row that is read by its key', async () => {
  let pages = 0;
  const answer = (call: string, response: ServerResponse) =>
    call.startsWith(`GET /${catalog.table.name}/scanner/`) && ++pages === 1 && response.writeHead(204).end();
  const rows = await new TestHBase({ url: await front({ answer }) }).read(catalog, { where: 'key = 7' });
  expect(rows).toEqual([['7', '8', '9', '10', '11', '12', '13']]);
});

test('any key is written and read back exactly, and a new table has one region', async () => {
  const rest = new TestHBase({ url });
  const binary = catalogOf(rpc.newName(), { key: 'binary' }, { v: 'int' });
  const keys = [...['a/b', 'a,b', 'a*', 'ab'].map((key) => Buffer.from(key).toString('hex')), '00ff'];
  const warnings: string[] = [];
  await rest.write(
    binary,
    table(
      { key: 'binary', v: 'int' },
      keys.map((key, i) => [key, i]),
    ),
    { newTable: 4 },
    { warn: (text: string) => warnings.push(text) },
  );
  expect(warnings).toEqual([expect.stringContaining('starts with one region')]);
  for (const [i, key] of keys.entries())
    expect(await rest.read(binary, { where: `key = '${key.replace(/../g, '\\x$&')}'::blob` })).toEqual([
      [key, String(i)],
    ]);
  expect(await rpc.read(binary)).toEqual(sorted(keys.map((key, i) => [key, String(i)])));
});

test('a gateway that does not know base64 keys deletes nothing', async () => {
  const calls: string[] = [];
  const answer = (call: string, response: ServerResponse) =>
    calls.push(call) && call.includes('e=b64') && response.writeHead(404).end();
  const old = new TestHBase({ url: await front({ answer }) });
  await expect(old.write(catalog, batch, { operation: 'delete' })).rejects.toThrow('cannot delete by exact key');
  expect(calls.filter((call) => call.startsWith('DELETE') && !call.includes('/scanner/'))).toEqual([]);
});

test('Basic sign-in over TLS, and quick errors that hold no password', async () => {
  const folder = project();
  const run = async (program: string, args: string[]) => execFileSync(program, args, { stdio: 'pipe' }).toString();
  const { keyStore, certificate: trustStore } = await makeCertificate({ folder, run } as any);
  const address = await front({ tls: { pfx: readFileSync(keyStore), passphrase: STORE_PASSWORD }, password: 'pä:ss' });
  const read = (more: object) =>
    new TestHBase({ url: address, user: 'admin', password: 'pä:ss', trustStore, ...more }).read(catalog);
  expect(await read({})).toEqual(expected);
  await expect(read({ trustStore: undefined })).rejects.toThrow('its certificate is not trusted');
  const refusal = await read({ password: 'marked-secret' }).catch((error) => error);
  expect(refusal).toMatchObject({
    kind: 'Permanent',
    message: expect.stringMatching(/answered 401.*user and password/),
  });
  expect(refusal.message).not.toContain('marked-secret');
});
