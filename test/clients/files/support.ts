import { readdirSync } from 'node:fs';
import { files } from '../../../src/clients/files/definition.ts';
import { fileSink } from '../../../src/clients/files/sink.ts';
import { fileSource } from '../../../src/clients/files/source.ts';
import { formatType } from '../../../src/data/types/type-text.ts';
import type { Batch } from '../../../src/data/vectors/vector.ts';
import { readTable, writeTable } from '../../../src/engine/direct/tables.ts';
import { project } from '../../support/cli.ts';
import { textRows } from '../../support/rows.ts';

export const readOptions = (options: object) => files.steps['file.read'].options.parse(options);
export const writeOptions = (options: object) => files.steps['file.write'].options.parse(options);

export async function read(baseDir: string, options: object, more: object = {}) {
  const warnings: string[] = [];
  const warn = (message: string) => warnings.push(message);
  const call = { options: readOptions(options), connection: undefined, baseDir, warn, ...more };
  const { schema, batches, summary } = await readTable(fileSource, call);
  const types = Object.fromEntries(schema.map(({ name, type }) => [name, formatType(type)]));
  return { types, rows: await textRows(batches), warnings: warnings.join('\n'), summary };
}

export const readText = (path: string, content: string | Uint8Array, options: object = {}) =>
  read(project({ [path]: content }), { path, ...options });

export async function write(baseDir: string, options: object, batch: Batch, more: object = {}) {
  const warnings: string[] = [];
  const warn = (message: string) => warnings.push(message);
  const call = { options: writeOptions(options), connection: undefined, baseDir, warn, ...more };
  const { outcome } = await writeTable(fileSink, { ...call, schema: batch.schema, batches: [batch] });
  return { outcome, warnings: warnings.join('\n') };
}

export const tree = (folder: string) => readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort();
