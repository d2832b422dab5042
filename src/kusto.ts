/** `lading/kusto`: Azure Data Explorer for scripts. It needs no Temporal, so nothing outlives a crash of the script. */

export {
  type KustoConnectionOptions,
  type KustoExecuteOptions,
  type KustoReadOptions,
  type KustoSession,
  type KustoSessionOptions,
  type KustoWriteOptions,
  kustoSession,
} from './api/sessions/kusto.ts';
export type { WriteResult } from './clients/kit/contract.ts';
export { LadingError } from './core/errors.ts';
export type { ArrowRows, ResultRows } from './engine/direct/arrow-rows.ts';
