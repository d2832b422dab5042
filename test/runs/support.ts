import { randomBytes } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
// Activities run in threads, which load the build.
import { connect } from '../../dist/src/index.js';
import { inputOf } from '../../src/clients/temporal/start-run.ts';
import { project, ROOT, type Started } from '../support/cli.ts';
import { server } from '../support/servers.ts';

export const unique = (name: string) => `${name}-${randomBytes(4).toString('hex')}`;

export async function temporalEnv() {
  return { TEMPORAL_ADDRESS: (await server('temporal')).address };
}

/** Points this file's clients at the shared Temporal server. */
export function useSharedTemporal() {
  beforeAll(async () => void Object.assign(process.env, await temporalEnv()));
  afterAll(() => void delete process.env.TEMPORAL_ADDRESS);
}

/** A folder with these files, and a client with a worker of its own. */
export async function workplace(files: Record<string, unknown> = {}, options = {}) {
  const folder = project({ 'lading.yaml': { worker: { threads: 1 } }, ...files });
  const client = await connect({ folder, worker: true, ...options });
  onTestFinished(() => client.close());
  return {
    folder,
    client,
    start: (pipeline, more = {}) => client.start(pipeline, { baseDir: folder, ...more }),
    run: (pipeline, more = {}) => client.run(pipeline, { baseDir: folder, ...more }),
  };
}

/** The data lines of a CSV file, or of all the parts in a folder, sorted. */
export function linesOf(folder: string, path: string): string[] {
  const full = join(folder, path);
  if (!existsSync(full)) return [];
  const files = path.endsWith('.csv') ? [''] : readdirSync(full).filter((name) => /^[^_.].*\.csv$/.test(name));
  return files.flatMap((name) => readFileSync(join(full, name), 'utf8').split('\n').slice(1, -1)).sort();
}

export function stagedRuns(folder: string): string[] {
  const runs = join(folder, '.lading/staging/runs');
  return existsSync(runs) ? readdirSync(runs) : [];
}

/** A run's events, with each payload as its text. */
export async function historyOf(client, id: string, runId?: string) {
  const { events } = await (await client.temporal()).workflow.getHandle(id, runId).fetchHistory();
  const walk = (value) => {
    if (value instanceof Uint8Array) return Buffer.from(value).toString();
    if (Array.isArray(value)) return value.map(walk);
    if (typeof value !== 'object' || value === null) return value;
    return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, walk(member)]));
  };
  return walk(events);
}

/** A copy of the examples, in which `lading` and its dependencies resolve as they would in a user's project. */
export function examples(files: Record<string, unknown> = {}): string {
  const folder = project({ 'package.json': { type: 'module' }, ...files });
  cpSync(join(ROOT, 'examples'), folder, {
    recursive: true,
    filter: (path) => !/[\\/]examples[\\/](out|\.lading)/.test(path),
  });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/lading'));
  for (const name of ['@temporalio', 'apache-arrow'])
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  return folder;
}

/** Ends a process with its test, if it has not ended by then. */
export function owned(started: Started): Started {
  onTestFinished(async () => {
    started.child.kill('SIGKILL');
    await started.done;
  });
  return started;
}

/** A sender on loopback. `next` gives each connection that is made to it. */
export async function sender() {
  const sockets: Socket[] = [];
  const waiting: ((socket: Socket) => void)[] = [];
  const all: Socket[] = [];
  const listener = createServer((socket) => {
    all.push(socket.on('error', () => undefined));
    const waiter = waiting.shift();
    if (waiter) waiter(socket);
    else sockets.push(socket);
  });
  await new Promise<void>((resolve) => listener.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => {
    for (const socket of all) socket.destroy();
    listener.close();
  });
  const next = () =>
    new Promise<Socket>((resolve) => (sockets.length > 0 ? resolve(sockets.shift()!) : waiting.push(resolve)));
  return { port: (listener.address() as { port: number }).port, next };
}

/** A task that waits until it is aborted. */
export function hanging() {
  let began: () => void;
  const started = new Promise<void>((resolve) => (began = resolve));
  const task = ({ signal }) =>
    new Promise<void>((_, reject) => {
      began();
      signal.addEventListener('abort', () => reject(signal.reason));
    });
  return { task, started };
}

/** Runs the same again under another id, which has no earlier run either. Deleting one takes Temporal half a minute. */
export async function asIfForgotten(client, id: string) {
  const temporal = await client.temporal();
  const { taskQueue } = await temporal.workflow.getHandle(id).describe();
  const args = [await inputOf(temporal, id)];
  return temporal.workflow.execute('ladingPipeline', { workflowId: unique(id), taskQueue, args });
}
