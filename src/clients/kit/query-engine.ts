/** What a connector implements so that `sql` steps can name its connections as `engine`. The rules of contract.ts hold. */

import type { Schema } from '../../data/types/types.ts';
import type { Batch } from '../../data/vectors/vector.ts';
import type { QueryNames } from '../../pipeline/step-types.ts';
import type { Request, Staged, WriteSplit } from './contract.ts';

export interface InputTable {
  readonly name: string;
  readonly schema: Schema;
  readonly rows: number;
}

export type QueryRequest<Connection> = Request<{ readonly query: string }, Connection>;

export interface QueryResult<Split> {
  readonly schema: Schema;
  /** In the order of their rows. Each is read by one call. */
  readonly splits: readonly Split[];
}

export interface QueryEngine<Connection = unknown, State = unknown, Receipt = unknown, Split = unknown> {
  inspect(query: string): QueryNames;
  /** Compiles the query against empty tables, so that a fault in it shows before any row moves. */
  begin(
    request: QueryRequest<Connection>,
    tables: readonly InputTable[],
  ): Promise<{ readonly state: State; readonly schema: Schema; readonly summary: string }>;
  /** Puts a piece of the table at this position where the engine can read it. */
  stage(request: QueryRequest<Connection>, state: State, table: number, split: WriteSplit): Promise<Staged<Receipt>>;
  /** Runs the query on exactly the pieces that the receipts name. Throws `Restart` if one is gone. */
  continue(request: QueryRequest<Connection>, state: State, receipts: readonly Receipt[]): Promise<QueryResult<Split>>;
  read(request: QueryRequest<Connection>, state: State, schema: Schema, split: Split): AsyncIterable<Batch>;
  /** Runs after every outcome. */
  cleanUp(request: QueryRequest<Connection>): Promise<void>;
}
