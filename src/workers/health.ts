import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { NativeConnection, Worker } from '@temporalio/worker';
import { LadingError, messageOf } from '../core/errors.ts';

const PROBE_MS = 3000;

async function stateOf(worker: Worker): Promise<string> {
  if (worker.getState() !== 'RUNNING') return worker.getState().toLowerCase();
  const connection = worker.connection as NativeConnection;
  const probe = connection.withDeadline(Date.now() + PROBE_MS, () => connection.workflowService.getSystemInfo({}));
  return probe.then(
    () => 'ok',
    () => 'disconnected',
  );
}

/** Answers any path with 200 while the worker runs and reaches Temporal, and else with 503. */
export async function serveHealth(address: string, worker: Worker): Promise<Server> {
  const server = createServer(async (_, response) => {
    const status = await stateOf(worker);
    response.writeHead(status === 'ok' ? 200 : 503, { 'content-type': 'application/json', connection: 'close' });
    response.end(JSON.stringify({ status, activities: worker.getStatus().numInFlightActivities }));
  });
  const at = address.lastIndexOf(':');
  server.listen(Number(address.slice(at + 1)), address.slice(0, at).replace(/^\[|\]$/g, ''));
  await once(server, 'listening').catch((cause) => {
    throw new LadingError(
      'Invalid',
      `Cannot serve the health check at ${address}: ${messageOf(cause)}. Choose another address.`,
      { cause },
    );
  });
  return server;
}
