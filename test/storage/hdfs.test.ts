import { expect, test } from 'vitest';
import { openStore } from '../../src/storage/stores.ts';
import { serve } from './proxy.ts';

test('a missing trust store fails the request before any sign-in', async () => {
  const url = await serve((_, response) => response.writeHead(500).end());
  const store = await openStore('hdfs://prod/a', [
    { type: 'hdfs', name: 'prod', url, kerberos: {}, trustStore: '/missing.pem' },
  ]);
  await expect(store.stat('')).rejects.toMatchObject({
    kind: 'Invalid',
    message: expect.stringContaining('trustStore'),
  });
});
