import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { hbaseAdmin } from '../../../src/clients/hbase/admin.ts';
import { ALL_KEYS } from '../../../src/clients/hbase/client/keys.ts';
import { rpc } from '../../../src/clients/hbase/client/rpc/messages.ts';
import { regionSpecifier, Scanner } from '../../../src/clients/hbase/client/rpc/scanner.ts';
import { withContext } from '../../../src/engine/direct/call.ts';
import { until } from '../../support/cli.ts';
import { sorted, table, textRows } from '../../support/rows.ts';
import { releaseServer, server } from '../../support/servers.ts';
import { catalogOf, signal, TestHBase } from './support.ts';

const { site, registry, kerberos, krb5Config } = await server('hbase-kerberos');
vi.stubEnv('KRB5_CONFIG', krb5Config);
afterAll(() => releaseServer('hbase-kerberos'));

const hbase = new TestHBase({ site, kerberos });
const catalog = catalogOf(hbase.newName(), { key: 'int' }, { v: 'string' });
const rows = (label: string) =>
  table(
    { key: 'int', v: 'string' },
    Array.from({ length: 1000 }, (_, i) => [i, `${label} ${i} `.repeat(40)]),
  );
beforeAll(() => hbase.write(catalog, rows('first')).then(() => undefined));

test.each(['authentication', 'integrity', 'privacy'])('writes and reads with the protection %s', async (level) => {
  const secured = new TestHBase({ site, kerberos, properties: { 'hbase.rpc.protection': level } });
  await secured.write(catalog, rows(level));
  expect(await secured.read(catalog)).toEqual(sorted(await textRows(rows(level))));
});

test('the registry and check sign in too', async () => {
  const { connection } = new TestHBase({ site, registry, kerberos });
  const lines: string[] = [];
  await withContext({}, async (context) => {
    for await (const line of hbaseAdmin.check(connection, context)) lines.push(line);
  });
  expect(lines.join('\n')).toMatch(/The registry.*\n.*accepts Kerberos sign-in\n.*2 of 2/);
});

test('a client with no credentials or the wrong ones is refused for good', async () => {
  const simple = new TestHBase({ site, properties: { 'hbase.security.authentication': 'simple' } });
  await expect(simple.read(catalog)).rejects.toMatchObject({
    kind: 'Permanent',
    message: expect.stringMatching(/Authentication is required.*hbase-site\.xml/),
  });
  const stranger = new TestHBase({
    site,
    kerberos: { ...kerberos, principal: kerberos.principal.replace('analyst', 'nobody') },
  });
  await expect(stranger.read(catalog)).rejects.toMatchObject({
    kind: expect.stringMatching(/Permanent|Invalid/),
    message: expect.stringMatching(/Kerberos/),
  });
});

test('a scanner outlives its lease while its reader is slow', async () => {
  const cluster = await hbase.cluster();
  const [region] = (await hbase.regions(catalog.table.name)) as any[];
  // A scanner does not retry, so an expired one would throw.
  const pages = new Scanner(cluster, region, signal).pages(ALL_KEYS, { columns: [], sample: true });
  let count = (await pages.next()).value!.counts.length;

  // One that is opened later and left alone shows that the lease has passed.
  const scan = (request: object) =>
    cluster.call(region.server, 'ClientService', { method: 'Scan', message: rpc.encode('ScanRequest', request) });
  const opened = await scan({ region: regionSpecifier(region.name), scan: {}, numberOfRows: 1 });
  const { scannerId, ttl } = rpc.decode<any>('ScanResponse', opened.message);
  await until('the idle scanner has expired', async () => {
    await sleep(ttl * 1.5);
    return scan({ scannerId, numberOfRows: 1 }).then(
      () => false,
      ({ code }) => code === 'UnknownScannerException',
    );
  });
  expect(count).toBeLessThan(1000);
  for await (const page of pages) count += page.counts.length;
  expect(count).toBe(1000);
});
