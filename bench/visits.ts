/** The benchmarks' tables at any number of rows, made once and then kept in the cache. */
import { mkdir, readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Schema } from '../src/data/types/types.ts';
import { sliceRows } from '../src/data/vectors/select.ts';
import type { Batch } from '../src/data/vectors/vector.ts';
import { OrcWriter } from '../src/formats/orc/index.ts';
import { openParquet } from '../src/formats/parquet/index.ts';
import { LocalStore } from '../src/storage/local-store.ts';
import { type ByteSource, byteSource } from '../src/storage/store.ts';
import { cached, digestOf, packagePath } from '../src/system/index.ts';

/** `visits` has the shape of HDInsight's sample table. `wide` is nested, with few repeated values. */
export type TableName = 'visits' | 'wide';

const QUERIES: Record<TableName, string> = { visits: 'sandbox/visits.sql', wide: 'bench/wide.sql' };
const ORC_FILES = 4;

export async function fileSource(path: string): Promise<ByteSource> {
  return byteSource(new LocalStore(path), '', (await stat(path)).size);
}

/** The first row of a query in DuckDB, with spaces between its values. */
export async function queryRow(sql: string, params: Record<string, string>): Promise<string> {
  const instance = await (await import('@duckdb/node-api')).DuckDBInstance.create();
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(sql, params)).getRows()[0].join(' ');
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

async function cacheEntry(table: TableName, rows: number, format: string): Promise<{ name: string; query: string }> {
  const query = await readFile(packagePath(QUERIES[table]), 'utf8');
  return { name: `bench-${table}-${rows}-${format}-${digestOf(query)}`, query };
}

/** The path of one Parquet file. */
export async function visitsParquet(rows: number, table: TableName = 'visits'): Promise<string> {
  const { name, query } = await cacheEntry(table, rows, 'parquet');
  const folder = await cached(name, async (target) => {
    const { BIGINT, DuckDBInstance } = await import('@duckdb/node-api');
    await mkdir(target, { recursive: true });
    const instance = await DuckDBInstance.create();
    const connection = await instance.connect();
    const path = join(target, 'table.parquet');
    await connection.run(`copy (${query}\n) to $path (format parquet)`, { rows: BigInt(rows), path }, { rows: BIGINT });
    connection.closeSync();
    instance.closeSync();
  });
  return join(folder, 'table.parquet');
}

/** The rows in order. `batches` can be read any number of times. */
export async function visits(
  rows: number,
  table: TableName = 'visits',
): Promise<{ schema: Schema; batches: AsyncIterable<Batch> }> {
  const file = await openParquet(await fileSource(await visitsParquet(rows, table)));
  return { schema: file.schema, batches: { [Symbol.asyncIterator]: () => file.read()[Symbol.asyncIterator]() } };
}

async function writeOrcFiles(paths: readonly string[], rows: number, table: TableName): Promise<void> {
  const { schema, batches } = await visits(rows, table);
  const rowsPerFile = Math.ceil(rows / paths.length);
  const writers = paths.map(() => new OrcWriter(schema));
  for (const path of paths) await writeFile(path, '');
  let row = 0;
  for await (const batch of batches) {
    for (let start = 0; start < batch.length; ) {
      const file = Math.floor(row / rowsPerFile);
      const count = Math.min(batch.length - start, (file + 1) * rowsPerFile - row);
      await writeFile(paths[file], await writers[file].write(sliceRows(batch, start, start + count)), { flag: 'a' });
      start += count;
      row += count;
    }
  }
  for (const [file, path] of paths.entries()) await writeFile(path, await writers[file].close(), { flag: 'a' });
}

/** Four zlib ORC files of equal row counts, alone in a folder. Copy them before anything moves or changes them. */
export async function visitsOrc(
  rows: number,
  table: TableName = 'visits',
): Promise<{ folder: string; files: string[] }> {
  const pathsIn = (entry: string): { folder: string; files: string[] } => ({
    folder: join(entry, 'orc'),
    files: Array.from({ length: ORC_FILES }, (_, i) => join(entry, 'orc', `part-${i}.orc`)),
  });
  const { name } = await cacheEntry(table, rows, 'orc');
  const entry = await cached(name, async (target) => {
    const { folder, files } = pathsIn(target);
    await mkdir(folder, { recursive: true });
    await writeOrcFiles(files, rows, table);
  });
  return pathsIn(entry);
}
