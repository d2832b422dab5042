/** Reads one ORC table from a real Hive: through Hive's JDBC driver, and in each of Lading's modes. */
import { join } from 'node:path';
import { hiveClassPath, hiveJars } from '../sandbox/hive/jars.ts';
import { classPathOption, java } from '../sandbox/java.ts';
import type { Schema } from '../src/data/types/types.ts';
import type { Pipeline } from '../src/index.ts';
import { packagePath } from '../src/system/index.ts';
import { type VisitsTable, withVisitsTable } from './hive-table.ts';
import { runWhole, withProject, withWorker } from './lading.ts';
import { benchOptions, measureProcess, median, medianOf } from './measure.ts';
import { checkAgree, type Figures, report } from './results.ts';
import { queryRow, visitsParquet } from './visits.ts';

const { rows, repeat } = benchOptions();
const MODES = [
  { readMode: 'direct', onWorker: 5, whole: 3 },
  { readMode: 'fetch', onWorker: 1, whole: 0.9 },
  { readMode: 'staged', onWorker: undefined, whole: undefined },
] as const;

/** Timed inside the JVM, after a run that warms up the driver and the server. */
async function readWithJdbc(url: string, table: string): Promise<Figures & { totals: string }> {
  const peer = [packagePath('bench/peers/JdbcFetch.java'), url, `select * from ${table}`, String(repeat + 1)];
  const { result } = await measureProcess(java(), [...classPathOption(hiveClassPath(await hiveJars())), ...peer]);
  const runs = [...result.matchAll(/^run (\S+) (\S+) (.*)$/gm)].slice(1);
  const of = (group: number): number => median(runs.map((run) => Number(run[group])));
  return { seconds: of(1), cpuSeconds: of(2), totals: runs[0][3] };
}

/** What the JDBC peer counts: the rows, the NULLs and the characters of all strings. */
function totalsOf(schema: Schema, files: string): Promise<string> {
  const nulls = schema.map(({ name }) => `count(*) - count("${name}")`);
  const characters = schema.filter(({ type }) => type.kind === 'string').map(({ name }) => `sum(length("${name}"))`);
  return queryRow(`select count(*), ${nulls.join(' + ')}, ${characters.join(' + ')} from read_parquet($files)`, {
    files,
  });
}

function checksumOf(files: string): Promise<string> {
  return queryRow('select count(*), sum(hash(t)) from read_parquet($files) t', { files });
}

async function compare({ url, table, schema }: VisitsTable, folder: string): Promise<void> {
  const source = await visitsParquet(rows);
  const { totals, ...jdbc } = await readWithJdbc(url, table);
  checkAgree('JDBC', totals, await totalsOf(schema, source));
  const peer = { name: "Hive's JDBC driver, warm", ...jdbc };
  for (const { readMode, onWorker, whole } of MODES) {
    const read = { uses: 'hive.read', connection: 'hive', table, readMode } as Pipeline['steps'][string];
    const save = { uses: 'file.write', from: 'read', path: readMode, format: 'parquet', mode: 'overwrite' } as const;
    const toFiles = await medianOf(repeat, () => runWhole(folder, { name: 'files', steps: { read, save } }));
    checkAgree(readMode, await checksumOf(join(folder, readMode, '*.parquet')), await checksumOf(source));
    report({ work: `Hive \`${readMode}\` to Parquet, whole process`, rows, lading: toFiles, peer, target: whole });
    if (onWorker === undefined) continue;
    const staged = await withWorker(folder, ({ run }) =>
      medianOf(repeat, () => run({ name: 'read', steps: { read } }), 1),
    );
    checkAgree(readMode, staged.result.steps.read.rows, rows);
    report({ work: `Hive \`${readMode}\` into staging, running worker`, rows, lading: staged, peer, target: onWorker });
  }
}

await withVisitsTable(rows, (hive) => withProject((folder) => compare(hive, folder), hive.config));
