/**
 * Staging in both part formats, SQL over each, and Parquet files beside DuckDB and parquet-wasm.
 * `--table wide` takes the nested table. Each measurement runs in its own process, so that its peak memory is its own.
 */
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import type { Batch } from '../src/data/vectors/vector.ts';
import { type PartFormat, readManifest, readParts, writeManifest, writeParts } from '../src/formats/dataset/index.ts';
import { encodeParquet } from '../src/formats/parquet/index.ts';
import { Engine } from '../src/sql/engine.ts';
import { runQuery } from '../src/sql/index.ts';
import { quoteText } from '../src/sql/quote.ts';
import { LocalStore } from '../src/storage/local-store.ts';
import { benchOptions, type Measurement, measureHere, measureProcess, medianOf } from './measure.ts';
import { report } from './results.ts';
import { type TableName, visits, visitsParquet } from './visits.ts';

const { rows, repeat } = benchOptions();
const text = { type: 'string' } as const;
const { values } = parseArgs({ strict: false, options: { table: text, work: text, folder: text } });
const table = (values.table ?? 'visits') as TableName;
const folder = String(values.folder ?? (await mkdtemp(join(tmpdir(), 'lading-bench-'))));
const store = new LocalStore(folder, { sync: false });
const source = await visitsParquet(rows, table);
const copy = store.localPath('copy.parquet');

async function count(batches: AsyncIterable<Batch>): Promise<number> {
  let total = 0;
  for await (const batch of batches) total += batch.length;
  return total;
}

async function duckdb(sql: string): Promise<string> {
  const engine = await Engine.open({ files: [source, copy] });
  return String(await engine.texts(sql).finally(() => engine.close()));
}

function checksumOf(from: string): string {
  return `SELECT count(*), sum(hash(t)) FROM ${from} AS t`;
}

function stagingWork(format: PartFormat): Record<string, () => Promise<unknown>> {
  const input = async () => ({ store, manifest: await readManifest(store, `${format}.json`) });
  return {
    [`Decode, and stage as ${format}`]: async () => {
      const { schema, batches } = await visits(rows, table);
      const parts = await writeParts(store, format, schema, batches, { format });
      return (await writeManifest(store, `${format}.json`, schema, parts)).rows;
    },
    [`Read ${format} parts`]: async () => {
      const { parts, schema } = (await input()).manifest;
      return count(readParts(store, parts, schema));
    },
    [`SQL on all columns of ${format} parts`]: async () => {
      const request = { query: checksumOf('input'), params: {}, inputs: { input: await input() }, tempFolder: folder };
      const { rowsOf } = await import('../src/data/values/values.ts');
      return runQuery(request, async (_, batches) => {
        for await (const batch of batches) return String(rowsOf(batch));
        return undefined;
      });
    },
  };
}

const WORK: Record<string, () => Promise<unknown>> = {
  'Decode Parquet': async () => count((await visits(rows, table)).batches),
  ...stagingWork('arrow'),
  ...stagingWork('parquet'),
  'Copy Parquet: Lading': async () => {
    const { schema, batches } = await visits(rows, table);
    await store.write('copy.parquet', encodeParquet(schema, batches));
  },
  'Copy Parquet: DuckDB': () => duckdb(`COPY (FROM ${quoteText(source)}) TO ${quoteText(copy)} (USE_TMP_FILE false)`),
  'Copy Parquet: parquet-wasm': async () => {
    const { Compression, readParquet, WriterPropertiesBuilder, writeParquet } = await import('parquet-wasm');
    const properties = new WriterPropertiesBuilder().setCompression(Compression.SNAPPY).build();
    await writeFile(copy, writeParquet(readParquet(await readFile(source)), properties));
  },
};

async function compare(): Promise<void> {
  const checksum = await duckdb(checksumOf(quoteText(source)));
  const figures = new Map<string, Measurement>();
  for (const work of Object.keys(WORK)) {
    const args = [
      fileURLToPath(import.meta.url),
      '--rows',
      `${rows}`,
      '--table',
      table,
      '--folder',
      folder,
      '--work',
      work,
    ];
    const run = async (): Promise<Measurement> => JSON.parse((await measureProcess(process.execPath, args)).result);
    const measured = await medianOf(repeat, run);
    const found = work.startsWith('Copy') ? await duckdb(checksumOf(quoteText(copy))) : measured.result;
    if (found !== rows && found !== checksum) throw new Error(`${work} gave ${found}, not ${checksum}.`);
    figures.set(work, measured);
  }
  for (const [work, measured] of figures) {
    const [name, who] = work.split(': ');
    const lading = figures.get(`${name}: Lading`) ?? measured;
    if (who !== 'Lading') report({ work: name, rows, lading, peer: who ? { name: who, ...measured } : undefined });
  }
}

if (values.work) console.log(JSON.stringify(await measureHere(WORK[String(values.work)])));
else await compare().finally(() => rm(folder, { recursive: true }));
