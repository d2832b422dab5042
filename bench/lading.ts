/** Lading as its users run it: as a whole `lading run` process, or on a running worker. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Lading, Pipeline, RunReport } from '../src/index.ts';
import { cacheRoot, packagePath } from '../src/system/index.ts';
import { type Measurement, measure, measureProcess } from './measure.ts';

export const COMMAND = packagePath('dist/src/cli/main.js');

// Every run is on the embedded server, whatever server the caller's variables or profile name.
for (const name of Object.keys(process.env)) if (/^(TEMPORAL_|LADING_CONFIG$)/.test(name)) delete process.env[name];
process.env.TEMPORAL_CONFIG_FILE = join(tmpdir(), `lading-bench-${process.pid}-none.toml`);

/** Runs `use` in a new project folder with this configuration, and removes the folder. */
export async function withProject<T>(use: (folder: string) => Promise<T>, config: object = {}): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'lading-bench-'));
  try {
    await writeFile(join(folder, 'lading.yaml'), JSON.stringify({ roots: [folder, cacheRoot()], ...config }));
    return await use(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

function completed(report: RunReport): RunReport {
  if (report.status !== 'completed') throw new Error(`The run ended as ${report.status}: ${report.error}`);
  return report;
}

/** From the start of the process to its end, with its embedded server. */
export async function runWhole(folder: string, pipeline: Pipeline): Promise<Measurement<RunReport>> {
  await writeFile(join(folder, 'pipeline.json'), JSON.stringify(pipeline));
  const run = await measureProcess(process.execPath, [COMMAND, 'run', 'pipeline.json', '--json'], { cwd: folder });
  return { ...run, result: completed(JSON.parse(run.result)) };
}

export interface RunningWorker {
  /** The Temporal server is its child. */
  readonly pid: number;
  readonly client: Lading;
  /** From the client's call to its result. CPU time and memory are those of the worker and the server. */
  run(pipeline: Pipeline): Promise<Measurement<RunReport>>;
}

/** Runs `use` while `lading worker` serves the folder. */
export async function withWorker<T>(folder: string, use: (worker: RunningWorker) => Promise<T>): Promise<T> {
  const child = spawn(process.execPath, [COMMAND, 'worker'], { cwd: folder, stdio: ['ignore', 'ignore', 'pipe'] });
  const ended = once(child, 'exit');
  let client: Lading | undefined;
  try {
    const log: string[] = [];
    await new Promise<void>((resolve, reject) => {
      createInterface(child.stderr)
        .on('line', (line) => (line.includes('Worker is ready') ? resolve() : log.push(line)))
        .on('close', () => reject(new Error(`The worker did not start:\n${log.join('\n')}`)));
    });
    const lading = await (await import('../src/index.ts')).connect({ folder, worker: false });
    client = lading;
    const pid = child.pid as number;
    const run = (pipeline: Pipeline): Promise<Measurement<RunReport>> =>
      measure(async () => completed(await lading.run(pipeline, { baseDir: folder })), [pid]);
    return await use({ pid, client, run });
  } finally {
    await client?.close();
    child.kill();
    await ended;
  }
}
