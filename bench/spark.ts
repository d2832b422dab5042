/** The jobs that Lading and Spark both do, from ORC to ORC, and Spark as a peer. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pythonWith } from '../sandbox/python.ts';
import { PYSPARK } from '../sandbox/spark.ts';
import type { Pipeline } from '../src/index.ts';
import { packagePath } from '../src/system/index.ts';
import { type Measurement, measure, measureProcess } from './measure.ts';
import { checkAgree } from './results.ts';
import { type TableName, visitsOrc } from './visits.ts';

export interface Job {
  readonly name: string;
  readonly rows: number;
  readonly pipeline: Pipeline;
  /** For Spark. */
  readonly task: { readonly source: string; readonly query: string; readonly target: string };
  /** Where Lading writes, and the columns that are compared. */
  readonly output: string;
  readonly compared: string;
}

export const SPARK = `Spark \`local[${availableParallelism()}]\``;

const WHERE = "state = 'Colorado'";
const SUMMARY = 'select state, devicemake, count(*) visits, avg(querydwelltime) dwell from visits group by 1, 2';
const JOBS = {
  copy: { name: 'ORC to ORC', query: 'select * from visits' },
  filter: { name: `ORC to ORC where \`${WHERE}\``, query: `select * from visits where ${WHERE}` },
  group: { name: 'ORC, group by, ORC', query: SUMMARY },
  wide: { name: 'ORC to ORC, wide table', query: 'select * from visits' },
};

/** The outputs go into `folder`. */
export async function jobOf(kind: keyof typeof JOBS, rows: number, folder: string): Promise<Job> {
  const table: TableName = kind === 'wide' ? 'wide' : 'visits';
  const { folder: source } = await visitsOrc(rows, table);
  const [output, target] = ['lading', 'spark'].map((who) => join(folder, `${who}-${kind}`));
  const { name, query } = JOBS[kind];
  const steps: Pipeline['steps'] = {
    visits: { uses: 'file.read', path: source, format: 'orc', where: kind === 'filter' ? WHERE : undefined },
    ...(kind === 'group' && { summary: { uses: 'sql', query } }),
    save: {
      uses: 'file.write',
      from: kind === 'group' ? 'summary' : 'visits',
      path: output,
      format: 'orc',
      mode: 'overwrite',
    },
  };
  // The last digits of a mean depend on the order of the additions.
  const compared = kind === 'group' ? 'state, devicemake, visits, float(dwell)' : '*';
  return { name, rows, pipeline: { name: kind, steps }, task: { source, query, target }, output, compared };
}

async function command(): Promise<[string, string[]]> {
  const args = [packagePath('bench/peers/spark_job.py'), String(availableParallelism())];
  return [await pythonWith([PYSPARK]), args];
}

/** From the start of the process to its end. Its JVM outlives it by a moment, so its CPU time is not known. */
export async function runColdSpark({ task }: Job, cwd: string): Promise<Measurement> {
  const [python, args] = await command();
  const run = await measureProcess(python, [...args, JSON.stringify(task)], { cwd });
  return { ...run, cpuSeconds: Number.NaN };
}

export interface RunningSpark {
  run(job: Job): Promise<Measurement>;
  /** Has Spark read both outputs, and fails unless they have the same count of rows and sum of their hashes. */
  check(job: Job): Promise<void>;
}

export async function withSpark<T>(cwd: string, use: (spark: RunningSpark) => Promise<T>): Promise<T> {
  const child = spawn(...(await command()), { cwd });
  const ended = once(child, 'close');
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  let log = '';
  child.stderr.on('data', (chunk) => {
    log = (log + chunk).slice(-4000);
  });
  child.stdin.on('error', () => undefined);
  const ask = async (task: object): Promise<string> => {
    child.stdin.write(`${JSON.stringify(task)}\n`);
    for (let line = await lines.next(); !line.done; line = await lines.next())
      if (line.value.startsWith('answer ')) return line.value;
    throw new Error(`Spark ended early:\n${log}`);
  };
  const check = async ({ name, task, output, compared }: Job): Promise<void> => {
    const query = `select count(*), sum(cast(xxhash64(${compared}) as decimal(38, 0))) from visits`;
    checkAgree(name, await ask({ source: task.target, query }), await ask({ source: output, query }));
  };
  try {
    return await use({ run: ({ task }) => measure(() => ask(task), [child.pid as number]), check });
  } finally {
    child.stdin.end();
    await ended;
  }
}
