import { narrow, without } from '../../data/predicate/match-rows.ts';
import type { Predicate } from '../../data/predicate/tree.ts';
import { requireField } from '../../data/types/types.ts';
import { allRows, takeRows } from '../../data/vectors/select.ts';
import type { Batch, Batches } from '../../data/vectors/vector.ts';
import type { ConditionOptions, ConditionRunner } from './condition-runner.ts';
import { type Filter, opaqueParts } from './filter.ts';

export type FilterOptions = ConditionOptions;

type OpaqueTest = (batch: Batch, part: Predicate, rows: Int32Array) => Promise<Int32Array>;

/** Plain terms go first, so that an opaque one sees only the rows that they leave undecided. */
async function narrowExactly(
  batch: Batch,
  predicate: Predicate,
  rows: Int32Array,
  test: OpaqueTest,
): Promise<Int32Array> {
  if (rows.length === 0) return rows;
  if (predicate.kind === 'opaque') return test(batch, predicate, rows);
  if (predicate.kind !== 'and' && predicate.kind !== 'or') return narrow(batch, predicate, rows);
  const cost = (term: Predicate): number => Math.sign(opaqueParts(term).length);
  let left = rows;
  for (const term of predicate.terms.toSorted((a, b) => cost(a) - cost(b))) {
    const matching = await narrowExactly(batch, term, left, test);
    left = predicate.kind === 'and' ? matching : without(left, matching);
  }
  return predicate.kind === 'and' ? left : without(rows, left);
}

/** Exactly the matching rows, in order, with no empty batch. DuckDB is loaded only when a row reaches an opaque part. */
export async function* applyFilter(batches: Batches, filter: Filter, options: FilterOptions): AsyncIterable<Batch> {
  const conditions = new Map(opaqueParts(filter.predicate).map((part, i) => [part, filter.conditions[i]]));
  let runner: ConditionRunner | undefined;
  const test: OpaqueTest = async (batch, part, rows) => {
    runner ??= await (await import('./condition-runner.ts')).ConditionRunner.open(options);
    return runner.narrow(batch, conditions.get(part) as Filter['conditions'][number], rows);
  };
  try {
    for await (const batch of batches) {
      options.signal?.throwIfAborted();
      for (const column of filter.columns) requireField(batch.schema, column);
      const rows = await narrowExactly(batch, filter.predicate, allRows(batch.length), test);
      if (rows.length > 0) yield rows.length === batch.length ? batch : takeRows(batch, rows);
    }
  } finally {
    await runner?.close();
  }
}
