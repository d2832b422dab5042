/** What the Hive Warehouse Connector's session API needs of the place where it runs: a script, or a workflow. */

import type { Loss, SaveMode } from '../../../core/fields.ts';
import type { ParamInput } from '../../../core/param-values.ts';
import type { WriteResult } from '../../kit/contract.ts';

type Settings = Readonly<Record<string, string | number | boolean>>;

export interface StatementOptions {
  /** Values for `$name` and names for `{{name}}` in the HiveQL. */
  readonly params?: Readonly<Record<string, ParamInput>>;
  /** Hive settings for this call. */
  readonly settings?: Settings;
}

export interface UpdateOptions extends StatementOptions {
  /** Whether running it twice is harmless. If not, it is never retried once it may have taken effect. Default false. */
  readonly repeatable?: boolean;
}

export interface ReadOptions extends StatementOptions {
  /** The columns to keep, in this order. Default: all. */
  readonly columns?: readonly string[];
  /** The rows to keep, in DuckDB's SQL. */
  readonly where?: string;
  /** Default `auto`. `direct` reads a table's files, and so skips Hive's masks and authorization. */
  readonly readMode?: 'auto' | 'fetch' | 'staged' | 'direct';
}

/** Some transactional tables at one moment, which is that of the first read. Its reads are direct. */
export interface Snapshot<Rows> {
  table(table: string, options?: Pick<ReadOptions, 'columns' | 'where' | 'params'>): Promise<Rows>;
}

interface TargetOptions {
  /** `name` or `database.name`. A missing table is created, as transactional ORC. */
  readonly table: string;
  /** The partition columns of a new table. */
  readonly partitionBy?: string | readonly string[];
  /** What to do when the rows have columns that the table lacks. Default `fail`. */
  readonly schemaDrift?: 'fail' | 'addColumns';
  /** What to do when the table has columns that the rows lack. Default `fail`. */
  readonly missingColumns?: 'fail' | 'allow';
  /** Of the writes to one table with one key within 30 days, only the first takes effect, whoever makes them. */
  readonly key?: string;
  readonly allowLoss?: readonly Loss[];
  readonly settings?: Settings;
}

export interface WriteOptions extends TargetOptions {
  /** Default `errorIfExists`. */
  readonly mode?: SaveMode;
  /** Partition columns that have one value for all the rows. */
  readonly partition?: Readonly<Record<string, string | number | boolean>>;
  /** Default `staged`. `direct` writes the table's files, and so skips Hive's authorization. */
  readonly writeMode?: 'staged' | 'direct';
}

export interface MergeOptions extends TargetOptions {
  /** The key columns. */
  readonly on: string | readonly string[];
  /** A boolean column, not stored. Where it is true, the key is deleted. */
  readonly deleteFlag?: string;
}

export type ColumnDescription = { readonly name: string; readonly type: string };

export type TableDescription = {
  readonly database: string;
  readonly name: string;
  /** Without the partition columns. */
  readonly columns: readonly ColumnDescription[];
  readonly partitionColumns: readonly ColumnDescription[];
  readonly kind: 'managed' | 'external' | 'view' | 'materializedView';
  readonly transactional: false | 'full' | 'insertOnly';
  readonly format: 'orc' | 'parquet' | 'text' | 'avro' | 'other';
  readonly buckets?: { readonly count: number; readonly columns: readonly string[] };
};

/** The keys of a step, but for `uses`, `connection` and `from`. */
export type StepOptions = StatementOptions & { readonly [key: string]: unknown };

/** Runs Hive's steps on one connection. `Rows` is what a read gives, and `Input` what a write takes. */
export interface HiveBackend<Rows, Input> {
  command(uses: 'hive.execute' | 'hive.describe', options: StepOptions): Promise<{ readonly value?: unknown }>;
  read(options: StepOptions): Promise<Rows>;
  write(uses: 'hive.write' | 'hive.merge', rows: Input, options: StepOptions): Promise<WriteResult>;
  /** Reports a failure that the caller asked not to have thrown. Throws it anyway if it is a cancellation. */
  swallow(error: unknown): void;
  close(): Promise<void>;
}
