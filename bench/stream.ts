/** A stream from a socket to a folder, on a running worker: its history and memory. `--rows` is the count of batches. */
import { once } from 'node:events';
import { readdir, readFile } from 'node:fs/promises';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import type { Pipeline } from '../src/index.ts';
import { batchesId } from '../src/pipeline/protocol.ts';
import { LOOPBACK } from '../src/system/index.ts';
import { type RunningWorker, withProject, withWorker } from './lading.ts';
import { benchOptions, median, megabytes } from './measure.ts';
import { usageOfTrees } from './process-tree.ts';
import { checkAgree, report } from './results.ts';

const { rows: batches } = benchOptions({ rows: 2000 });
const LINE_EVERY_MS = 20;
/** Temporal warns of a history from this length, and ends one of five times that. */
const MOST_EVENTS = 10_240;

function sendNumbers(socket: Socket): void {
  let next = 0;
  const timer = setInterval(() => socket.write(`${next++}\n`), LINE_EVERY_MS);
  socket.on('close', () => clearInterval(timer)).on('error', () => undefined);
}

async function checkNumbers(folder: string, rows: number): Promise<void> {
  const numbers: number[] = [];
  for (const name of (await readdir(folder)).filter((name) => /^[^_.].*\.jsonl$/.test(name))) {
    const lines = (await readFile(join(folder, name), 'utf8')).split('\n').filter(Boolean);
    numbers.push(...lines.map((line) => Number(JSON.parse(line).value)));
  }
  const inPlace = numbers.sort((a, b) => a - b).filter((number, i) => number === i).length;
  checkAgree('The lines that were written once each', inPlace, numbers.length, Math.max(rows, 1));
}

async function longestHistory({ client }: RunningWorker, id: string): Promise<number> {
  const { workflow } = await client.temporal();
  let longest = 0;
  for await (const { workflowId, runId } of workflow.list({ query: `WorkflowId in ("${id}", "${batchesId(id)}")` }))
    longest = Math.max(longest, (await workflow.getHandle(workflowId, runId).describe()).historyLength);
  return longest;
}

async function measureStream(worker: RunningWorker, folder: string, port: number): Promise<void> {
  const pipeline: Pipeline = {
    name: 'stream',
    stream: { every: '1ms', batches },
    steps: {
      lines: { uses: 'socket.read', host: LOOPBACK, port },
      save: { uses: 'file.write', from: 'lines', path: 'lines', format: 'jsonl', mode: 'append' },
    },
  };
  const run = await worker.client.start(pipeline, { baseDir: folder });
  const samples: { batch: number; bytes: number }[] = [];
  for await (const { batches: batch } of run.watch(1000)) {
    if (batch) samples.push({ batch, bytes: usageOfTrees([worker.pid]).bytes });
  }
  const result = await run.result();
  checkAgree(`The stream (${result.error})`, [result.status, result.batches], ['completed', batches]);
  await checkNumbers(join(folder, 'lines'), result.steps.save.rows);

  // Heaps and caches fill during the first quarter.
  const [second, last] = [1, 3].map((quarter) =>
    samples.filter(({ batch }) => Math.ceil((batch * 4) / batches) === quarter + 1),
  );
  const memoryOf = (part: typeof samples): number => median(part.map(({ bytes }) => bytes));
  const stream = `Stream of ${batches.toLocaleString('en-US')} batches`;
  report({
    work: `${stream}: longest history`,
    value: await longestHistory(worker, run.id),
    unit: 'events',
    most: MOST_EVENTS,
  });
  report({
    work: `${stream}: memory of all processes in the last quarter`,
    value: megabytes(memoryOf(last)),
    unit: 'MB',
  });
  report({
    work: `${stream}: the same over that in the second quarter`,
    value: memoryOf(last) / memoryOf(second),
    unit: 'times',
    most: 1.25,
  });
}

const server = createServer(sendNumbers).listen(0, LOOPBACK);
await once(server, 'listening');
const { port } = server.address() as AddressInfo;
await withProject((folder) => withWorker(folder, (worker) => measureStream(worker, folder, port))).finally(() =>
  server.close(),
);
