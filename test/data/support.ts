import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { formatType } from '../../src/data/types/type-text.ts';
import type { Schema } from '../../src/data/types/types.ts';
import type { Batch, Batches } from '../../src/data/vectors/vector.ts';
import { type PartFormat, readParts, writeManifest, writeParts } from '../../src/formats/dataset/index.ts';
import { type QueryRequest, runQuery } from '../../src/sql/index.ts';
import { LocalStore } from '../../src/storage/local-store.ts';

/** A folder that is removed after the test file. */
export function tempStore() {
  const folder = mkdtempSync(join(tmpdir(), "lading data's-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return new LocalStore(folder, { sync: false });
}

export async function collect<T>(items: AsyncIterable<T>) {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

export function sourceOf(bytes: Uint8Array, name = 'test.parquet') {
  return { name, size: bytes.length, read: async (at: number, length: number) => bytes.subarray(at, at + length) };
}

export function typesOf(schema: Schema) {
  return Object.fromEntries(schema.map(({ name, type }) => [name, formatType(type)]));
}

let datasets = 0;

export async function stage(store: LocalStore, schema: Schema, batches: Batches, format: PartFormat = 'arrow') {
  const name = `dataset-${datasets++}`;
  const parts = await writeParts(store, name, schema, batches, { format });
  return { store, manifest: await writeManifest(store, `${name}.json`, schema, parts) };
}

export async function query(
  store: LocalStore,
  sql: string,
  { prefix = `result-${datasets++}`, ...request }: Partial<QueryRequest> & { prefix?: string } = {},
) {
  const tempFolder = store.localPath('temp');
  const warnings: string[] = [];
  const warn = (message: string) => void warnings.push(message);
  const { schema, parts } = await runQuery(
    { query: sql, params: {}, inputs: {}, tempFolder, warn, ...request },
    async (schema, batches) => ({ schema, parts: await writeParts(store, prefix, schema, batches) }),
  );
  const batches: Batch[] = await collect(readParts(store, parts, schema));
  return { schema, parts, batches, warnings };
}
