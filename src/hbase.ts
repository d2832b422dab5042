/** `lading/hbase`: SHC's catalogs for scripts. It needs no Temporal, so nothing outlives a crash of the script. */

export {
  type HBaseConnectionOptions,
  type HBaseReadOptions,
  type HBaseSession,
  type HBaseSessionOptions,
  type HBaseWriteOptions,
  hbaseSession,
} from './api/sessions/hbase.ts';
export type { WriteResult } from './clients/kit/contract.ts';
export { LadingError } from './core/errors.ts';
export type { ArrowRows, ResultRows } from './engine/direct/arrow-rows.ts';
