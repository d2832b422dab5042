/** The partitions that a staged write touches, counted as its rows are staged. */

import { LadingError } from '../../../core/errors.ts';
import { splitByPartition } from '../../../data/vectors/partitions.ts';
import type { Batch } from '../../../data/vectors/vector.ts';
import type { Layout } from './layout.ts';
import type { HiveWrite } from './staged-rows.ts';

/** In the order of the partition columns, as `formatValue` gives them. */
export type PartitionValues = readonly (string | null)[];

/** More is nearly always a wrong choice of column. */
export const MOST_PARTITIONS = 10_000;
export const LIMIT_KEYS = ['hive.exec.max.dynamic.partitions', 'hive.exec.max.dynamic.partitions.pernode'] as const;

export class TouchedPartitions {
  readonly #columns: readonly string[];
  readonly #limit: number;
  readonly #found = new Map<string, PartitionValues>();

  constructor({ connection, options }: HiveWrite, { partitionColumns }: Layout) {
    this.#columns = partitionColumns.map(({ name }) => name);
    this.#limit = Number({ ...connection.settings, ...options.settings }[LIMIT_KEYS[0]] ?? MOST_PARTITIONS);
  }

  get values(): PartitionValues[] {
    return [...this.#found.values()];
  }

  addRows(batch: Batch): void {
    if (this.#columns.length > 0) for (const { values } of splitByPartition(batch, this.#columns)) this.add(values);
  }

  /** Throws past the limit, which Hive itself would find only after it had written that many. */
  add(values: PartitionValues): void {
    if (!(this.#found.set(JSON.stringify(values), values).size > this.#limit)) return;
    const fix = `Partition by a column with fewer values, or raise ${LIMIT_KEYS.join(' and ')} under settings.`;
    throw new LadingError('BadData', `The rows belong to more than ${this.#limit} partitions. ${fix}`);
  }
}
