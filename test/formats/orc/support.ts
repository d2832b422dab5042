import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { afterAll } from 'vitest';
import { pythonWith } from '../../../sandbox/python.ts';
import type { Comparison, Predicate } from '../../../src/data/predicate/tree.ts';
import { rowsOf, type Value } from '../../../src/data/values/values.ts';
import type { Batch } from '../../../src/data/vectors/vector.ts';
import { encodeOrc, type OrcReadOptions, type OrcWriterOptions, openOrc } from '../../../src/formats/orc/index.ts';

export function encode(batches: Batch | Batch[], options?: OrcWriterOptions) {
  const all = [batches].flat();
  return buffer(encodeOrc(all[0].schema, all, options));
}

/** A source that counts what is read from it, and fails on a read outside the file. */
export function sourceOf(bytes: Uint8Array, name = 'test.orc') {
  const source = {
    name,
    size: bytes.length,
    bytesRead: 0,
    async read(offset: number, length: number) {
      if (!(offset >= 0 && length >= 0 && offset + length <= bytes.length)) throw new Error('Read outside the file');
      source.bytesRead += length;
      return bytes.slice(offset, offset + length);
    },
  };
  return source;
}

export function open(file: Uint8Array | string) {
  return openOrc(sourceOf(typeof file === 'string' ? readFileSync(file) : file));
}

export async function readBatches(file: Uint8Array | string, options?: OrcReadOptions) {
  const batches = [];
  for await (const batch of (await open(file)).read(options)) batches.push(batch);
  return batches;
}

export async function readRows(file: Uint8Array | string, options?: OrcReadOptions): Promise<Value[][]> {
  return (await readBatches(file, options)).flatMap(rowsOf);
}

export function compare(column: string, op: Comparison, value: string): Predicate {
  return { kind: 'compare', column, op, value };
}

export function range<T>(length: number, item: (i: number) => T): T[] {
  return Array.from({ length }, (_, i) => item(i));
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'lading-orc-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  return folder;
}

export const run = promisify(execFile);

/** Runs a script in `cwd`, with pyarrow imported, and parses what it prints as JSON. */
export async function pyarrow(cwd: string, script: string) {
  const imports = 'import json\nimport pyarrow as pa, pyarrow.compute as pc\nfrom pyarrow import orc\n';
  const python = await pythonWith(['pyarrow==26.0.1']);
  const { stdout } = await run(python, ['-c', imports + script], { cwd, maxBuffer: 1 << 28 });
  return JSON.parse(stdout || 'null');
}
