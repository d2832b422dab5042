import type { StepContext } from '../../clients/kit/contract.ts';
import { LadingError } from '../../core/errors.ts';
import type { Schema } from '../../data/types/types.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import type { TableReader } from '../../engine/direct/standalone.ts';
import type { Wanted } from '../../engine/reading.ts';
import type { Settings } from '../../engine/settings.ts';
import { readParts, writeManifest, writeParts } from '../../formats/dataset/index.ts';
import { parseSelect } from '../../sql/ast.ts';
import { inspectQuery, pushable, type QueryInput, runQuery } from '../../sql/index.ts';
import { tableRefs } from '../../sql/table-refs.ts';

/** SQL takes `data.csv` for a table in a schema, and 'A.csv' and 'a.csv' for one table. */
async function checkNames(sql: string, tables: readonly string[]): Promise<void> {
  for (const { schema_name: schema, table_name: name = '' } of tableRefs(await parseSelect(sql))) {
    if (schema) throw new LadingError('Invalid', `Put a file's name in quotes, as in FROM '${schema}.${name}'.`);
    if (!tables.includes(name) && /[./]/.test(name)) {
      throw new LadingError(
        'Invalid',
        `SQL cannot tell '${name}' from a path that differs only in case. Write one of them with ./ before it.`,
      );
    }
  }
}

/** Stages what the query needs of each table that it names, runs it, and reads the result from `context.scratch`. */
export async function selectFrom(
  sql: string,
  open: (table: string, hints: Wanted['hints']) => Promise<TableReader>,
  { scratch: store, params, signal, tempFolder, warn }: StepContext,
  limits: Settings['sql'],
): Promise<{ schema: Schema; batches: AsyncIterable<Batch> }> {
  const { tables } = await inspectQuery(sql);
  await checkNames(sql, tables);
  const inputs = new Map<string, QueryInput>();
  for (const [i, table] of tables.entries()) {
    const { schema, batches, close } = await open(table, await pushable(sql, table));
    const parts = await writeParts(store, `input-${i}/part`, schema, batches, { format: 'parquet', signal }).finally(
      close,
    );
    inputs.set(table, { store, manifest: await writeManifest(store, `input-${i}/manifest.json`, schema, parts) });
  }
  const output = { store, prefix: 'result/part' };
  const { schema, parts } = await runQuery({
    query: sql,
    params,
    inputs: Object.fromEntries(inputs),
    output,
    tempFolder,
    signal,
    warn,
    ...limits,
  });
  return { schema, batches: readParts(store, parts, schema, { signal }) };
}
