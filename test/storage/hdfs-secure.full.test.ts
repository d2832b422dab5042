import { afterAll, expect, test } from 'vitest';
import { readText } from '../../src/storage/store.ts';
import { openStore } from '../../src/storage/stores.ts';
import { releaseServer, server } from '../support/servers.ts';

const { url, trustStore, kerberos, krb5Config } = await server('hdfs-secure');
process.env.KRB5_CONFIG = krb5Config;
process.env.KRB5CCNAME = `FILE:${krb5Config}.no-tickets`;
afterAll(() => releaseServer('hdfs-secure'));

const open = (settings) =>
  openStore(`swebhdfs://${new URL(url).host}/secure`, [{ type: 'hdfs', name: 'localhost', ...settings }]);

test('a keytab and a trust store reach HDFS behind Kerberos and TLS', async () => {
  const store = await open({ trustStore, kerberos });
  await store.write('a', 'signed in');
  await store.rename('a', 'b');
  expect(await readText(store, 'b')).toBe('signed in');
  await store.remove('');
  expect(await store.stat('b')).toBeUndefined();
});

test('an unknown certificate is refused', async () => {
  await expect((await open({ kerberos })).list('')).rejects.toThrow('its certificate is not trusted');
});

test('with no ticket, the error is about Kerberos', async () => {
  await expect((await open({ trustStore })).list('')).rejects.toMatchObject({
    kind: 'Permanent',
    message: expect.stringMatching(/kinit|keytab/),
  });
});
