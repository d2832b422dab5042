import type { z } from 'zod';
import type { KeyRoles, ReadTraits, WriteTraits } from '../../pipeline/step-types.ts';
import type { Admin, Command, Sink, Source, StepContext } from './contract.ts';
import type { QueryEngine } from './query-engine.ts';

/** The newest version of the contract that this Lading runs. It runs every older one too. */
export const CONTRACT_VERSION = 1;

/** How `lading query` uses a read. */
export type AdHoc =
  /** The system runs the query, which goes into this key. */
  | { readonly queryKey: string }
  /** Lading runs the query, and reads each table that it names by putting the name into this key. */
  | { readonly tableKey: string }
  /** Lading runs the query on the one table that `--catalog` describes, whose value goes into this key. */
  | { readonly catalogKey: string; tableIn(catalog: string, context: StepContext): Promise<string> };

/**
 * One value of `uses`. `options` is an object schema of the step's own keys, among them `connection` and a write's `mode`.
 * Lading adds the keys that every step, read or write has. `load` imports the code, so that it costs nothing until used.
 */
export type StepDefinition = KeyRoles & {
  readonly description: string;
  readonly options: z.ZodObject;
} & (
    | (ReadTraits & { readonly kind: 'read'; readonly adHoc?: AdHoc; load(): Promise<Source> })
    | (WriteTraits & { readonly kind: 'write'; load(): Promise<Sink> })
    | { readonly kind: 'command'; load(): Promise<Command> }
  );

export interface ConnectionDefinition {
  /** The `type` of such a connection in lading.yaml. */
  readonly type: string;
  /** An object schema of its other keys. Mark each secret with `.meta({ secret: true })`, and each local path with `.meta({ path: true })`. */
  readonly options: z.ZodObject;
  load(): Promise<Admin>;
  /** Present if a `sql` step may name such a connection as its `engine`. */
  loadEngine?(): Promise<QueryEngine>;
}

export interface Connector {
  /** The version of the contract that it was written for. Default: 1. */
  readonly contractVersion?: number;
  /** Steps with a `connection` key take a connection of this type. */
  readonly connection?: ConnectionDefinition;
  /** By the value of `uses`: the system, a dot and an action, as in `postgres.read`. */
  readonly steps: Readonly<Record<string, StepDefinition>>;
}

/**
 * Makes a connector, which a plugin's module exports as its default.
 *
 * @example
 * export default defineConnector({
 *   steps: {
 *     'sequence.read': {
 *       kind: 'read',
 *       description: 'Gives whole numbers.',
 *       options: z.strictObject({ count: z.int() }),
 *       load: async () => (await import('./source.js')).source,
 *     },
 *   },
 * });
 */
export function defineConnector<const C extends Connector>(connector: C): C {
  return { ...connector, contractVersion: connector.contractVersion ?? 1 };
}
