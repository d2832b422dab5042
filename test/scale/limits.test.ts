import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { capacityOf } from '../../src/workers/capacity.ts';
import { database } from '../clients/kusto/support.ts';
import { useSharedTemporal, workplace } from '../runs/support.ts';
import { serve } from '../storage/proxy.ts';
import { until } from '../support/cli.ts';

useSharedTemporal();

const sixOf = (step) => Object.fromEntries(Array.from({ length: 6 }, (_, i) => [`s${i}`, step]));

/** Counts the calls under way. None ends before `expected` have met, and then any more have a moment to show. */
function gauge(expected) {
  const seen = { now: 0, most: 0, calls: 0 };
  const hold = async () => {
    seen.calls++;
    seen.most = Math.max(seen.most, ++seen.now);
    await until('the calls overlap', () => seen.most >= expected, 60_000);
    await sleep(200);
    seen.now--;
  };
  return { seen, hold };
}

test.each([
  [16, 64, {}, { concurrency: 32, threads: 16 }],
  [16, 2, {}, { concurrency: 6, threads: 6 }],
  [1, 8, {}, { concurrency: 4, threads: 1 }],
  [8, 0.25, {}, { concurrency: 2, threads: 2 }],
  [8, 1, { concurrency: 20 }, { concurrency: 20, threads: 8 }],
])('%i cores and %d GB, with %j', (cores, gigabytes, worker, expected) => {
  expect(capacityOf({ worker }, { cores, memoryBytes: gigabytes * 2 ** 30 })).toEqual(expected);
});

test('a worker runs no more activities at once than its concurrency', async () => {
  const { seen, hold } = gauge(3);
  const { run } = await workplace({ 'lading.yaml': { worker: { threads: 1, concurrency: 3 } } }, { tasks: { hold } });
  expect((await run({ name: 'p', steps: sixOf({ uses: 'task', activity: 'hold' }) })).status).toBe('completed');
  expect(seen).toMatchObject({ most: 3, calls: 6 });
});

test("a connection's cap holds, also where a parameter names the connection", async () => {
  const { connection } = await database();
  const { seen, hold } = gauge(2);
  const cluster = await serve(async (incoming, outgoing) => {
    if (incoming.method === 'POST') await hold();
    const { method, headers } = incoming;
    const onward = request(connection.cluster + incoming.url, { method, headers }, (reply) =>
      reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers)),
    );
    incoming.pipe(onward);
  });
  const kusto = { type: 'kusto', cluster, database: connection.database, auth: 'none', maxConcurrency: 2 };
  const { run } = await workplace({
    'lading.yaml': { worker: { threads: 1, concurrency: 6 }, connections: { kusto } },
  });
  const steps = sixOf({ uses: 'kusto.execute', connection: '{{to}}', command: '.show tables' });
  expect(await run({ name: 'p', params: { to: 'kusto' }, steps })).toMatchObject({ status: 'completed' });
  expect(seen).toMatchObject({ most: 2, calls: 6 });
});
