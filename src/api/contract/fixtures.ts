import type { Connector } from '../../clients/kit/connector.ts';
import type { DataType } from '../../data/types/types.ts';
import type { Batch, Batches } from '../../data/vectors/vector.ts';
import type { CallSettings } from '../../engine/direct/call.ts';

export interface ContractCase {
  readonly name: string;
  /** Rejects if the connector breaks the contract. */
  run(): Promise<void>;
}

/** Where a step reads or writes. */
export interface Place extends Pick<CallSettings, 'storage' | 'baseDir' | 'warn'> {
  /** The connection's keys as lading.yaml has them, but for `type`. */
  readonly connection?: object | undefined;
  /** The step's own keys as a pipeline has them, but for `connection` and `mode`. */
  readonly options: object;
}

export interface Destination extends Place {
  /** All its rows, in the columns of the batch that it was made for. None if it does not exist. */
  read(): Promise<Batches>;
}

export interface StepFixture {
  readonly connector: Connector;
  readonly uses: string;
}

/** A type, and the text of three values of it. */
export type Extremes = Partial<Record<DataType['kind'], readonly [type: string, ...values: string[]]>>;

export interface SinkFixture extends StepFixture {
  /** Whether a reader sees all of a write or none of it. */
  readonly atomic: boolean;
  /** The types that read back as they were written. */
  readonly types: readonly DataType['kind'][];
  /** In place of the suite's own, for a type whose range is narrower here. */
  readonly extremes?: Extremes | undefined;
  /** A new destination that does not exist yet, for batches like this one. A write must create it. Column `id` is a unique bigint. */
  create(like: Batch): Promise<Destination>;
}

export interface SourceFixture extends StepFixture {
  /** False for a system that has no NULL string. */
  readonly nullStrings?: boolean | undefined;
  /** Stores these batches, in several splits if it can, and says how to read them. */
  create(batches: Batch[]): Promise<Place>;
}
