/** The session API of `lading/workflow`, on Temporal. */
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { NativeConnection } from '@temporalio/worker';
import { expect, onTestFinished, test } from 'vitest';
import { project, ROOT } from '../../support/cli.ts';
import { server } from '../../support/servers.ts';
import { hex, warehouse } from './write-support.ts';

const hive = warehouse();

test('each call is a durable step, no row enters history, and bad input fails the workflow', async () => {
  // The built worker, whose threads cannot load TypeScript.
  const { createWorker } = await import(join(ROOT, 'dist/src/worker.js'));
  const { address } = await server('temporal');
  const [connection, native] = await Promise.all([
    Connection.connect({ address }),
    NativeConnection.connect({ address }),
  ]);
  onTestFinished(() => Promise.all([connection.close(), native.close()]).then(() => undefined));
  const folder = project({ 'lading.yaml': { connections: { warehouse: { type: 'hive', ...hive.connection } } } });
  const taskQueue = `hwc-${hex(4)}`;
  const workflowsPath = join(ROOT, 'test/clients/hive/workflows/session.ts');
  const worker = await createWorker({
    config: join(folder, 'lading.yaml'),
    connection: native,
    taskQueue,
    workflowsPath,
  });
  const start = (type, ...args) =>
    new Client({ connection }).workflow.start(type, { taskQueue, workflowId: `${taskQueue}-${type}`, args });

  await worker.runUntil(async () => {
    const run = await start('everyCall', hive.database);
    expect(await run.result()).toEqual({
      updates: [true, false],
      written: { outcome: 'written', rows: 2 },
      ignored: { outcome: 'ignored', rows: 0 },
      databases: [hive.database],
      tables: ['merged', 'people'],
      columns: [
        { name: 'id', type: 'int' },
        { name: 'name', type: 'string' },
      ],
      left: 1,
    });
    expect(await hive.rows('merged')).toEqual([['1', 'row-value']]);
    const history = JSON.stringify((await run.fetchHistory()).events, function (key, value) {
      return this[key] instanceof Uint8Array ? Buffer.from(this[key]).toString() : value;
    });
    const payloads =
      [...history.matchAll(/"data":"([A-Za-z0-9+/=]+)"/g)].map((match) => Buffer.from(match[1], 'base64')).join() +
      history;
    expect(payloads).toContain('create table spare');
    expect(payloads).not.toContain('row-value');

    const failure = async (type) => (await start(type)).result().catch((error) => error.cause);
    expect(await failure('badType')).toMatchObject({
      type: 'Invalid',
      message: expect.stringContaining('is not a Hive type'),
    });
    expect(await failure('badStatement')).toMatchObject({
      type: 'Permanent',
      message: expect.stringContaining('nowhere'),
    });
  });
});
