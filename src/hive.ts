/** `lading/hive`: the Hive Warehouse Connector's session API for scripts. It needs no Temporal, and retries nothing. */

export {
  type HiveConnectionOptions,
  type HiveSession,
  type HiveSessionOptions,
  hiveSession,
} from './api/sessions/hive.ts';
export type {
  MergeOptions as HiveMergeOptions,
  ReadOptions as HiveReadOptions,
  TableDescription,
  UpdateOptions as HiveUpdateOptions,
  WriteOptions as HiveWriteOptions,
} from './clients/hive/hwc/backend.ts';
export type { CreateTableBuilder } from './clients/hive/hwc/create-table-builder.ts';
export type { MergeBuilder } from './clients/hive/hwc/merge-builder.ts';
export type { WriteResult } from './clients/kit/contract.ts';
export { LadingError } from './core/errors.ts';
export type { ArrowRows, ResultRows } from './engine/direct/arrow-rows.ts';
