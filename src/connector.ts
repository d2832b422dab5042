/** `lading/connector`: all that a plugin needs to add a connector. See docs/plugins.md. */
export { z } from 'zod';
export type { ContractCase, SinkFixture, SourceFixture } from './api/contract/fixtures.ts';
export { sinkContract, sourceContract } from './api/contract/index.ts';
export { CONTRACT_VERSION, type Connector, defineConnector } from './clients/kit/connector.ts';
export type {
  Admin,
  Checkpoint,
  Command,
  Context,
  KeyRequest,
  Leftover,
  ReadPlan,
  Request,
  Selection,
  Sink,
  Source,
  Staged,
  StepContext,
  WritePlan,
  WriteRequest,
  WriteResult,
  WriteSplit,
} from './clients/kit/contract.ts';
export { fillPath } from './clients/kit/paths.ts';
export type { Plugins } from './clients/step-keys.ts';
export { LadingError } from './core/errors.ts';
export { connectionName, saveMode } from './core/fields.ts';
export {
  fromArrow as batchFromArrow,
  fromArrowSchema as schemaFromArrow,
  toArrow as batchToArrow,
  toArrowSchema as schemaToArrow,
} from './data/arrow/index.ts';
export { castBatch } from './data/cast/index.ts';
export type { Predicate } from './data/predicate/tree.ts';
export type { DataType, Field, Schema } from './data/types/types.ts';
export { batchFromText, batchToText } from './data/values/text-rows.ts';
export type { Batch } from './data/vectors/vector.ts';
