import type { Params } from '../../../core/params.ts';
import type { Schema } from '../../../data/types/types.ts';
import type { Batch } from '../../../data/vectors/vector.ts';
import type { Store } from '../../../storage/store.ts';
import type { StepContext, WriteSplit } from '../../kit/contract.ts';
import type { QueryResult } from '../../kit/query-engine.ts';
import type { HiveSession } from '../client/session.ts';
import type { HiveConnection } from '../options.ts';

/** A query that the server has compiled, in a session that stays open. */
export interface Compiled<Split> {
  readonly schema: Schema;
  /** `folder` is new, and in the connection's staging. */
  run(store: Store, folder: string, context: StepContext): Promise<QueryResult<Split>>;
}

/** What differs between the servers that speak HiveServer2's protocol. */
export interface Dialect<Split = unknown> {
  readonly name: string;
  /** Of the files that inputs are staged as. */
  readonly extension: string;
  /** The query with each parameter as an exact literal. */
  bind(query: string, params: Params): string;
  /** One file, whose columns are named by `byPosition`. Throws for a value that the server would change. */
  encode(schema: Schema, split: WriteSplit, context: StepContext, isRemote: boolean): AsyncIterable<Uint8Array>;
  rowsInFile(store: Store, path: string, size: number, signal: AbortSignal): Promise<number>;
  configure?(session: HiveSession, connection: HiveConnection): Promise<void>;
  /** Shows the files at a quoted location, or no rows, as a table that only this session has. */
  mount(session: HiveSession, table: string, schema: Schema, location: string | undefined): Promise<void>;
  compile(session: HiveSession, query: string): Promise<Compiled<Split>>;
  read(store: Store, split: Split, schema: Schema, context: StepContext): AsyncIterable<Batch>;
}

/** Files name their columns by position, so a column's own name need only suit a query. */
export function byPosition(schema: Schema): Schema {
  return schema.map(({ type }, i) => ({ name: `c${i}`, type }));
}
