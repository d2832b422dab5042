/**
 * Puts and scans rows of ten cells in four regions, beside HBase's Java client. Both are warm, and each reads the
 * other's table.
 */
import { spawn } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { dirname } from 'node:path';
import { createInterface } from 'node:readline';
import pLimit from 'p-limit';
import { hbaseJars, hbaseJvmOptions } from '../sandbox/hbase/hbase.ts';
import { java } from '../sandbox/java.ts';
import { connectionOptions, type HBaseConnection, readOptions, writeOptions } from '../src/clients/hbase/options.ts';
import { hbaseSink } from '../src/clients/hbase/sink.ts';
import { hbaseSource } from '../src/clients/hbase/source.ts';
import type { Schema } from '../src/data/types/types.ts';
import { vectorOf } from '../src/data/values/values.ts';
import { BATCH_ROWS, type Batch, type BytesVector, countNulls } from '../src/data/vectors/vector.ts';
import { withContext } from '../src/engine/direct/call.ts';
import { writeTable } from '../src/engine/direct/tables.ts';
import { planRead, readSplits } from '../src/engine/reading.ts';
import { packagePath } from '../src/system/index.ts';
import { benchOptions, measureHere, median } from './measure.ts';
import { report } from './results.ts';
import { withSandbox } from './servers.ts';

interface Timing {
  readonly seconds: number;
  /** For a scan: the cells, and the bytes of their values. */
  readonly found: string;
}

type Peer = (action: 'create' | 'put' | 'scan' | 'drop', table: string) => Promise<Timing>;

const { rows, repeat } = benchOptions({ rows: 500_000 });
const CELLS = Array.from({ length: 10 }, (_, i) => `c${i}`);
const SCHEMA: Schema = [
  { name: 'key', type: { kind: 'int64' } },
  ...CELLS.map((name) => ({ name, type: { kind: 'string' as const } })),
];

function stepOptions(table: string): object {
  const cells = CELLS.map((col) => [col, { cf: 'f', col, type: 'string' }]);
  const columns = { key: { col: 'key', type: 'bigint' }, ...Object.fromEntries(cells) };
  return { connection: 'hbase', catalog: { table: { name: table }, rowkey: 'key', columns } };
}

function makeBatches(): Batch[] {
  return Array.from({ length: Math.ceil(rows / BATCH_ROWS) }, (_, n) => {
    const keys = Array.from({ length: Math.min(BATCH_ROWS, rows - n * BATCH_ROWS) }, (_, i) =>
      BigInt(n * BATCH_ROWS + i),
    );
    const values = vectorOf(
      { kind: 'string' },
      keys.map((key) => `value ${key % 1000n}`),
    );
    return {
      schema: SCHEMA,
      length: keys.length,
      columns: [vectorOf({ kind: 'int64' }, keys), ...CELLS.map(() => values)],
    };
  });
}

/** A whole write: staging, checking every value and key, the puts, and the marker. */
async function put(connection: HBaseConnection, table: string, batches: Batch[]): Promise<string> {
  await writeTable(hbaseSink, { options: writeOptions.parse(stepOptions(table)), connection, schema: SCHEMA, batches });
  return '';
}

/** Into batches, with as many splits at once as a worker would take. */
function scan(connection: HBaseConnection, table: string, atOnce: number): Promise<string> {
  return withContext({}, async (context) => {
    const request = { options: readOptions.parse(stepOptions(table)), connection, context };
    const plan = await planRead(hbaseSource, request, {});
    let [cells, bytes] = [0, 0];
    const read = async (split: unknown): Promise<void> => {
      for await (const { columns, length } of readSplits(hbaseSource, request, plan, [split])) {
        for (const column of columns.slice(1) as BytesVector[]) {
          cells += length - countNulls(column);
          bytes += column.offsets[length] - column.offsets[0];
        }
      }
    };
    const limit = pLimit(atOnce);
    await Promise.all(plan.splits.map((split) => limit(read, split)));
    return `${cells} ${bytes}`;
  });
}

async function withPeer<T>(site: string, use: (peer: Peer) => Promise<T>): Promise<T> {
  const args = [...hbaseJvmOptions(await hbaseJars(), dirname(site)), packagePath('bench/peers/HBaseLoad.java')];
  const child = spawn(java(), args, { stdio: ['pipe', 'pipe', 'inherit'], cwd: dirname(site) });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const peer: Peer = async (action, table) => {
    child.stdin.write(`${action} ${table} ${rows}\n`);
    for (let line = await lines.next(); !line.done; line = await lines.next()) {
      const answer = /^(\d[\d.E-]*) (.*)$/.exec(line.value);
      if (answer) return { seconds: Number(answer[1]), found: answer[2] };
    }
    throw new Error('The Java client ended early.');
  };
  return use(peer).finally(() => child.kill());
}

async function round(peer: Peer, connection: HBaseConnection, batches: Batch[]): Promise<Record<string, number>> {
  const [ours, theirs] = ['lading', 'java'].map((owner) => `bench_${owner}_${Date.now()}`);
  await peer('create', theirs);
  await peer('create', ours);
  const javaPut = await peer('put', theirs);
  const ladingPut = await measureHere(() => put(connection, ours, batches));
  // The first scans of a table meet its flushes, so they only check the other's rows.
  const checks = [(await peer('scan', ours)).found, await scan(connection, theirs, 1)];
  const javaScan = await peer('scan', ours);
  const ladingScan = await measureHere(() => scan(connection, ours, availableParallelism()));
  const serialScan = await measureHere(() => scan(connection, ours, 1));
  const found = new Set([...checks, javaScan.found, ladingScan.result, serialScan.result]);
  if (found.size !== 1 || !javaScan.found.startsWith(`${rows * CELLS.length} `))
    throw new Error(`The outputs differ: ${[...found]}`);
  await peer('drop', theirs);
  await peer('drop', ours);
  return {
    javaPut: javaPut.seconds,
    javaScan: javaScan.seconds,
    put: ladingPut.seconds,
    putCpu: ladingPut.cpuSeconds,
    scan: ladingScan.seconds,
    scanCpu: ladingScan.cpuSeconds,
    serial: serialScan.seconds,
    serialCpu: serialScan.cpuSeconds,
  };
}

async function run(site: string): Promise<void> {
  const connection = connectionOptions.parse({ site });
  const batches = makeBatches();
  const rounds: Record<string, number>[] = [];
  await withPeer(site, async (peer) => {
    for (let i = 0; i <= repeat; i++) rounds.push(await round(peer, connection, batches));
  });
  const of = (key: string): number => median(rounds.slice(1).map((each) => each[key]));
  const speed = (work: string, ours: string, theirs: string, target?: number): void => {
    const peer = { name: "HBase's Java client, warm", seconds: of(theirs) };
    report({ work, rows, lading: { seconds: of(ours), cpuSeconds: of(`${ours}Cpu`) }, peer, target });
  };
  speed('HBase scan, 10 cells a row', 'scan', 'javaScan', 1.25);
  speed('HBase scan, one region at a time', 'serial', 'javaScan');
  speed('HBase put, 10 cells a row', 'put', 'javaPut', 1);
}

await withSandbox(async (sandbox) => run((await sandbox.up('hbase')).site));
