import { LadingError } from '../../core/errors.ts';
import type { Schema } from '../../data/types/types.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import { loadDataset } from '../../engine/datasets.ts';
import type { DirectRun } from '../../engine/direct/direct-run.ts';
import type { Caller } from '../../engine/job.ts';
import { readParts } from '../../formats/dataset/index.ts';
import type { Dataset } from '../../pipeline/compiled.ts';
import { parseSelect } from '../../sql/ast.ts';
import { inspectQuery, pushable } from '../../sql/index.ts';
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

/** Runs a read of what the query needs of each table that it names, and then the query as a `sql` step. */
export async function selectFrom(
  run: DirectRun,
  query: string,
  uses: string,
  callerFor: (table: string) => Promise<Caller>,
): Promise<{ schema: Schema; batches: AsyncIterable<Batch> }> {
  const { tables } = await inspectQuery(query);
  await checkNames(query, tables);
  const inputs = new Map<string, Dataset>();
  for (const table of tables) {
    const hints = { ...(await pushable(query, table)), format: 'parquet' } as const;
    const { dataset } = await run.execute(
      { name: table, uses, options: {}, hints },
      { caller: await callerFor(table) },
    );
    inputs.set(table, dataset as Dataset);
  }
  const { dataset } = await run.execute({
    name: 'query',
    uses: 'sql',
    options: { query },
    inputs: Object.fromEntries(inputs),
  });
  return run.withJob(async (job) => {
    const { schema, parts } = await loadDataset(job, dataset as Dataset);
    return { schema, batches: readParts(job.staging, parts, schema, { signal: job.context.signal }) };
  });
}
